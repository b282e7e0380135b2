"""What a planner can change from the UI's form. The docstrings and descriptions here are the form's own text."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator
from pydantic.json_schema import SkipJsonSchema

from fibreplan.scenario.base import Amount, Day, Positive, Section, Share, Year
from fibreplan.scenario.load import revise
from fibreplan.scenario.rules import Goal, Measure
from fibreplan.scenario.schema import Objective, Scenario
from fibreplan.scenario.solving import Method

FormYear = Annotated[Year, Field(description="One of the scenario's years.")]
# The form draws None as a tab to click past. These give a box that may stay empty, and plain lists of choices.
NumberBox = Annotated[Positive | SkipJsonSchema[None], Field(default_factory=lambda: None)]
DayBox = Annotated[Day | SkipJsonSchema[None], Field(default_factory=lambda: None)]
Unchanged = Literal["unchanged"]
Named = Annotated[Literal[Unchanged, "full", "per-period"], Field(title="By name")]
Periods = Annotated[PositiveInt, Field(title="Periods ahead")]


class BudgetChange(Section):
    """The budget of one period."""

    year: FormYear
    amount: Amount = Field(description="The most CapEx in that period, in the scenario's currency.")


class GoalChange(Section):
    """A national goal in one year. Give either a speed or a distance."""

    year: FormYear
    share: Share = Field(description="The share of premises to reach, from 0 to 1. Use 0 to drop the goal.")
    min_mbps: NumberBox = Field(title="Speed", description="Reached means at least this many Mb/s.")
    within_m: NumberBox = Field(title="Distance", description="Reached means within this many metres of a node.")

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if (self.min_mbps is None) == (self.within_m is None):
            raise ValueError("give a goal either a speed or a distance")
        return self

    @property
    def measure(self) -> Measure:
        return Measure(min_mbps=self.min_mbps, within_m=self.within_m)


class Changes(Section):
    """Any change here makes the run a what-if, which never replaces the published plan."""

    budget: list[BudgetChange] = Field([], description="Each row sets one year's budget. Other years keep theirs.")
    goals: list[GoalChange] = Field([], description="Each row sets or adds one goal. The other goals stay.")
    as_of: DayBox = Field(title="As of", description="Plan as on this day: what has ended by then takes no orders.")
    objective: Literal[Unchanged, Objective] = Field(
        "unchanged", description="cost: meet the goals cheaply. shortfall: get near them within budget. npv: earn most."
    )
    horizon: Named | Periods = Field("unchanged", description="How far ahead each decision looks.")
    method: Literal[Unchanged, Method] = Field("unchanged", description="auto suits every size of inventory.")

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        rows = [row.year for row in self.budget], [(row.year, row.measure) for row in self.goals]
        if any(len(set(keys)) < len(keys) for keys in rows):
            raise ValueError("two rows set the same budget or goal")
        return self

    @property
    def label(self) -> str:
        """The changes in a few words, or nothing if there are none."""
        budget = [f"budget {row.year} {row.amount:,.0f}" for row in self.budget]
        goals = [f"{row.measure.label} {row.year} {row.share:g}" for row in self.goals]
        return ", ".join([*budget, *goals, *(f"{key} {value}" for key, value in self._choices().items())])

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with these changes, checked as its file was. Raises InputError."""
        if not self.label:
            return scenario
        budget = scenario.budget | {row.year: row.amount for row in self.budget}
        return revise(scenario, {"budget": budget, "goals": self._goals(scenario), **self._choices()})

    def _choices(self) -> dict[str, Any]:
        return self.model_dump(include={"as_of", "objective", "horizon", "method"}, exclude_defaults=True)

    def _goals(self, scenario: Scenario) -> list[dict[str, Any]]:
        goals = [(goal, dict(goal.share)) for goal in scenario.goals]
        for row in self.goals:
            same = [shares for goal, shares in goals if goal.measure == row.measure and not goal.regions]
            for shares in [shares for shares in same if row.year in shares] or same[:1]:
                shares[row.year] = row.share
            if not same:
                goals.append((Goal(**row.measure.model_dump(), share={row.year: row.share}), {row.year: row.share}))
        return [goal.model_dump(exclude_none=True) | {"share": shares} for goal, shares in goals]


def with_stability(overrides: dict[str, Any] | None, min_saving: float | None) -> dict[str, Any]:
    return (overrides or {}) | ({} if min_saving is None else {"stability": {"min_saving": min_saving}})


NO_CHANGES = Changes.model_validate({})
