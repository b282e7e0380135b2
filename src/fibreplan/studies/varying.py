"""How each variation of a sweep changes a case. Nothing is read or estimated again."""

from dataclasses import replace
from typing import Any, TypeVar

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.model.under_way import open_orders
from fibreplan.scenario.base import Section
from fibreplan.scenario.schema import Scenario
from fibreplan.studies.variations import Variant

AnySection = TypeVar("AnySection", bound=Section)


def vary(case: Case, variant: Variant) -> Case:
    scenario = case.scenario
    changes = (
        {"discount_rate": variant.discount_rate}
        | ({} if variant.value_until == scenario.last_valued_year else {"value_until": variant.value_until})
        | _budgets(scenario, variant.budget)
        | _crews(scenario, variant.capacity)
        | _goals(scenario, variant.goals)
        | _customers(scenario, variant)
    )
    estimates = replace(case.estimates, migrations=_repriced(case, variant))
    return Case(_with(scenario, **changes), replace(case.inputs, limits=_listed_limits(case, variant)), estimates)


def _listed_limits(case: Case, variant: Variant) -> pl.DataFrame:
    scenario, is_open = case.scenario, pl.col("year").is_in(case.scenario.open_years)
    factors = {"budget": variant.budget, "capacity": variant.capacity}
    stated = {"budget": scenario.has_budgets, "capacity": scenario.has_crew_limits}
    for name, factor in factors.items():
        if factor != 1 and scenario.tables.limits and not (stated[name] or case.inputs.limits[name].count()):
            raise InputError(f"Neither the scenario nor tables.limits has a `{name}` to vary. Vary something else.")
    return case.inputs.limits.with_columns(
        pl.col(name) * pl.when(is_open).then(factor).otherwise(1.0) for name, factor in factors.items()
    )


def _repriced(case: Case, variant: Variant) -> pl.DataFrame:
    """What is on order keeps its price."""
    ordered = open_orders(case).select(pl.struct("area_id", to_technology="technology")).to_series().implode()
    varies = pl.col("to_technology").is_in(variant.prices_of or case.scenario.technology_names)
    varies &= ~pl.struct("area_id", "to_technology").is_in(ordered)
    factor = pl.when(varies).then(variant.prices).otherwise(1.0)
    return case.estimates.migrations.with_columns(pl.col("capex", "equipment", "rest_equipment") * factor)


def _with(section: AnySection, **changes: Any) -> AnySection:
    return section.model_copy(update=changes)


def _times(amount: float | None, factor: float) -> float | None:
    return None if amount is None else amount * factor


def _share_times(share: float | None, factor: float) -> float | None:
    return None if share is None else min(share * factor, 1.0)


def _limits_times(scenario: Scenario, limits: dict[int, float], factor: float) -> dict[int, float]:
    """A period that is over keeps the limit that it had."""
    return {year: limit * (factor if year in scenario.open_years else 1) for year, limit in limits.items()}


def _budgets(scenario: Scenario, factor: float) -> dict[str, Any]:
    return {
        "budget": _limits_times(scenario, scenario.budget, factor),
        "total_budget": _times(scenario.total_budget, factor),
        "regional_budget": tuple(
            _with(
                rule,
                budget=_limits_times(scenario, rule.budget, factor),
                total_budget=_times(rule.total_budget, factor),
            )
            for rule in scenario.regional_budget
        ),
    }


def _crews(scenario: Scenario, factor: float) -> dict[str, Any]:
    """The limits on crews, and on how fast they change. Today's crews are a fact."""
    return {
        "capacity": _limits_times(scenario, scenario.capacity, factor),
        "regional_capacity": tuple(
            _with(crews, capacity=_limits_times(scenario, crews.capacity, factor))
            for crews in scenario.regional_capacity
        ),
        "crew_change": tuple(
            _with(
                change,
                max_growth=_times(change.max_growth, factor),
                max_shrink=_share_times(change.max_shrink, factor),
                step=change.step * factor,
            )
            for change in scenario.crew_change
        ),
    }


def _goals(scenario: Scenario, points: float) -> dict[str, Any]:
    def shifted(share: float) -> float:
        return min(max(round(share + points / 100, 12), 0.0), 1.0)  # 0.85 and five points make 0.9, not a hair more

    def moved(goals: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(_with(goal, share={year: shifted(share) for year, share in goal.share.items()}) for goal in goals)

    copper = scenario.copper
    return {"goals": moved(scenario.goals), "copper": copper and _with(copper, goals=moved(copper.goals))}


def _customers(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """The take-up of connections is that of fibre, so it moves with the fastest tier."""

    def take_up(shares: Any, speed: float | None) -> Any:
        factor = variant.take_up if not variant.take_up_of or speed in variant.take_up_of else 1.0
        if isinstance(shares, dict):
            return {year: _share_times(share, factor) for year, share in shares.items()}
        return _share_times(shares, factor)

    connections, fastest = scenario.connections, max((tier.min_mbps for tier in scenario.revenue), default=None)
    return {
        "revenue": tuple(
            _with(tier, take_up=take_up(tier.take_up, tier.min_mbps), per_year=tier.per_year * variant.revenue)
            for tier in scenario.revenue
        ),
        "connections": connections and _with(connections, take_up=take_up(connections.take_up, fastest)),
    }
