"""What a planner can change from the UI's form. The docstrings and descriptions here are the form's own text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from fibreplan.errors import InputError
from fibreplan.flows.form_rows import (
    AmountBox,
    BudgetChange,
    CapacityChange,
    ClosureGoalChange,
    CommitmentChange,
    DayBox,
    GoalChange,
    GrowthBox,
    ShareBox,
)
from fibreplan.scenario.base import Section
from fibreplan.scenario.edits import rule_in_words
from fibreplan.scenario.load import read_overrides, revise
from fibreplan.scenario.schema import Objective, Scenario
from fibreplan.scenario.solving import Method

Unchanged = Literal["unchanged"]
Named = Annotated[Literal[Unchanged, "full", "per-period"], Field(title="By name")]
Periods = Annotated[PositiveInt, Field(title="Periods ahead")]
# The form has no box for a free mapping, which programs still send.
Overrides = Annotated[str, Field(title="YAML")] | Annotated[dict[str, Any], Field(title="JSON")] | None
# An amount that is this many times less than the scenario's own has most likely lost its "million".
SLIP, MOST_MILLIONS = 1000, 10_000


class Changes(Section):
    """Any change here makes the run a what-if, which never replaces the published plan."""

    budget: list[BudgetChange] = Field([], description="Each row sets one year's budget. Other years keep theirs.")
    total_budget: AmountBox = Field(title="Total budget", description="The most CapEx in all years together.")
    goals: list[GoalChange] = Field([], description="Each row sets or adds one goal. The other goals stay.")
    closure_goals: list[ClosureGoalChange] = Field(
        [], title="Closure goals", description="Each row sets one year's goal for closing copper."
    )
    commitments: list[CommitmentChange] = Field(
        [], description="Commit, freeze or bar some areas, on top of the scenario's commitments."
    )
    capacity: list[CapacityChange] = Field([], title="Crews", description="Each row sets one year's crew-days.")
    max_growth: GrowthBox = Field(title="Crew growth", description="The most that crews grow in a year: 0.25 is 25%.")
    max_shrink: ShareBox = Field(title="Crew shrinkage", description="The most that they shrink in a year, 0 to 1.")
    as_of: DayBox = Field(title="As of", description="Plan as on this day: what has ended by then takes no orders.")
    objective: Literal[Unchanged, Objective] = Field(
        "unchanged", description="cost: meet the goals cheaply. shortfall: get near them within budget. npv: earn most."
    )
    horizon: Named | Periods = Field("unchanged", description="How far ahead each decision looks.")
    method: Literal[Unchanged, Method] = Field("unchanged", description="auto suits every size of inventory.")

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        rows: list[list[Any]] = [
            [row.year for row in each] for each in (self.budget, self.capacity, self.closure_goals)
        ]
        rows.append([(row.year, row.measure) for row in self.goals])
        if any(len(set(keys)) < len(keys) for keys in rows):
            raise ValueError("two rows set the same budget, crews or goal")
        return self

    @property
    def label(self) -> str:
        """The changes in a few words, or nothing if there are none."""
        return ", ".join(
            [
                *(f"budget {row.year} {row.amount:,.0f}" for row in self.budget),
                *(f"{row.measure.label} {row.year} {row.share:g}" for row in self.goals),
                *(f"copper closed {row.year} {row.share:g}" for row in self.closure_goals),
                *(rule_in_words(row.as_in_scenario) for row in self.commitments),
                *(f"crews {row.year} {row.crew_days:,.0f}" for row in self.capacity),
                *(f"{key} {value}" for key, value in (self._pace() | self._choices()).items()),
            ]
        )

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with these changes, checked as its file was. Raises InputError."""
        if not self.label:
            return scenario
        goals: Sequence[Any] = scenario.goals
        for row in self.goals:
            goals = _with_share(goals, row.measure.model_dump(), row.year, row.share)
        changed = {
            "budget": scenario.budget | {row.year: row.amount for row in self.budget},
            "capacity": scenario.capacity | {row.year: row.crew_days for row in self.capacity},
            "goals": goals,
            "commitments": [*scenario.commitments, *(row.as_in_scenario for row in self.commitments)],
        }
        return revise(scenario, changed | self._copper(scenario) | self._crew_change(scenario) | self._choices())

    def slips(self, scenario: Scenario) -> Iterator[str]:
        """Warnings of amounts that are far too small to be meant. `scenario` is the one without these changes."""
        usual = max(*scenario.budget.values(), scenario.total_budget or 0, 0) or SLIP**2
        amounts = {f"The budget for {row.year}": row.amount for row in self.budget}
        for what, amount in (amounts | {"The total budget": self.total_budget or 0}).items():
            if 0 < amount < min(usual / SLIP, MOST_MILLIONS):
                yield (
                    f"{what} is only {scenario.currency} {amount:,.12g}. The form takes amounts written out, "
                    f"and drops words: for {amount:,.12g} million, enter {amount * 1e6:.0f}."
                )

    def _choices(self) -> dict[str, Any]:
        keys = {"total_budget", "as_of", "objective", "horizon", "method"}
        return self.model_dump(include=keys, exclude_defaults=True)

    def _pace(self) -> dict[str, Any]:
        return self.model_dump(include={"max_growth", "max_shrink"}, exclude_none=True)

    def _copper(self, scenario: Scenario) -> dict[str, Any]:
        if not self.closure_goals:
            return {}
        if scenario.copper is None:
            raise InputError("The scenario closes no copper, so it can have no closure goal. Add the key `copper`.")
        goals: Sequence[Any] = scenario.copper.goals
        for row in self.closure_goals:
            goals = _with_share(goals, {}, row.year, row.share)
        return {"copper": dict(scenario.copper) | {"goals": goals}}

    def _crew_change(self, scenario: Scenario) -> dict[str, Any]:
        if not (pace := self._pace()):
            return {}
        limits = [dict(limit) | ({} if limit.regions else pace) for limit in scenario.crew_change]
        return {"crew_change": limits + [pace] * all(limit.regions for limit in scenario.crew_change)}


def _with_share(goals: Sequence[Any], measure: Mapping[str, Any], year: int, share: float) -> list[dict[str, Any]]:
    """The goals, with a year's share set in the national one of this measure, which is added if there is none."""
    copies = [each | {"share": dict(each["share"])} for each in map(dict, goals)]
    same = [goal for goal in copies if not goal.get("regions") and measure.items() <= goal.items()]
    for goal in [goal for goal in same if year in goal["share"]] or same[:1]:
        goal["share"][year] = share
    return copies if same else [*copies, {**measure, "share": {year: share}}]


def with_stability(overrides: Mapping[str, Any] | str | None, min_saving: float | None) -> dict[str, Any]:
    return read_overrides(overrides) | ({} if min_saving is None else {"stability": {"min_saving": min_saving}})


NO_CHANGES = Changes.model_validate({})
