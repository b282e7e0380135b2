"""The rows of the UI's form. The docstrings and descriptions here are the form's own text."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from fibreplan.scenario.base import Amount, Day, Positive, Rate, Section, Share, Text, Year
from fibreplan.scenario.rules import Commitment, Measure

FormYear = Annotated[Year, Field(description="One of the scenario's years.")]
# The form draws None as a tab to click past. These give a box that may stay empty.
EMPTY = Field(default_factory=lambda: None)
NumberBox = Annotated[Positive | SkipJsonSchema[None], EMPTY]
AmountBox = Annotated[Amount | SkipJsonSchema[None], EMPTY]
ShareBox = Annotated[Share | SkipJsonSchema[None], EMPTY]
GrowthBox = Annotated[Annotated[Rate, Field(ge=0)] | SkipJsonSchema[None], EMPTY]
DayBox = Annotated[Day | SkipJsonSchema[None], EMPTY]
YearBox = Annotated[Year | SkipJsonSchema[None], EMPTY]
TextBox = Annotated[str | SkipJsonSchema[None], EMPTY]
# The fields of a commitment that say where it holds, named as in the scenario.
PLACES = ("areas", "regions", "lots")


class BudgetChange(Section):
    """The budget of one period."""

    year: FormYear
    amount: Amount = Field(description="The most CapEx in that period, written out: 9000000 for 9 million.")


class CapacityChange(Section):
    """The crews of one period."""

    year: FormYear
    crew_days: Amount = Field(title="Crew-days", description="The most crew-days in that period, for all areas.")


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


class ClosureGoalChange(Section):
    """The national goal for closing copper in one year."""

    year: FormYear
    share: Share = Field(description="The share of premises whose copper is closed, from 0 to 1. Use 0 to drop it.")


class CommitmentChange(Section):
    """One more commitment."""

    rule: Literal["build", "freeze", "bar"] = Field(
        description="build a technology in a year, freeze all building until a year, or bar a technology."
    )
    areas: list[Text] = Field([], description="Ids of areas. One box may hold several, with commas between them.")
    regions: list[Text] = Field([], description="Names of regions, one to a box.")
    by: TextBox = Field(title="Column", description="The inventory's column for those names, if it is not `region`.")
    lots: list[Text] = Field([], description="Names of lots, one to a box, if the scenario has lots.")
    technology: TextBox = Field(description="For build and bar.")
    year: YearBox = Field(description="For build and freeze.")

    @field_validator("areas")
    @classmethod
    def _commas_part_ids(cls, boxes: list[str]) -> list[str]:
        return [area.strip() for box in boxes for area in box.split(",") if area.strip()]

    @model_validator(mode="after")
    def _is_a_commitment(self) -> Self:
        if not any(getattr(self, place) for place in PLACES):
            raise ValueError(f"say where the commitment holds: give {' or '.join(PLACES)}")
        Commitment.model_validate(self.as_in_scenario)
        return self

    @property
    def as_in_scenario(self) -> dict[str, Any]:
        return {key: value for key, value in self if value}
