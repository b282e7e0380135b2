"""The ledger's rows, what a run remembers of the one before, and the words that the steps share."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from fibreplan.case import INVENTORY, Number, Text, Whole
from fibreplan.ledger.facts import Facts
from fibreplan.scenario.schema import Scenario

COLUMNS: dict[str, tuple[pl.DataType, str]] = {
    "area_id": (Text, "The area, as the inventory names it"),
    "technology": (Text, "What the work brings the area to"),
    "status": (Text, "`planned`, `ordered`, `partial`, `built`, `corrected`, or `dropped` from the plan"),
    "date": (pl.Date(), "The day on which it was ordered, built or first seen in the inventory, or null"),
    "due": (pl.Date(), "The day by which it should be built; null for planned work until it misses its period"),
    "year": (Whole, "The year whose budget and crews it was meant for or, once built, took"),
    "capex": (Number, "The agreed or actual CapEx that you gave, or null"),
    "effort": (Number, "The agreed or actual crew-days that you gave, or null"),
    "fibred_premises": (Number, "For `partial`: the area's premises that have fibre after this piece"),
    "from_technology": (Text, "What the area leaves"),
    "source": (Text, "Who gave it this status: the `plan`, the `inventory` or your `table`"),
    "period": (Whole, "The first year of the period in which it counts; null if in none"),
    "late": (pl.Boolean(), "Whether it is past `due` and not built"),
    "spent": (Number, "CapEx spent: what you gave, or else the estimate"),
    "effort_spent": (Number, "Crew-days spent, in the same way"),
    "capex_left": (Number, "CapEx still to spend on it"),
    "effort_left": (Number, "Crew-days still to spend on it"),
    "planned_year": (Whole, "Its period in the baseline, or else in the plan as it stood when work began, or null"),
    "planned_capex": (Number, "Its CapEx in that plan, or null"),
    "estimated_capex": (Number, "The latest estimate, without earlier pieces, in the first year's prices"),
    "estimated_effort": (Number, "The same for crew-days"),
    "estimated_nodes": (Whole, "The nodes of that estimate, or null"),
    "fibred_before": (Number, "The inventory's `fibred_premises` before the work"),
    "sized_on": (Text, "The technology that the next three columns describe, from which the design is laid out"),
    "sized_premises": (Whole, "The area's premises before the work"),
    "sized_nodes": (Whole, "Its nodes before the work, or null"),
    "sized_length_m": (Number, "Its mean cable length before the work, or null"),
}
LEDGER = pl.Schema({name: dtype for name, (dtype, _) in COLUMNS.items()})
# A job is one area's move to one technology. It has one row, and a row for each of its pieces.
JOB = ["area_id", "technology"]
ESTIMATE = ("estimated_capex", "estimated_effort", "estimated_nodes")
SIZING = ("fibred_before", "sized_on", "sized_premises", "sized_nodes", "sized_length_m")

STATUS = pl.col("status")
BUILT, PARTIAL, ORDERED, PLANNED = (STATUS.eq(name) for name in ("built", "partial", "ordered", "planned"))
OPEN = STATUS.is_in(["planned", "ordered", "dropped"])
FROM_TABLE = pl.col("source") == "table"
# A piece that the user has given keeps its cost when its row goes from the table.
USERS_PIECE = PARTIAL & (FROM_TABLE | pl.all_horizontal(pl.col("capex", "fibred_premises").is_not_null()))
# A job with nothing left to build: the inventory counts its fibre, and has yet to name its technology.
FIBRE_LAID = ((pl.col("estimated_capex") == 0) & (pl.col("fibred_before") > 0)).fill_null(False)


@dataclass(frozen=True)
class PreviousLedger:
    """What the last published run knew. Before the first, nothing."""

    run_id: str | None = None
    ledger: pl.DataFrame = field(default_factory=LEDGER.to_frame)
    inventory: pl.DataFrame = field(default_factory=INVENTORY.to_frame)
    as_of: date | None = None
    plan: pl.DataFrame | None = None
    coverage: pl.DataFrame | None = None  # of the periods that had ended
    warnings: tuple[str, ...] = ()
    facts: Facts = field(default_factory=Facts)
    lots: pl.DataFrame | None = None
    lot_premises: float | None = None  # their size, if they were automatic


def as_ledger(*frames: pl.DataFrame) -> pl.DataFrame:
    """These rows together, with the ledger's columns and no others."""
    return pl.concat(pl.DataFrame([_column(frame, name, dtype) for name, dtype in LEDGER.items()]) for frame in frames)


