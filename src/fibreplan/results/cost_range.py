"""How far the estimated CapEx of a plan may be from the truth, which the proof says nothing about."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.costs import by_route
from fibreplan.results.catalogue import has_illustrative_prices
from fibreplan.results.manifest import CostRange
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.text.figures import money

if TYPE_CHECKING:
    from fibreplan.results.run import Run

Range = tuple[float, float]
# What was measured in a whole place over what was estimated, in four places of five: for all its trench, for the
# trench of its dearest fifth, and for its cabinets. benchmarks/geometry.py prints them.
RANGES: dict[tuple[str, str], tuple[Range, Range, Range]] = {
    ("streets", "cable length"): ((0.80, 1.20), (0.78, 1.22), (0.73, 1.10)),
    ("streets", "land area"): ((0.79, 1.15), (0.79, 1.23), (0.70, 1.61)),
    ("streets", "road length"): ((0.74, 1.25), (0.73, 1.29), (0.53, 1.70)),
    ("streets", "cable length, land area"): ((0.81, 1.11), (0.85, 1.22), (0.73, 1.13)),
    ("streets", "cable length, road length"): ((0.87, 1.16), (0.83, 1.28), (0.73, 1.05)),
    ("streets", "road length, land area"): ((0.80, 1.15), (0.84, 1.18), (0.65, 1.68)),
    ("streets", "cable length, road length, land area"): ((0.84, 1.11), (0.90, 1.18), (0.73, 1.08)),
    ("square", "cable length"): ((0.39, 0.56), (0.38, 0.57), (0.65, 1.53)),
    ("square", "land area"): ((0.59, 1.19), (0.63, 1.36), (1.82, 3.36)),
    ("paper", "cable length"): ((0.38, 0.53), (0.36, 0.55), (0.61, 1.31)),
    ("paper", "land area"): ((0.57, 1.22), (0.60, 1.29), (1.82, 2.90)),
}
FROM_ADDRESSES = (0.88, 1.16), (0.93, 1.27), (0.95, 1.38)  # from benchmarks/addresses_fit.py
FROM_STREETS = (0.98, 1.02), (0.93, 1.07), (0.9, 1.1)  # from benchmarks/streets_fit.py
MOVE = ["area_id", "from_technology", "to_technology"]


def cost_range(case: Case, orders: pl.DataFrame) -> CostRange | None:
    """The CapEx of the same orders if their trench and cabinets are at either end of a range.

    The errors of one place do not cancel, so the range holds for the whole plan. None if no CapEx rests on them.
    """
    total = float(orders["capex"].sum())
    if "migrations" not in case.estimates.estimated or not total:
        return None
    sums = _parts(case, orders).group_by("basis").agg(pl.sum("capex", "whole", "part", "cabinets")).sort("basis")
    ends = [total, total]
    for basis, _, *amounts in sums.iter_rows():
        for amount, factors in zip(amounts, _ranges(case.scenario.geometry.model, basis), strict=True):
            ends = [end + amount * (factor - 1) for end, factor in zip(ends, factors, strict=True)]
    if ends[0] == ends[1]:
        return None
    shares = {basis: round(capex / total, 6) for basis, capex in sums.select("basis", "capex").iter_rows() if capex}
    return CostRange(capex_low=round(ends[0], 2), capex_high=round(ends[1], 2), basis=shares)


def _ranges(model: str, basis: str) -> tuple[Range, Range, Range]:
    if basis == "addresses":
        return FROM_ADDRESSES
    if basis == "streets":
        return FROM_STREETS
    return RANGES.get((model, basis), RANGES[model, "land area"])


def _parts(case: Case, orders: pl.DataFrame) -> pl.DataFrame:
    """Of each order's CapEx, what rests on a `whole` area's trench, on a `part` of it, and on its `cabinets`."""
    estimates = case.estimates
    prices_there = ("cost_factor", "duct_share", "pole_share", "route_factor")
    moves = (
        orders.select(*MOVE, "year", "capex", "premises_passed")
        .join(estimates.migrations.select(*MOVE, "nodes", "trench_m", "fibre_m"), on=MOVE)
        .join(estimates.designs.select("area_id", "basis", to_technology="technology"), on=["area_id", "to_technology"])
        .join(case.inputs.inventory.select("area_id", "premises", *prices_there), "area_id")
        .with_columns(pl.col("basis").fill_null("cable length"))
    )
    prices = {year: float(case.scenario.price_index("capex", year)) for year in case.scenario.years}
    scale = pl.col("year").replace_strict(prices, return_dtype=pl.Float64) * pl.col("cost_factor").fill_null(1.0)
    parts = []
    for technology in completed_technologies(case.scenario.technologies):
        route = pl.col("trench_m") * by_route(technology, "cost") + pl.col("fibre_m") * (technology.fibre_cost or 0.0)
        is_part = pl.col("premises_passed").is_between(0, pl.col("premises"), closed="none")
        nodes = pl.col("nodes") * (technology.node_cost or 0.0)
        parts.append(
            moves.filter(to_technology=technology.name).select(
                "basis",
                "capex",
                whole=scale * route * ~is_part * (not technology.on_copper),
                part=scale * route * is_part,
                cabinets=scale * (route + nodes) * technology.on_copper,
            )
        )
    return pl.concat(parts)


def range_in_percent(found: CostRange, capex: float) -> str:
    """Such as `-15% to +16%`."""
    return f"{found.capex_low / capex - 1:+z.0%} to {found.capex_high / capex - 1:+z.0%}"


def range_in_money(found: CostRange, currency: str) -> str:
    return f"{money(found.capex_low, currency)} to {money(found.capex_high, currency)}"


def cost_range_sentence(run: Run) -> str | None:
    """What to say beside the proof, if the costs are estimates."""
    if not (found := run.facts.cost_range):
        return None
    sizes = dict.fromkeys(size for basis in found.basis for size in basis.split(", "))
    amounts = range_in_money(found, run.facts.scenario.currency)
    shares = range_in_percent(found, run.facts.totals.capex)
    prices = "The prices are illustrative, and add" if has_illustrative_prices(run) else "Any error in the prices adds"
    return (
        f"The costs are estimates from {' and '.join(sizes)}. On real streets the same orders could take "
        f"{amounts} of CapEx ({shares}). {prices} to that doubt."
    )
