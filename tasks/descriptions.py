"""A deployment's description, which shows a planner the years, goals and budgets that its form changes."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.actions import DeploymentUpdate

from fibreplan.scenario.rules import Goal
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import NOTHING, money, percent
from fibreplan.text.markdown import escaped, table
from fibreplan.text.messages import listing

# Only what follows this heading is ours to rewrite.
HEADING = "#### The scenario"
AIMS = {
    "cost": "The cheapest plan that meets the goals.",
    "shortfall": "The plan that comes closest to the goals within the limits.",
    "npv": "The plan with the highest net present value.",
}
# An update drops the deployment's scheduled runs, and the scheduler needs this long to put them back.
RESCHEDULING = timedelta(minutes=2)


def described(opening: str, scenario: Scenario) -> str:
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


def keep_described(deployment_id: UUID, scenario: Scenario) -> bool:
    """Bring the description up to date, unless someone took the heading out. False if that has to wait."""
    with get_client(sync_client=True) as client:
        present = client.read_deployment(deployment_id).description or ""
        opening, heading, _ = present.partition(HEADING)
        if not heading or (wanted := described(opening, scenario)) == present:
            return True
        soon = datetime.now(UTC) + RESCHEDULING
        if client.get_scheduled_flow_runs_for_deployments([deployment_id], scheduled_before=soon):
            return False
        client.update_deployment(deployment_id, DeploymentUpdate(description=wanted))
        return True


def _goal_label(goal: Goal) -> str:
    if not goal.regions:
        return f"Goal, {goal.measure.label}"
    return f"Goal, {goal.measure.label}, in {'each region' if goal.regions == 'each' else listing(goal.regions, 3)}"
