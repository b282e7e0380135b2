"""How far the estimated CapEx of a plan may be from the truth, which the proof says nothing about."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.costs import by_route
from fibreplan.estimation.estimate import bases
from fibreplan.matching import look_up
from fibreplan.results.catalogue import has_illustrative_prices
from fibreplan.results.manifest import CostRange
from fibreplan.results.sparse_land import IS_SPARSE
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.text.figures import money

if TYPE_CHECKING:
    from fibreplan.results.run import Run

Range = tuple[float, float]
# Where a further place's real amount should lie, over its estimate: for all its trench, for the trench of its dearest
# fifth, and for its cabinets. benchmarks/geometry.py prints them, and the low ends below.
RANGES: dict[tuple[str, str], tuple[Range, Range, Range]] = {
    ("streets", "cable length"): ((0.60, 1.49), (0.47, 2.02), (0.52, 1.54)),
    ("streets", "land area"): ((0.66, 1.43), (0.59, 1.73), (0.46, 1.93)),
    ("streets", "road length"): ((0.64, 1.55), (0.54, 1.94), (0.40, 2.13)),
    ("streets", "cable length, land area"): ((0.71, 1.35), (0.58, 1.79), (0.66, 1.39)),
    ("streets", "cable length, road length"): ((0.70, 1.37), (0.57, 1.82), (0.48, 1.61)),
    ("streets", "road length, land area"): ((0.70, 1.40), (0.61, 1.74), (0.48, 1.94)),
    ("streets", "cable length, road length, land area"): ((0.73, 1.33), (0.60, 1.75), (0.66, 1.36)),
    ("square", "cable length"): ((0.29, 0.68), (0.23, 0.91), (0.40, 2.07)),
    ("square", "land area"): ((0.41, 1.50), (0.36, 1.83), (1.31, 4.22)),
    ("paper", "cable length"): ((0.28, 0.68), (0.22, 0.91), (0.42, 1.78)),
    ("paper", "land area"): ((0.40, 1.45), (0.35, 1.79), (1.17, 3.98)),
}
# Sparse land may hold compact villages, which need far less than the scattered homes that the estimate sees in it.
LOW_ENDS_ON_SPARSE_LAND: dict[tuple[str, str], tuple[float, float, float]] = {
    ("streets", "land area"): (0.14, 0.09, 0.07),
    ("streets", "cable length, land area"): (0.28, 0.19, 0.30),
    ("streets", "road length, land area"): (0.31, 0.23, 0.14),
    ("streets", "cable length, road length, land area"): (0.40, 0.29, 0.27),
    ("square", "land area"): (0.13, 0.09, 0.19),
    ("paper", "land area"): (0.12, 0.08, 0.16),
}
FROM_ADDRESSES = (0.71, 1.46), (0.64, 1.92), (0.67, 1.60)  # from benchmarks/addresses_fit.py
FROM_STREETS = (0.79, 1.25), (0.62, 1.61), (0.73, 1.25)  # from benchmarks/streets_accuracy.py
MOVE = ["area_id", "from_technology", "to_technology"]


def cost_range(case: Case, orders: pl.DataFrame) -> CostRange | None:
    """The CapEx of the same orders if their trench and cabinets are at either end of a range.

    The errors of one place do not cancel, so the range holds for the whole plan. None if no CapEx rests on them.
    """
    total = float(orders["capex"].sum())
    if "migrations" not in case.estimates.estimated or not total:
        return None
    parts = _parts(case, orders)
    sums = parts.group_by("basis", "is_sparse").agg(pl.sum("whole", "part", "cabinets")).sort("basis", "is_sparse")
    ends = [total, total]
    for basis, is_sparse, *amounts in sums.iter_rows():
        for amount, factors in zip(amounts, _ranges(case.scenario.geometry.model, basis, is_sparse), strict=True):
            ends = [end + amount * (factor - 1) for end, factor in zip(ends, factors, strict=True)]
    if ends[0] == ends[1]:
        return None
    by_basis = parts.group_by("basis").agg(pl.sum("capex")).sort("basis")
    shares = {basis: round(capex / total, 6) for basis, capex in by_basis.iter_rows() if capex}
    return CostRange(capex_low=round(ends[0], 2), capex_high=round(ends[1], 2), basis=shares)


def _ranges(model: str, basis: str, is_sparse: bool) -> tuple[Range, ...]:
    if basis == "addresses":
        return FROM_ADDRESSES
    if basis == "streets":
        return FROM_STREETS
    ranges = RANGES.get((model, basis), RANGES[model, "land area"])
    if is_sparse and (lows := LOW_ENDS_ON_SPARSE_LAND.get((model, basis))):
        return tuple((low, high) for low, (_, high) in zip(lows, ranges, strict=True))
    return ranges


def _parts(case: Case, orders: pl.DataFrame) -> pl.DataFrame:
    """Of each order's CapEx, what rests on a `whole` area's trench, on a `part` of it, and on its `cabinets`."""
    prices_there = ("cost_factor", "duct_share", "pole_share", "route_factor")
    areas = case.inputs.inventory.select("area_id", "premises", *prices_there, is_sparse=IS_SPARSE)
    areas = look_up(areas, bases(case)).with_columns(pl.col("basis").fill_null("cable length"))
    passed = pl.col("premises_passed")
    passed = passed if orders["finishes"].all() else passed.sum().over(MOVE)  # of the whole build
    moves = look_up(orders.select(*MOVE, "year", "capex", "nodes", "trench_m", "fibre_m", passed.round(6)), areas)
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
                "is_sparse",
                "capex",
                whole=scale * route * ~is_part * (not technology.on_copper),
                part=scale * route * is_part,
                cabinets=scale * (route + nodes) * technology.on_copper,
            )
        )
    return pl.concat(parts)


def range_in_percent(found: CostRange, capex: float) -> str:
    """Such as `-15% to +16%`."""
    form = "+z.1%" if found.capex_high - found.capex_low < 0.05 * capex else "+z.0%"
    return f"{found.capex_low / capex - 1:{form}} to {found.capex_high / capex - 1:{form}}"


def range_in_money(found: CostRange, currency: str) -> str:
    return f"{money(found.capex_low, currency)} to {money(found.capex_high, currency)}"


def what_it_covers(found: CostRange) -> str:
    if "streets" in found.basis:
        return "The range covers the routes and cabinets. Along a map it is a judgement, which no survey has tested."
    return "The range covers the routes and cabinets, and held in at least three places of four."


def how_it_was_tested(found: CostRange) -> str:
    """Of a range that comes from the builds."""
    return (
        f"It should hold four times in five, if the rest is like the {found.builds:,} builds that it comes from. "
        f"Forecast from the earlier ones alone, the latest {found.tested_builds:,} were missed by "
        f"{found.tested_error:+z.1%} in total, and typically by {found.typical_error:.0%} each."
    )


def cost_range_sentence(run: Run) -> str | None:
    """What to say beside the proof, if the costs are estimates."""
    if not (found := run.facts.cost_range):
        return None
    sizes = dict.fromkeys(size for basis in found.basis for size in basis.split(", "))
    amounts = range_in_money(found, run.facts.scenario.currency)
    shares = range_in_percent(found, run.facts.totals.capex)
    if found.builds:
        return f"At real costs the same orders could take {amounts} of CapEx ({shares}). {how_it_was_tested(found)}"
    prices = "The prices are illustrative, and add" if has_illustrative_prices(run) else "Any error in the prices adds"
    where = "Once surveyed," if "streets" in found.basis else "On real streets"
    return (
        f"The costs are estimates from {' and '.join(sizes)}. {where} the same orders could take "
        f"{amounts} of CapEx ({shares}). {what_it_covers(found)} {prices} to that doubt."
    )
