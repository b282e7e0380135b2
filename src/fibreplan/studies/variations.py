"""What a sweep varies, and the cases that come of it."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError
from pydantic.json_schema import SkipJsonSchema

from fibreplan.errors import InputError
from fibreplan.scenario.base import Positive, Section, Share, Year
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing

MAX_CASES = 500
MAX_FACTOR = 10
LEAST_POINTS = 0.5


def _factor(value: Any) -> Any:
    """`80%` is 0.8. A sign is refused: `+20%` could be meant as 1.2 or as 0.2."""
    text = str(value).strip()
    if not re.fullmatch(r"\d*\.?\d+%?", text) or (factor := float(text.replace("%", "e-2"))) > MAX_FACTOR:
        raise ValueError(f"give a factor from 0 to {MAX_FACTOR} on the scenario's own amounts, such as 0.8 or 120%")
    return factor


def _points(value: float) -> float:
    """Scenarios write 5% as 0.05, which here would be a step too small to test any build."""
    if 0 < abs(value) < LEAST_POINTS:
        raise ValueError(f"this looks like a share: give percentage points, at least {LEAST_POINTS}, such as -5 or 5")
    return value


Factor = Annotated[float, Field(ge=0, le=MAX_FACTOR), BeforeValidator(_factor)]
Points = Annotated[float, Field(ge=-100, le=100), AfterValidator(_points)]


class Variations(Section):
    """The values to try beside the scenario's own. With none, the sweep moves the budget or else the goals."""

    budget: list[Factor] = Field([], description="Factors on every budget, such as 0.8 and 1.2.")
    capacity: list[Factor] = Field([], description="Factors on every crew limit.")
    goals: list[Points] = Field([], description="Percentage points added to every goal, such as -5 and 5.")
    prices: list[Factor] = Field([], description="Factors on the CapEx of migrations.")
    prices_of: list[str] = Field([], description="The technologies whose prices vary. Left empty, all of them.")
    discount_rate: list[Share] = Field([], description="Discount rates, such as 0.04 and 0.08.")
    take_up: list[Factor] = Field([], description="Factors on every take-up, which stays at most 100%.")
    take_up_of: list[Positive] = Field(
        [], description="The revenue tiers whose take-up varies, by their Mb/s. Left empty, all, today's lines too."
    )
    revenue: list[Factor] = Field([], description="Factors on what each customer pays.")
    value_until: list[Year] = Field([], description="Last years whose OpEx and revenue count, such as 2045 and 2055.")
    grid: bool = Field(False, description="Try every combination, not one change at a time.")
    order_year: Year | SkipJsonSchema[None] = Field(
        default_factory=lambda: None, description="The period whose builds are to be ordered. Left empty, the current."
    )


def read_variations(values: dict[str, Any]) -> Variations:
    """Variations from what the user typed. Raises InputError."""
    try:
        return Variations.model_validate(values)
    except ValidationError as error:
        hints = {"goals": f"give percentage points, from {LEAST_POINTS} to 100 either way, such as -5 or 5"}
        hints["value_until"] = "give the last calendar year that counts, such as 2055"
        hints["take_up_of"] = "give the min_mbps of a revenue tier, such as 1000"
        lines = [
            f'{fault["loc"][0]} "{fault["input"]}": {hints.get(str(fault["loc"][0]), fault["msg"])}.'
            for fault in error.errors()
        ]
        raise InputError("\n".join(lines).replace("Value error, ", "")) from None


@dataclass(frozen=True)
class Variant:
    """One case of a sweep. The defaults leave the scenario as it is."""

    discount_rate: float
    value_until: int
    budget: float = 1.0
    capacity: float = 1.0
    goals: float = 0.0
    prices: float = 1.0
    prices_of: tuple[str, ...] = ()
    take_up: float = 1.0
    take_up_of: tuple[float, ...] = ()
    revenue: float = 1.0
    label: str = "as given"


