"""The scenario: everything that a run needs besides its tables."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from fibreplan import limits
from fibreplan.scenario.base import Amount, Day, Positive, Share, Text, Year
from fibreplan.scenario.business import Calibrate, ClosureGoal, Competitor, Connections, Copper, CrewChange, PriceChange
from fibreplan.scenario.catalogue import completed_technologies, technology_faults, with_closed_twins
from fibreplan.scenario.consistency import check_consistency
from fibreplan.scenario.lots import Lots
from fibreplan.scenario.operations import Outputs, Publish
from fibreplan.scenario.rules import (
    Commitment,
    Goal,
    Measure,
    Regional,
    RegionalBudget,
    RegionalCapacity,
    RevenueTier,
    Stability,
    Subsidy,
    SwitchOff,
)
from fibreplan.scenario.solving import SolveOptions
from fibreplan.scenario.sources import Source, Tables, Validation
from fibreplan.scenario.technology import Geometry, Technology, default_catalogue
from fibreplan.scenario.timing import Pace
from fibreplan.text.messages import fold

Objective = Literal["cost", "shortfall", "npv"]


def end_of(years: Sequence[int]) -> int:
    """The year after a plan's last: its last period is as long as the one before it, or one year."""
    return years[-1] + (years[-1] - years[-2] if len(years) > 1 else 1)


