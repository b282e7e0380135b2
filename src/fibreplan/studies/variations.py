"""What a sweep varies, and how each variation changes a case."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any

import polars as pl
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.scenario.base import Section, Share
from fibreplan.scenario.schema import Scenario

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

    budget: list[Factor] = Field([], description="Factors on every period's budget, such as 0.8 and 1.2.")
    capacity: list[Factor] = Field([], description="Factors on every crew limit.")
    goals: list[Points] = Field([], description="Percentage points added to every goal, such as -5 and 5.")
    prices: list[Factor] = Field([], description="Factors on the CapEx of migrations.")
    prices_of: list[str] = Field([], description="The technologies whose prices vary. Left empty, all of them.")
    discount_rate: list[Share] = Field([], description="Discount rates, such as 0.04 and 0.08.")
    grid: bool = Field(False, description="Try every combination, not one change at a time.")


def read_variations(values: dict[str, Any]) -> Variations:
    """Variations from what the user typed. Raises InputError."""
    try:
        return Variations.model_validate(values)
    except ValidationError as error:
        hints = {"goals": f"give percentage points, from {LEAST_POINTS} to 100 either way, such as -5 or 5"}
        lines = [
            f'{fault["loc"][0]} "{fault["input"]}": {hints.get(str(fault["loc"][0]), fault["msg"])}.'
            for fault in error.errors()
        ]
        raise InputError("\n".join(lines).replace("Value error, ", "")) from None


@dataclass(frozen=True)
class Variant:
    """One case of a sweep. The defaults leave the scenario as it is."""

    discount_rate: float
    budget: float = 1.0
    capacity: float = 1.0
    goals: float = 0.0
    prices: float = 1.0
    prices_of: tuple[str, ...] = ()
    label: str = "as given"


def list_variants(scenario: Scenario, variations: Variations) -> list[Variant]:
    """The scenario as given, and then each other case once."""
    given = Variant(scenario.discount_rate, prices_of=_technologies(scenario, variations.prices_of))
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
    return [given, *(replace(given, **change, label=_label(change, given.prices_of)) for change in changes)]


def _axes(scenario: Scenario, variations: Variations) -> dict[str, list[float]]:
    varies = {
        "budget": bool(scenario.budget),
        "capacity": bool(scenario.capacity or scenario.regional_capacity),
        "goals": bool(scenario.goals),
        "prices": True,
        "discount_rate": True,
    }
    axes = {axis: values for axis in varies if (values := getattr(variations, axis))}
    for axis in axes:
        if not varies[axis]:
            raise InputError(f"The scenario has no `{axis}` to vary. Add that key to it, or vary something else.")
    if variations.prices_of and not variations.prices:
        raise InputError(
            "Technologies are named whose prices should vary, but no `prices` factors such as 0.8 and 1.2."
        )
    if axes:
        return axes
    if scenario.budget and (scenario.objective != "cost" or not scenario.goals):
        return {"budget": [0.6, 0.8, 1.2, 1.4]}
    return {"goals": [-10, -5, 5, 10]} if scenario.goals else {"prices": [0.8, 0.9, 1.1, 1.2]}


def _technologies(scenario: Scenario, names: list[str]) -> tuple[str, ...]:
    known = {name.casefold(): name for name in scenario.technology_names}
    for name in names:
        if name.casefold() not in known:
            choices = ", ".join(scenario.technology_names)
            raise InputError(f'Cannot vary the prices of "{name}": the technologies are {choices}.')
    return tuple(dict.fromkeys(known[name.casefold()] for name in names))


def _label(change: dict[str, float], prices_of: tuple[str, ...]) -> str:
    def part(axis: str, value: float) -> str:
        if axis == "goals":
            return f"goals {value:+g} points"
        if axis == "discount_rate":
            return f"discount rate {100 * value:g}%"
        subject = f"{' and '.join(prices_of)} prices" if axis == "prices" and prices_of else axis
        return f"{subject} {100 * (value - 1):+g}%"

    return ", ".join(part(axis, value) for axis, value in change.items())


def vary(case: Case, variant: Variant) -> Case:
    """The case under a variant. Nothing is read or estimated again."""
    scenario = case.scenario

    def scaled(limits: dict[int, float], factor: float) -> dict[int, float]:
        return {year: limit * factor for year, limit in limits.items()}

    def shifted(shares: dict[int, float]) -> dict[int, float]:
        # Rounded, so that 0.85 and five points make 0.9, not a hair more.
        return {year: min(max(round(share + variant.goals / 100, 12), 0.0), 1.0) for year, share in shares.items()}

    changes = {
        "discount_rate": variant.discount_rate,
        "budget": scaled(scenario.budget, variant.budget),
        "capacity": scaled(scenario.capacity, variant.capacity),
        "regional_capacity": tuple(
            crews.model_copy(update={"capacity": scaled(crews.capacity, variant.capacity)})
            for crews in scenario.regional_capacity
        ),
        "goals": tuple(goal.model_copy(update={"share": shifted(goal.share)}) for goal in scenario.goals),
    }
    repriced = pl.col("to_technology").is_in(variant.prices_of or scenario.technology_names)
    capex = pl.col("capex") * pl.when(repriced).then(variant.prices).otherwise(1.0)
    estimates = replace(case.estimates, migrations=case.estimates.migrations.with_columns(capex))
    return replace(case, scenario=scenario.model_copy(update=changes), estimates=estimates)