def list_variants(scenario: Scenario, variations: Variations) -> list[Variant]:
    """The scenario as given, and then each other case once."""
    repriced = _technologies(scenario, variations.prices_of)
    given = Variant(scenario.discount_rate, scenario.last_valued_year, prices_of=repriced)
    given = replace(given, take_up_of=_tiers(scenario, variations))
    axes = _axes(scenario, variations)
    others = {axis: [v for v in dict.fromkeys(values) if v != getattr(given, axis)] for axis, values in axes.items()}
    choices: list[list[dict[str, Any]]] = [[{axis: value} for value in values] for axis, values in others.items()]
    count = 1
    for choice in choices:
        count = count * (len(choice) + 1) if variations.grid else count + len(choice)
    if count > MAX_CASES:
        raise InputError(f"This sweep has {count:,} cases, and the limit is {MAX_CASES}. Give fewer values.")
    if variations.grid:
        combinations = product(*([{}, *choice] for choice in choices))
        changes = [{axis: value for change in chosen for axis, value in change.items()} for chosen in combinations][1:]
    else:
        changes = [change for choice in choices for change in choice]
    return [given, *(replace(given, **change, label=_label(change, given)) for change in changes)]


def year_to_order(scenario: Scenario, variations: Variations) -> int:
    year = variations.order_year or scenario.open_years[0]
    if year not in scenario.open_years:
        raise InputError(f"Cannot order for {year}: the periods still to plan begin in {listing(scenario.open_years)}.")
    return year


def _tiers(scenario: Scenario, variations: Variations) -> tuple[float, ...]:
    speeds = sorted(tier.min_mbps for tier in scenario.revenue)
    for speed in variations.take_up_of:
        if speed not in speeds:
            known = f"the tiers start at {listing([f'{each:g}' for each in speeds])} Mb/s" if speeds else "it has none"
            raise InputError(f"The scenario has no revenue tier of {speed:g} Mb/s whose take-up could vary: {known}.")
    if variations.take_up_of and not variations.take_up:
        raise InputError("Tiers are named whose take-up should vary, but no `take_up` factors such as 0.8 and 1.2.")
    return tuple(sorted(set(variations.take_up_of)))


def _axes(scenario: Scenario, variations: Variations) -> dict[str, list[float]]:
    varies = {
        "budget": scenario.may_have_budgets,
        "capacity": scenario.has_crew_limits or scenario.tables.limits is not None,
        "goals": bool(scenario.goals or (scenario.copper and scenario.copper.goals)),
        "prices": True,
        "discount_rate": True,
        "take_up": bool(scenario.revenue or scenario.connections),
        "revenue": bool(scenario.revenue),
        "value_until": True,
    }
    axes = {axis: values for axis in varies if (values := getattr(variations, axis))}
    for axis in axes:
        if not varies[axis]:
            key = "`revenue` with a `take_up`" if axis == "take_up" else f"`{axis}`"
            raise InputError(f"The scenario has no {key} to vary. Add that key to it, or vary something else.")
    if early := [year for year in variations.value_until if year < scenario.years[-1]]:
        raise InputError(
            f"Cannot value the plan until {early[0]}: its last period begins in {scenario.years[-1]}. "
            "Give a later year."
        )
    if variations.prices_of and not variations.prices:
        raise InputError(
            "Technologies are named whose prices should vary, but no `prices` factors such as 0.8 and 1.2."
        )
    if axes:
        return axes
    if scenario.has_budgets and (scenario.objective != "cost" or not varies["goals"]):
        return {"budget": [0.6, 0.8, 1.2, 1.4]}
    return {"goals": [-10, -5, 5, 10]} if varies["goals"] else {"prices": [0.8, 0.9, 1.1, 1.2]}


def _technologies(scenario: Scenario, names: list[str]) -> tuple[str, ...]:
    known = {name.casefold(): name for name in scenario.technology_names}
    for name in names:
        if name.casefold() not in known:
            choices = ", ".join(scenario.technology_names)
            raise InputError(f'Cannot vary the prices of "{name}": the technologies are {choices}.')
    return tuple(dict.fromkeys(known[name.casefold()] for name in names))


def subject(axis: str, variant: Variant) -> str:
    """What a factor multiplies, such as `ftth prices` or `take-up at 1000 Mb/s`."""
    if axis == "prices" and variant.prices_of:
        return f"{' and '.join(variant.prices_of)} prices"
    if axis == "take_up" and variant.take_up_of:
        return f"take-up at {' and '.join(f'{speed:g}' for speed in variant.take_up_of)} Mb/s"
    return axis.replace("_", "-")


def _label(change: dict[str, float], given: Variant) -> str:
    def part(axis: str, value: float) -> str:
        if axis == "goals":
            return f"goals {value:+g} points"
        if axis == "discount_rate":
            return f"discount rate {100 * value:g}%"
        if axis == "value_until":
            return f"valued until {value}"
        return f"{subject(axis, given)} {100 * (value - 1):+g}%"

    return ", ".join(part(axis, value) for axis, value in change.items())