class Scenario(SolveOptions):
    """A planning question, as its YAML file states it."""

    name: Text
    inventory: Source
    years: tuple[Year, ...] = Field(min_length=1, max_length=limits.PERIODS)
    as_of: Day | None = None
    value_until: Year | None = None
    discount_rate: Share = 0.06
    currency: Text = "EUR"
    objective: Objective = "cost"
    include_opex: bool = True
    technologies: tuple[Technology, ...] = Field(
        default_factory=default_catalogue, min_length=1, max_length=limits.TECHNOLOGIES
    )
    geometry: Geometry = Geometry()
    tables: Tables = Tables()
    validation: Validation = Validation()

    goals: tuple[Goal, ...] = ()
    budget: dict[Year, Amount] = Field(default_factory=dict)
    total_budget: Amount | None = None
    carry_over: bool = False
    regional_budget: tuple[RegionalBudget, ...] = ()
    capacity: dict[Year, Amount] = Field(default_factory=dict)
    regional_capacity: tuple[RegionalCapacity, ...] = ()
    crew_change: tuple[CrewChange, ...] = ()
    pace: Pace | None = None
    lead_months: int = Field(0, ge=0, le=120)
    commitments: tuple[Commitment, ...] = ()
    switch_off: tuple[SwitchOff, ...] = ()
    subsidies: tuple[Subsidy, ...] = ()
    revenue: tuple[RevenueTier, ...] = ()
    take_up_ramp: tuple[Share, ...] = Field((), max_length=30)
    connections: Connections | None = None
    competitor: Competitor | None = None
    price_change: PriceChange = PriceChange()
    copper: Copper | None = None
    lots: Lots | None = None
    stability: Stability | None = None
    calibrate: Calibrate | None = None

    partition_by: Literal["region"] | None = None
    deadline_minutes: Positive | None = None
    outputs: Outputs = Outputs()
    publish: Publish = Publish()

    @model_validator(mode="before")
    @classmethod
    def _closing_adds_the_twins(cls, keys: Any) -> Any:
        """A list with a mistake is left as it is, so that the error names the place that the user wrote."""
        if not (isinstance(keys, dict) and keys.get("copper")):
            return keys
        try:
            copper = Copper.model_validate(keys["copper"])
            listed = [Technology.model_validate(each) for each in keys.get("technologies") or default_catalogue()]
        except (ValidationError, TypeError):
            return keys
        if not copper.closing or any(technology_faults(listed)):
            return keys
        return keys | {"technologies": with_closed_twins(listed)}

    @field_validator("years", mode="before")
    @classmethod
    def _one_year_is_a_list(cls, years: Any) -> Any:
        return [years] if isinstance(years, int) or (isinstance(years, str) and years.isdigit()) else years

    @field_validator("crew_change", "regional_budget", "regional_capacity", mode="before")
    @classmethod
    def _one_limit_is_a_list(cls, limits: Any) -> Any:
        return [limits] if isinstance(limits, dict) else limits

    @field_validator("stability", "calibrate", mode="before")
    @classmethod
    def _a_switch_means_the_defaults(cls, section: Any) -> Any:
        switch = str(section).lower()
        return {} if switch in ("true", "yes", "on") else None if switch in ("false", "no", "off") else section

    @field_validator("commitments", "switch_off", "subsidies")
    @classmethod
    def _spell_as_the_catalogue(cls, rules: tuple[Any, ...], info: ValidationInfo) -> tuple[Any, ...]:
        names = {fold(technology.name): technology.name for technology in info.data.get("technologies", ())}
        return tuple(
            rule.model_copy(update={"technology": names.get(fold(rule.technology or ""), rule.technology)})
            for rule in rules
        )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        check_consistency(self)
        return self

    @property
    def technology_names(self) -> tuple[str, ...]:
        return tuple(technology.name for technology in self.technologies)

    @property
    def end_year(self) -> int:
        return end_of(self.years)

    @property
    def last_valued_year(self) -> int:
        return self.value_until or self.end_year - 1

    @property
    def has_ended(self) -> bool:
        """Whether every period ended before `as_of`. The last is then still reported, but takes no orders."""
        return self.as_of is not None and self.as_of.year >= self.end_year

    @property
    def open_years(self) -> tuple[int, ...]:
        """The periods that are planned: the one that holds `as_of`, and those after it."""
        current = self.years[0] if self.as_of is None else self.period_of(self.as_of.year) or self.years[-1]
        return tuple(year for year in self.years if year >= current)

    @property
    def build_years(self) -> tuple[int, ...]:
        """For each open period, the year in which its work is built: its first, unless that has passed."""
        current, *later = self.open_years
        this_year = min(self.as_of.year if self.as_of else current, self.end_year - 1, self.last_valued_year)
        return (max(current, this_year), *later)

    def price_index(self, kind: Literal["capex", "opex", "revenue"], year: int) -> float:
        """A year's prices against those of the first year, in which they are given."""
        rates = sorted(getattr(self.price_change, kind).items(), reverse=True)
        later_years = range(self.years[0] + 1, year + 1)
        return float(math.prod(1 + next((rate for since, rate in rates if since <= each), 0.0) for each in later_years))

    @property
    def closed_technologies(self) -> tuple[str, ...]:
        return tuple(technology.name for technology in self.technologies if technology.copper)

    @property
    def full_fibre(self) -> tuple[str, ...]:
        """The technologies that pass every premises with fibre."""
        return tuple(each.name for each in completed_technologies(self.technologies) if each.fibre_share == 1)

    @property
    def closure_goals(self) -> tuple[ClosureGoal, ...]:
        return self.copper.goals if self.copper else ()

    @property
    def regional_rules(self) -> tuple[Regional, ...]:
        """The goals and limits that may hold region by region."""
        return *self.goals, *self.closure_goals, *self.regional_budget, *self.regional_capacity, *self.crew_change

    @property
    def has_crew_limits(self) -> bool:
        """Of any kind, in the scenario itself."""
        return bool(self.capacity or self.regional_capacity or self.crew_change)

    @property
    def has_budgets(self) -> bool:
        """Of any kind, in the scenario itself."""
        return bool(self.budget or self.total_budget is not None or self.regional_budget)

    @property
    def may_have_budgets(self) -> bool:
        return self.has_budgets or self.tables.limits is not None

    def uncalibrated(self) -> Self:
        """For estimates that may come back as `tables`, where they would be calibrated a second time."""
        return self.model_copy(update={"calibrate": None})

    def meeting(self, name: str) -> list[str]:
        """The technologies that meet a switch-off to this one: it and the later ones, without copper if it has none."""
        later, closed = self.technology_names[self.technology_names.index(name) :], self.closed_technologies
        return [each for each in later if each in closed or name not in closed]

    @property
    def fibre_take_up(self) -> float | None:
        """The share of the premises passed that are connected in the end, if the scenario tells."""
        if self.connections and self.connections.take_up is not None:
            return self.connections.take_up
        return self.tiers[-1].peak_take_up if self.revenue else None

    @property
    def tiers(self) -> tuple[RevenueTier, ...]:
        """`revenue`, from the slowest tier up."""
        return tuple(sorted(self.revenue, key=lambda tier: tier.min_mbps))

    @property
    def budgets_connections(self) -> bool:
        return self.connections is not None and self.connections.paid_from == "budget"

    def due_in(self, year: int) -> int | None:
        """The open period in which a deadline must be met: the current one if it has passed."""
        period = self.period_of(year)
        return period and max(period, self.open_years[0])

    def period_of(self, year: int) -> int | None:
        """The first year of the period that holds a year: the first period's if it is earlier, None if it is later."""
        return (
            max(self.years[:1] + tuple(each for each in self.years if each <= year)) if year < self.end_year else None
        )

    @property
    def measures(self) -> tuple[Measure, ...]:
        """Every distance and speed at which a goal or a revenue tier needs the reach, each once."""
        tiers = [Measure(min_mbps=tier.min_mbps) for tier in self.revenue]
        return tuple(dict.fromkeys([goal.measure for goal in self.goals] + tiers))

    @property
    def options(self) -> SolveOptions:
        return SolveOptions(**{key: getattr(self, key) for key in SolveOptions.model_fields})
