"""The inventory's Great Expectations suite, and the inventory in the form that later stages take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.case import INVENTORY, widened
from fibreplan.reading.findings import ROW, report_repeats
from fibreplan.reading.table import Table
from fibreplan.scenario.consistency import unknown_technology
from fibreplan.scenario.layouts import SIZES
from fibreplan.validation.expectations import great_expectations, run_suite

MOST_PREMISES = 100_000_000  # in one area
_LARGEST_SIZE = 1e13
_PREMISES = pl.col("premises")
# Of several sizes, the first in SIZES counts.
MEAN_LENGTH = pl.coalesce(pl.when(_PREMISES > 0).then(pl.col("cable_length_m") / _PREMISES), "mean_cable_length_m")
LAND_AREA = pl.when(MEAN_LENGTH.is_null()).then(pl.coalesce("land_area_ha", pl.col("land_area_km2") * 100))


@dataclass(frozen=True)
class Check:
    """An expectation, and what to say of a value that fails it."""

    expectation: Any
    message: Callable[[Any], str] | None  # None: the id is repeated


def check_inventory(table: Table, technologies: tuple[str, ...]) -> None:
    """Run the suite, and add an error for each cell that fails it."""
    frame, findings = table.frame, table.findings
    checks = [check for check in _suite(technologies) if check.expectation.column in table.given]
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


def _suite(technologies: tuple[str, ...]) -> list[Check]:
    expect = great_expectations().expectations

    def present(column: str) -> Check:
        return Check(expect.ExpectColumnValuesToNotBeNull(column=column), lambda _: "is missing.")

    def between(column: str, low: float, high: float, message: Callable[[float], str]) -> Check:
        return Check(expect.ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high), message)

    def quantity(value: float) -> str:
        return f"{value:.15g} is {'negative' if value < 0 else 'too large'}."

    def degrees(limit: int) -> Callable[[float], str]:
        return lambda value: f"{value:.15g} is not between -{limit} and {limit}. Give degrees (WGS 84), or nothing."

    known = expect.ExpectColumnValuesToBeInSet(column="technology", value_set=list(technologies))
    return [
        present("area_id"),
        Check(expect.ExpectColumnValuesToBeUnique(column="area_id"), None),
        present("premises"),
        between("premises", 0, MOST_PREMISES, quantity),
        present("technology"),
        Check(known, lambda name: unknown_technology(name, technologies)),
        between("nodes", 0, MOST_PREMISES, quantity),
        *(between(size, 0, _LARGEST_SIZE, quantity) for size in SIZES),
        between("latitude", -90, 90, degrees(90)),
        between("longitude", -180, 180, degrees(180)),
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
        _PREMISES > 0, MEAN_LENGTH.is_null(), LAND_AREA.is_null(), ~pl.col(ROW).is_in(unread.implode())
    )
    table.findings.errors(unsized, sizes[0], "is missing. Give the area's size, or a default in inventory.defaults.")


def as_inventory(frame: pl.DataFrame) -> pl.DataFrame:
    """The INVENTORY frame: one size an area, at least one node, and both coordinates or neither."""
    placed = pl.col("latitude").is_not_null() & pl.col("longitude").is_not_null()
    return (
        widened(frame, INVENTORY)
        .with_columns(
            pl.when(placed).then(pl.col("latitude", "longitude")),
            nodes=pl.col("nodes").fill_null(1).clip(lower_bound=1),
            mean_cable_length_m=MEAN_LENGTH,
            land_area_ha=LAND_AREA,
        )
        .select(INVENTORY.names())
    )
