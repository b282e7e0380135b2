"""Long tables, which the page searches, sorts and shows a few rows at a time."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.matching import look_up
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.packing import column_data
from fibreplan.reporting.scopes import scope_columns
from fibreplan.reporting.views import currency, fibre_at, per_premises, stages, technologies
from fibreplan.results.run import Run

# With the charting library's 5 MB, this keeps a page under 10 MB.
AREA_BYTES = 4_300_000
NUMBER_BYTES = 80  # of one area in the list, on the map and on its card
OTHER_ROWS = 2_000
DIGITS = {"decimal": 2, "percent": 5, "fine_percent": 7}


@dataclass(frozen=True)
class Listing:
    noun: str  # what the rows are, in the plural
    table: Table
    note: str = ""

    @property
    def data(self) -> list[dict[str, Any]]:
        return [
            {
                "heading": column.heading,
                "style": column.style,
                **column_data(column.values, DIGITS.get(column.style, 0)),
            }
            for column in self.table
        ]


def listing(noun: str, table: Table, whole_in: str) -> Listing | None:
    """The table's first rows, with a word on where the others are."""
    if not table:
        return None
    rows = len(table[0].values)
    head = [Column(column.heading, column.values.head(OTHER_ROWS), column.style) for column in table]
    return Listing(
        noun, head, f"These are the first {OTHER_ROWS:,} of {rows:,}: see {whole_in}." if rows > OTHER_ROWS else ""
    )


def areas_that_fit(areas: pl.DataFrame, room: float = AREA_BYTES) -> pl.DataFrame:
    """The areas by falling CapEx: all of them if they fit in so many bytes, and else the first."""
    region = pl.col("region").str.len_bytes() / pl.len().over("region")
    size = pl.sum_horizontal(pl.col("area_id", "name").str.len_bytes(), region) + NUMBER_BYTES
    sizes = areas.select("capex", size=size).with_row_index("row")
    dearest = sizes.sort("capex", descending=True, nulls_last=True, maintain_order=True)
    fits = (pl.sum("size") <= room) | (pl.cum_sum("size") <= room / 2)
    return areas[dearest.filter(fits)["row"]]


def cut_note(listed: int, areas: int, whole_in: str) -> str:
    return f"Of the {areas:,} areas, this lists the {listed:,} with the most CapEx. All are in {whole_in}." * (
        listed < areas
    )


def path_codes(run: Run) -> pl.Expr:
    """The values of a `path` column, from an area's technology at each stage."""
    numbers = (pl.col(stage).cast(pl.Enum(technologies(run))).to_physical() for stage in stages(run))
    return pl.concat_str(numbers, separator=",").alias("path")


def areas_table(run: Run, areas: pl.DataFrame) -> Table:
    """Of these rows of `area_plans`."""
    areas = look_up(areas, run.table("changes")["area_id", "change"])
    areas = look_up(areas, run.table("viability")["area_id", "viability_gap"])
    fibre = (areas[fibre_at("today")] / areas["premises"]).fill_nan(None)
    return filled(
        Column("Area", areas["area_id"]),
        Column("Name", areas["name"]),
        *scope_columns(run, areas),
        Column("Premises", areas["premises"], "whole"),
        *([Column("Fibre today", fibre, "percent")] if fibre.sum() else []),
        Column("Work", areas["work"], "work"),
        Column("Since last run", areas["change"]),
        *_spent(run, areas),
        Column(f"Viability gap ({currency(run)})", areas["viability_gap"], "whole"),
    )


def area_listing(run: Run, listed: pl.DataFrame) -> Listing:
    note = cut_note(listed.height, run.facts.areas, "plan.xlsx and plan.parquet")
    return Listing("areas", areas_table(run, listed), f"CapEx is not discounted. {note}")


def _spent(run: Run, rows: pl.DataFrame) -> list[Column]:
    return [
        Column(f"CapEx ({currency(run)})", rows["capex"], "whole"),
        Column(f"Per premises upgraded ({currency(run)})", rows.select(per_premises()).to_series(), "whole"),
    ]


def path_listing(run: Run, plans: pl.DataFrame) -> Listing | None:
    sums = pl.sum("premises", "capex", "upgrade_capex", "upgraded")
    paths = plans.group_by(stages(run), maintain_order=True).agg(sums, areas=pl.len()).with_columns(path_codes(run))
    paths = paths.sort("premises", descending=True, maintain_order=True)
    table = filled(
        Column("Path", paths["path"], "path"),
        Column("Areas", paths["areas"], "whole"),
        Column("Premises", paths["premises"], "whole"),
        *_spent(run, paths),
    )
    return listing("paths", table, "plan.parquet")


def price_listing(run: Run) -> Listing | None:
    prices = run.table("prices").sort("kind", "price", descending=True, maintain_order=True)
    return listing(
        "limits", filled(Column("Limit", prices["row"]), Column("At the margin", prices["meaning"])), "prices.parquet"
    )
