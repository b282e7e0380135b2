"""A deployment's description and form, which show a planner the scenario's years, goals and budgets."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import get_client

from fibreplan.scenario.rules import Goal
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import NOTHING, money, percent
from fibreplan.text.markdown import escaped, table
from fibreplan.text.messages import listing

# Only what follows these is ours to rewrite.
HEADING, HINT = "#### The scenario", " The scenario has: "
AIMS = {
    "cost": "The cheapest plan that meets the goals.",
    "shortfall": "The plan that comes closest to the goals within the limits.",
    "npv": "The plan with the highest net present value.",
}
# An update drops the deployment's scheduled runs, and the scheduler needs this long to put them back.
RESCHEDULING = timedelta(minutes=2)


def description_of(opening: str, scenario: Scenario) -> str:
    def row(label: str, values: Mapping[int, float], form: Callable[[float], str]) -> list[str]:
        return [label, *(form(values[year]) if year in values else NOTHING for year in scenario.years)]

    rows = [["Period from", *map(str, scenario.years)]]
    rows += [row(_goal_label(goal), goal.share, percent) for goal in scenario.goals]
    rows.append(row(f"Budget, {scenario.currency}", scenario.budget, "{:,.0f}".format))
    if scenario.capacity:
        rows.append(row("Crew-days", scenario.capacity, "{:,.0f}".format))
    facts = [AIMS[scenario.objective]]
    if scenario.total_budget is not None:
        facts.append(f"The total budget is {money(scenario.total_budget, scenario.currency)}.")
    if scenario.carry_over:
        facts.append("Unspent budget carries over.")
    return "\n\n".join([opening.strip(), HEADING, escaped(" ".join(facts)), table(rows)])


def update_description(deployment_id: UUID, scenario: Scenario) -> None:
    """Bring the description and the form up to date, unless someone took the heading out or a run is about due."""
    with get_client(sync_client=True) as client:
        deployment = client.read_deployment(deployment_id)
        opening, heading, _ = (deployment.description or "").partition(HEADING)
        form = deployment.parameter_openapi_schema or {}
        present = {"description": deployment.description, "parameter_openapi_schema": form}
        wanted = {
            "description": description_of(opening, scenario),
            "parameter_openapi_schema": _with_hints(form, scenario),
        }
        if not heading or wanted == present:
            return
        if not client.get_scheduled_flow_runs_for_deployments([deployment_id], datetime.now(UTC) + RESCHEDULING):
            client.request("PATCH", "/deployments/{id}", path_params={"id": deployment_id}, json=wanted)


def _with_hints(form: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """The form's schema, in which each field that changes something says what there is now."""

    def by_year(values: Mapping[int, float], worded: Callable[[float], str]) -> str:
        return ", ".join(f"{worded(value)} in {year}" for year, value in sorted(values.items()))

    goals = [f"{goal.measure.label}: {by_year(goal.share, percent)}" for goal in scenario.goals if not goal.regions]
    years = ", ".join(map(str, scenario.years))
    hints = {
        ("Changes", "budget"): by_year(scenario.budget, "{:,.0f}".format),
        ("Changes", "goals"): "; ".join(goals),
        **{("Changes", key): getattr(scenario, key) for key in ("objective", "horizon", "method")},
        **{(row, "year"): years for row in ("BudgetChange", "GoalChange")},
    }
    form = deepcopy(form)
    for (section, key), hint in hints.items():
        fields = form.get("definitions", {}).get(section, {}).get("properties", {})
        if field := fields.get(key):
            own_text = field.get("description", "").partition(HINT)[0]
            field["description"] = f"{own_text}{HINT}{hint or 'none'}."
    return form


def _goal_label(goal: Goal) -> str:
    if not goal.regions:
        return f"Goal, {goal.measure.label}"
    return f"Goal, {goal.measure.label}, in {'each region' if goal.regions == 'each' else listing(goal.regions, 3)}"
