"""Goals, and the rules that a plan lives under."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from fibreplan.scenario.base import Amount, Positive, Section, Share, Text, Year
from fibreplan.scenario.sources import Source


def _listed(value: Any) -> Any:
    """One name may stand for a list of one."""
    return [value] if isinstance(value, str) else value


Areas = Annotated[tuple[Text, ...], BeforeValidator(_listed)]
Regions = Annotated[
    Literal["each"] | tuple[Text, ...], BeforeValidator(lambda value: value if value == "each" else _listed(value))
]

_ShareByYear = Annotated[dict[Year, Share], Field(min_length=1)]


def _in_its_own_form(value: Any) -> Any:
    """Check a value as the one form that it has, so that a mistake gets one message."""
    return TypeAdapter(_ShareByYear if isinstance(value, dict) else Share).validate_python(value)


TakeUp = Annotated[Share | _ShareByYear, BeforeValidator(_in_its_own_form)]


class Measure(Section):
    """What counts as reached: being within a distance of a node, or getting a speed."""

    within_m: Positive | None = None
    min_mbps: Positive | None = None

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if (self.within_m is None) == (self.min_mbps is None):
            raise ValueError("give either within_m or min_mbps")
        return self

    @property
    def label(self) -> str:
        return f"within {self.within_m:g} m" if self.within_m is not None else f"{self.min_mbps:g} Mb/s"


class Regional(Section):
    """A goal or a limit that holds in each of `regions` on its own. They are values of the column `by`."""

    regions: Regions | None = None
    by: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_column_alone_means_each(cls, rule: Any) -> Any:
        is_alone = isinstance(rule, dict) and rule.get("by") and rule.get("regions") is None
        return rule | {"regions": "each"} if is_alone else rule


class Goal(Regional, Measure):
    """The share of premises to reach by year: of the whole inventory, or of each of `regions` on its own."""

    share: dict[Year, Share]

    @property
    def measure(self) -> Measure:
        return Measure(within_m=self.within_m, min_mbps=self.min_mbps)


class RegionalCapacity(Regional):
    """The crew-days by period that each of `regions` has."""

    regions: Regions
    capacity: dict[Year, Amount]


class RegionalBudget(Regional):
    """The CapEx that each of `regions` may take: by period, in all periods together, or both."""

    regions: Regions
    budget: dict[Year, Amount] = Field(default_factory=dict)
    total_budget: Amount | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.budget and self.total_budget is None:
            raise ValueError("give budget, total_budget or both")
        return self


class AreaRule(Section):
    """A rule for the listed areas and every area of the listed regions, which are values of the column `by`."""

    areas: Areas = ()
    regions: Regions = ()
    by: Text | None = None

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if self.by and not self.regions:
            raise ValueError("by needs regions: list values of that column, or write each for every area that has one")
        if not self.is_placed:
            raise ValueError("say where it holds: give areas or regions, or regions: each for every area")
        return self

    @property
    def is_placed(self) -> bool:
        return bool(self.areas or self.regions)

    @property
    def everywhere(self) -> bool:
        return self.regions == "each" and self.by is None


class Commitment(AreaRule):
    """`build` a technology in a year, `freeze` until a year, or `bar` a technology."""

    rule: Literal["build", "freeze", "bar"]
    technology: Text | None = None
    year: Year | None = None
    lots: Areas = ()

    @property
    def is_placed(self) -> bool:
        return super().is_placed or bool(self.lots)

    @model_validator(mode="after")
    def _its_own_keys(self) -> Self:
        needed = {"build": ["technology", "year"], "freeze": ["year"], "bar": ["technology"]}[self.rule]
        if [key for key in ("technology", "year") if getattr(self, key) is not None] != needed:
            raise ValueError(f"rule {self.rule} takes {' and '.join(needed)}{'' if len(needed) > 1 else ' alone'}")
        return self

    @property
    def label(self) -> str:
        return {
            "build": f"the commitment to build {self.technology} in {self.year}",
            "freeze": f"the freeze until {self.year}",
            "bar": f"the bar on {self.technology}",
        }[self.rule]


class SwitchOff(AreaRule):
    """Be on this technology, or a later one, by a year."""

    technology: Text
    year: Year
    announced: bool = False  # the copper closes then, and no sooner

    @property
    def label(self) -> str:
        if self.announced:
            return f"the closure announced for {self.year}"
        return f"the switch-off to {self.technology} by {self.year}"


class Subsidy(AreaRule):
    """A flat `amount`, paid on first reaching or passing a technology; or, once for a premises, a part of a build."""

    technology: Text
    amount: Amount | None = None
    per_premises: Amount | None = None
    share: Share | None = None
    ceiling: Amount | None = None  # the most that it pays in all, to the earliest builds first
    until: Year | None = None  # the last year in which a build earns it

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.amount, self.per_premises, self.share)) != 1:
            raise ValueError("give one of amount, per_premises and share")
        return self


class RevenueTier(Section):
    """What premises earn whose line gives at least this speed, but not that of a higher tier."""

    min_mbps: Positive
    take_up: TakeUp
    per_year: Amount

    @property
    def peak_take_up(self) -> float:
        return max(self.take_up.values()) if isinstance(self.take_up, dict) else self.take_up

    def take_up_in(self, year: int) -> float:
        """A take-up by year runs straight between the years given, and is level before and after them."""
        if not isinstance(self.take_up, dict):
            return self.take_up
        points = sorted(self.take_up.items())
        for (first, before), (last, after) in pairwise(points):
            if first <= year < last:
                return before + (after - before) * (year - first) / (last - first)
        return points[0 if year < points[0][0] else -1][1]


class Stability(Section):
    """Keep an earlier plan's decisions unless a change saves more than `min_saving`."""

    min_saving: Amount = 5000.0
    plan: Source | None = None  # left out: the latest run in the output folder
