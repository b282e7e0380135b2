"""A deployment's description and form, which show a planner the scenario's years, goals and budgets."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.responses import DeploymentResponse

from fibreplan.regions import region_in_words
from fibreplan.scenario.edits import rule_in_words
from fibreplan.scenario.rules import Goal
from fibreplan.scenario.schema import Scenario
from fibreplan.tasks.trials import TRYING, is_nightly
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
COMMITMENTS_SHOWN = 10


def description_of(opening: str, scenario: Scenario) -> str:
    def row(label: str, values: Mapping[int, float], form: Callable[[float], str]) -> list[str]:
        return [label, *(form(values[year]) if year in values else NOTHING for year in scenario.years)]

    rows = [["Period from", *map(str, scenario.years)]]
    rows += [row(_goal_label(goal), goal.share, percent) for goal in scenario.goals]
    rows += [row("Copper closed", goal.share, percent) for goal in scenario.closure_goals if not goal.regions]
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
            "parameter_openapi_schema": _form_of(deployment, scenario),
        }
        if not heading or wanted == present:
            return
        if not client.get_scheduled_flow_runs_for_deployments([deployment_id], datetime.now(UTC) + RESCHEDULING):
            client.request("PATCH", "/deployments/{id}", path_params={"id": deployment_id}, json=wanted)


def _form_of(deployment: DeploymentResponse, scenario: Scenario) -> dict[str, Any]:
    """The form's schema, in which each field that changes something says what there is now.

    The nightly form offers no trial: whoever saved one there would expect it to change the plan.
    """
    form = deepcopy(deployment.parameter_openapi_schema or {})
    for (section, key), hint in _hints(scenario).items():
        fields = form.get("definitions", {}).get(section, {}).get("properties", {})
        if field := fields.get(key):
            own_text = field.get("description", "").partition(HINT)[0]
            field["description"] = f"{own_text}{HINT}{hint or 'none'}."
    for key in TRYING if is_nightly(deployment) else ():
        form.get("properties", {}).pop(key, None)
    return form


def _hints(scenario: Scenario) -> dict[tuple[str, str], object]:
    """By the form's section and field. Shares are written as the form takes them."""

    def by_year(values: Mapping[int, float]) -> str:
        """Periods in a row that have the same value share it."""
        spans = [(value, list(years)) for value, years in groupby(scenario.years, values.get) if value is not None]
        return ", ".join(
            f"{value:,.12g} in {years[0]}" if len(years) == 1 else f"{value:,.12g} each from {years[0]} to {years[-1]}"
            for value, years in spans
        )

    def national(rules: Sequence[Any]) -> list[Any]:
        return [rule for rule in rules if not rule.regions]

    def pace(key: str) -> str:
        return ", ".join(
            f"{share:g}" for limit in national(scenario.crew_change) if (share := getattr(limit, key)) is not None
        )

    commitments = [rule_in_words(rule.model_dump(mode="json")) for rule in scenario.commitments]
    if len(commitments) > COMMITMENTS_SHOWN:
        commitments[COMMITMENTS_SHOWN:] = [f"{len(commitments) - COMMITMENTS_SHOWN:,} more"]
    crews = [by_year(scenario.capacity), "limits by region, which stay" * bool(scenario.regional_capacity)]
    budgets = [by_year(scenario.budget), "budgets by region, which stay" * bool(scenario.regional_budget)]
    changes = {
        "budget": "; ".join(filter(None, budgets)),
        "total_budget": None if scenario.total_budget is None else f"{scenario.total_budget:,.0f}",
        "goals": "; ".join(f"{goal.measure.label}: {by_year(goal.share)}" for goal in national(scenario.goals)),
        "closure_goals": "; ".join(by_year(goal.share) for goal in national(scenario.closure_goals)),
        "commitments": "; ".join(commitments + ["a table of them"] * bool(scenario.tables.commitments)),
        "capacity": "; ".join(filter(None, crews)),
        **{key: pace(key) for key in ("max_growth", "max_shrink")},
        **{key: getattr(scenario, key) for key in ("objective", "horizon", "method")},
    }
    years, technologies = ", ".join(map(str, scenario.open_years)), ", ".join(scenario.technology_names[1:])
    rows = ("BudgetChange", "GoalChange", "ClosureGoalChange", "CapacityChange", "CommitmentChange")
    return {
        **{("Changes", key): hint for key, hint in changes.items()},
        **{(row, "year"): years for row in rows},
        ("CommitmentChange", "technology"): technologies,
        ("Variations", "prices_of"): technologies,
        ("Variations", "take_up_of"): ", ".join(f"{tier.min_mbps:g}" for tier in scenario.revenue),
        ("Variations", "order_year"): years,
    }


def _goal_label(goal: Goal) -> str:
    if not goal.regions:
        return f"Goal, {goal.measure.label}"
    if goal.regions == "each":
        return f"Goal, {goal.measure.label}, in each {goal.by or 'region'}"
    return f"Goal, {goal.measure.label}, in {region_in_words(goal.by, listing(goal.regions, 3))}"
