"""The keys of the business case: connections, prices over time, the copper, and how fast crews can change."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fibreplan.scenario.base import Amount, Rate, Section, Share, Text, Year
from fibreplan.scenario.rules import Regional

CLOSED = "copper closed"  # the label of a closure goal

# One rate is that rate from the earliest year on.
Rates = Annotated[dict[Year, Rate], BeforeValidator(lambda rates: rates if isinstance(rates, dict) else {1900: rates})]


class Connections(Section):
    """What it costs to connect each customer that new fibre or cable wins."""

    cost: Amount
    take_up: Share | None = None  # left out: that of the fastest revenue tier
    paid_from: Literal["operations", "budget"] = "operations"


class Calibrate(Section):
    """Plan on the costs that finished builds show: by technology, and by the values of an inventory column."""

    by: Text | None = None


class Competitor(Section):
    """The share of our customers below the fastest tier that a competitor has won: in its first year, and so on."""

    wins: tuple[Share, ...] = Field(min_length=1, max_length=50)

    @field_validator("wins", mode="before")
    @classmethod
    def _one_share_is_a_list(cls, wins: Any) -> Any:
        return wins if isinstance(wins, list | tuple) else [wins]

    @field_validator("wins")
    @classmethod
    def _rises(cls, wins: tuple[float, ...]) -> tuple[float, ...]:
        if list(wins) != sorted(wins) or not wins[-1]:
            raise ValueError("must rise. Give the share that it has won in all by each year, such as [10%, 25%, 40%]")
        return wins


class PriceChange(Section):
    """By how much prices change in a year. Each rate holds from its year until the next one's."""

    capex: Rates = Field(default_factory=dict)
    opex: Rates = Field(default_factory=dict)
    revenue: Rates = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _one_rate_is_for_all(cls, value: Any) -> Any:
        return dict.fromkeys(cls.model_fields, value) if isinstance(value, str | float | int) else value


class ClosureGoal(Regional):
    """The share of premises whose copper is closed, by year: in the whole inventory, or in each of `regions`."""

    share: dict[Year, Share]


class Copper(Section):
    """What copper costs while it runs beside fibre, and what it takes to close it."""

    line_opex: Amount
    area_opex: Amount = 0.0
    coverage: Share = 1.0
    notice_years: Annotated[int, Field(ge=0, le=20)] = 0
    last_customers: Share = 0.0
    move_cost: Amount = 0.0
    goals: tuple[ClosureGoal, ...] = ()
    closing: bool = False  # adds a closed twin of each technology that needs no copper
    earliest: Year | None = None
    max_moved: Amount | None = None  # customers a year
    move_effort: Amount = 0.0  # crew-days for each

    @model_validator(mode="after")
    def _moves_have_both(self) -> Self:
        if bool(self.last_customers) != bool(self.move_cost):
            raise ValueError("give last_customers and move_cost together, or neither")
        if (self.move_effort or self.max_moved is not None) and not self.last_customers:
            raise ValueError("max_moved and move_effort count the customers who are moved. Give last_customers")
        return self


class CrewChange(Regional):
    """How fast a year's crew-days may grow or shrink: in the whole inventory, or in each of `regions`."""

    max_growth: Annotated[Rate, Field(ge=0)] | None = None
    max_shrink: Share | None = None
    step: Amount = 0.0  # crew-days by which any year may differ beyond those shares
    today: Amount | None = None  # crew-days in the year before the plan

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.max_growth is None and self.max_shrink is None:
            raise ValueError("give max_growth, max_shrink or both, such as 25%")
        return self