def _column(frame: pl.DataFrame, name: str, dtype: pl.DataType) -> pl.Series:
    column = frame.get_column(name, default=None)
    if column is None:
        return pl.Series(name, dtype=dtype).clear(frame.height)
    return column if column.dtype == dtype else column.cast(dtype)


def left_join(rows: pl.DataFrame, others: pl.DataFrame, on: str | list[str] = "area_id") -> pl.DataFrame:
    return rows.join(others, on=on, how="left", maintain_order="left")


def in_areas_with(condition: pl.Expr) -> pl.Expr:
    """Whether any row of the same area meets a condition."""
    return pl.col("area_id").is_in(pl.col("area_id").filter(condition).implode())


def latest_before(rows: pl.DataFrame, value: pl.Expr) -> pl.Series:
    """For each row, the last value that is not null in its area's earlier rows. A window would be far slower."""
    ordered = rows.select("area_id", value=value).with_row_index().sort("area_id", maintain_order=True)
    area, known = pl.col("area_id").rle_id(), pl.col("value").is_not_null()
    is_own = pl.when(known).then(area).shift().forward_fill() == area
    latest = ordered.select(pl.when(is_own).then(pl.col("value").shift().forward_fill())).to_series()
    return latest.gather(ordered["index"].arg_sort())


def has_any(rows: pl.DataFrame, condition: pl.Expr) -> bool:
    return bool(rows.select(condition.any()).item())


def set_where(condition: pl.Expr, **values: pl.Expr | None) -> list[pl.Expr]:
    """New values for some columns, in the rows that meet a condition."""
    return [pl.when(condition).then(value).otherwise(pl.col(name)).alias(name) for name, value in values.items()]


def rank(scenario: Scenario, column: str = "technology") -> pl.Expr:
    """A technology's place in the scenario's list, or null if it has left the list."""
    return pl.col(column).cast(pl.Enum(scenario.technology_names), strict=False).to_physical().cast(Whole)


def period_of(scenario: Scenario, year: pl.Expr) -> pl.Expr:
    """The first year of the period that holds a year, or null if none does."""
    periods = {each: scenario.period_of(each) for each in range(scenario.years[0], scenario.end_year)}
    return year.replace_strict(periods, default=None, return_dtype=Whole)


def last_day(scenario: Scenario, period: pl.Expr) -> pl.Expr:
    ends = (date(year - 1, 12, 31) for year in (*scenario.years[1:], scenario.end_year))
    return period.replace_strict(dict(zip(scenario.years, ends, strict=True)), default=None, return_dtype=pl.Date)


def price_index(scenario: Scenario, period: pl.Expr) -> pl.Expr:
    indices = {year: float(scenario.price_index("capex", year)) for year in scenario.years}
    return period.replace_strict(indices, default=1.0, return_dtype=Number).fill_null(1.0)


def ended_years(scenario: Scenario) -> tuple[int, ...]:
    return tuple(year for year in scenario.years if scenario.has_ended or year not in scenario.open_years)


def sizing(inventory: pl.DataFrame) -> pl.DataFrame:
    """Each area as a job finds it."""
    return inventory.select(
        "area_id",
        fibred_before=pl.col("fibred_premises").fill_null(0),
        sized_on=pl.coalesce("sized_on", "technology"),
        sized_premises="premises",
        sized_nodes="nodes",
        sized_length_m="mean_cable_length_m",
    )
