"""The inventory's Great Expectations suite, and the inventory in the form that later stages take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.case import INVENTORY, widened
from fibreplan.reading.findings import ROW, report_repeats
from fibreplan.reading.table import Table
from fibreplan.scenario.inventory_columns import COLUMNS, SIZES
from fibreplan.scenario.trade import unknown_technology
from fibreplan.validation.expectations import expect, run_suite

_PREMISES = pl.col("premises")
_COVERAGE = {column.share_of: column.name for column in COLUMNS if column.share_of}
# Of two ways to give one size, the first in SIZES counts.
MEAN_LENGTH = pl.coalesce(pl.when(_PREMISES > 0).then(pl.col("cable_length_m") / _PREMISES), "mean_cable_length_m")
LAND_AREA = pl.coalesce("land_area_ha", pl.col("land_area_km2") * 100)


@dataclass(frozen=True)
class Check:
    """An expectation, and what to say of a value that fails it."""

    expectation: Any
    message: Callable[[Any], str] | None  # None: the id is repeated


def check_inventory(table: Table, technologies: tuple[str, ...]) -> None:
    """Run the suite, and add an error for each cell that fails it."""
    frame, findings = table.frame, table.findings
    suite = _suite(technologies, table.key("technology", "values"))
    checks = [check for check in suite if check.expectation.column in table.given]
    columns = list(dict.fromkeys(check.expectation.column for check in checks))
    for failure in run_suite("inventory", [check.expectation for check in checks], frame.select(columns)):
        check = checks[failure.index]
        column = check.expectation.column
        if not failure.positions:
            findings.note("error", f"could not be checked: {failure.error}", column)
        elif check.message is None:
            report_repeats(frame[failure.positions], [column], findings)
        else:
            findings.errors(frame[failure.positions], column, check.message, column)
    _check_coverage(table)
    _check_streets(table)


def _check_coverage(table: Table) -> None:
    frame, findings = table.frame.filter(_PREMISES >= 0), table.findings
    for count, share in _COVERAGE.items():
        findings.errors(
            frame.filter(pl.col(count) > _PREMISES),
            count,
            lambda covered, premises: f"{covered:.15g} is more than the area's {premises} premises. Correct either.",
            count,
            "premises",
        )
        apart = (pl.col(count) - pl.col(share) * _PREMISES).abs() > 1 + 0.01 * _PREMISES
        findings.warning(frame.filter(apart), share, f"does not agree with {count}, which counts.")
        covered = frame.filter(pl.col(count) > 0, _PREMISES > 1)
        if covered.height and covered[count].le(1).all() and covered[count].lt(1).any():
            message = f"is never more than 1, so it looks like a share. If it is, call the column {share}."
            findings.warning(covered, count, message)


def _check_streets(table: Table) -> None:
    frame, findings, buildings = table.frame.filter(_PREMISES > 0), table.findings, pl.col("buildings")
    findings.errors(
        frame.filter(pl.col("duct_share") + pl.col("pole_share") > 1 + 1e-9),
        "pole_share",
        lambda duct, poles: f"{poles:.1%} on poles and {duct:.1%} in duct are more than the whole route.",
        "duct_share",
        "pole_share",
    )
    message = "is more than the premises, so each premises counts as a building. Count only those with premises."
    findings.warning(frame.filter(buildings > _PREMISES), "buildings", message)
    findings.warning(frame.filter(buildings == 0), "buildings", "is zero in an area with premises, and is passed over.")
    road = pl.col("road_length_m")
    in_kilometres = frame.filter(road.is_between(0, _PREMISES / 5, closed="none"))
    if in_kilometres.height > frame["road_length_m"].count() / 2:
        message = "gives each premises under 20 cm of road. It looks like kilometres. Give metres."
        findings.warning(in_kilometres, "road_length_m", message)


def _suite(technologies: tuple[str, ...], values_key: str) -> list[Check]:
    checks = []
    for column in COLUMNS:
        if column.required:
            checks.append(Check(expect.ExpectColumnValuesToNotBeNull(column=column.name), lambda _: "is missing."))
        if bounds := column.bounds:
            inside = expect.ExpectColumnValuesToBeBetween(
                column=column.name, min_value=bounds.low, max_value=bounds.high
            )
            checks.append(Check(inside, bounds.message))
    known = expect.ExpectColumnValuesToBeInSet(column="technology", value_set=list(technologies))
    return [
        Check(expect.ExpectColumnValuesToBeUnique(column="area_id"), None),
        *checks,
        Check(known, lambda name: unknown_technology(name, technologies, values_key)),
    ]


def check_sizes(table: Table) -> None:
    """Each area with premises needs a size, since something is estimated."""
    sizes = [size for size in SIZES if size in table.given]
    choices = f"{', '.join(SIZES[:-1])} or {SIZES[-1]}"
    if not sizes:
        message = (
            f"has no size for its areas. Give {choices}: as a column, named in inventory.columns if its header "
            "differs, or in inventory.defaults. Or give tables in place of the estimate."
        )
        table.findings.note("error", message)
        return
    unread = table.findings.row_errors().filter(pl.col("column").is_in(sizes))[ROW]
    unsized = table.frame.filter(
        _PREMISES > 0, pl.all_horizontal(pl.col(*SIZES).is_null()), ~pl.col(ROW).is_in(unread.implode())
    )
    table.findings.errors(unsized, sizes[0], "is missing. Give the area's size, or a default in inventory.defaults.")


def as_inventory(frame: pl.DataFrame) -> pl.DataFrame:
    """The INVENTORY frame: coverage as counts, at least one node if any is given, and both coordinates or neither."""
    placed = pl.col("latitude").is_not_null() & pl.col("longitude").is_not_null()
    return (
        widened(frame, INVENTORY)
        .with_columns(
            pl.when(placed).then(pl.col("latitude", "longitude")),
            nodes=pl.col("nodes").clip(lower_bound=1),
            mean_cable_length_m=MEAN_LENGTH,
            land_area_ha=LAND_AREA,
            **{count: pl.coalesce(count, (pl.col(share) * _PREMISES).round(6)) for count, share in _COVERAGE.items()},
        )
        .select(INVENTORY.names())
    )
