"""Long tables, which the page searches, sorts and shows a few rows at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.views import currency, stages, technologies, years
from fibreplan.results.run import Run

# With the charting library's 5 MB, this keeps a page under 10 MB.
AREA_BYTES, NUMBER_BYTES, STAGE_BYTES = 3_600_000, 55, 2
OTHER_ROWS = 2_000
TOTALS = (pl.len().alias("areas"), pl.sum("premises", "capex", "upgraded"))
DIGITS = {"whole": 0, "decimal": 2, "percent": 5, "fine_percent": 7}


@dataclass(frozen=True)
class Listing:
    noun: str  # what the rows are, in the plural
    table: Table
    note: str = ""

    @property
    def data(self) -> list[dict[str, Any]]:
        return [{"heading": column.heading, "style": column.style, **_packed(column)} for column in self.table]


def _packed(column: Column) -> dict[str, list[Any]]:
    """Rounded as they are shown, and text that repeats only once."""
    values = column.values
    if values.dtype.is_float():
        digits = DIGITS[column.style]
        values = values.round(digits) if digits else values.round().cast(pl.Int64, strict=False)
    if values.dtype != pl.String or 2 * values.n_unique() > len(values):
        return {"values": values.to_list()}
    levels = values.drop_nulls().unique(maintain_order=True)
    return {"levels": levels.to_list(), "values": values.cast(pl.Enum(levels)).to_physical().to_list()}


def listing(noun: str, table: Table, whole_in: str) -> Listing | None:
    """The table's first rows, with a word on where the others are."""
    if not table:
        return None
    rows = len(table[0].values)
    head = [Column(column.heading, column.values.head(OTHER_ROWS), column.style) for column in table]
    return Listing(
        noun, head, f"These are the first {OTHER_ROWS:,} of {rows:,}: see {whole_in}." if rows > OTHER_ROWS else ""
    )


def areas_that_fit(areas: pl.DataFrame, stages: Sequence[str] = ()) -> pl.DataFrame:
    """The areas by falling CapEx: all of them if the page has room, and else the first."""
    text = pl.sum_horizontal(
        pl.col("area_id", "name").str.len_bytes(), pl.col("region").str.len_bytes() / pl.len().over("region")
    )
    # The map has each area's stages, and the list each path once.
    size = text + NUMBER_BYTES + (STAGE_BYTES * len(stages) * (1 + 1 / pl.len().over(stages)) if stages else 0)
    dearest = areas.sort("capex", descending=True, nulls_last=True, maintain_order=True)
    return dearest.filter((size.sum() <= AREA_BYTES) | (size.cum_sum() <= AREA_BYTES / 2))


def cut_note(listed: int, areas: int, whole_in: str) -> str:
    return f"Of the {areas:,} areas, this lists the {listed:,} with the most CapEx. All are in {whole_in}." * (
        listed < areas
    )


def path_codes(run: Run) -> pl.Expr:
    """The values of a `path` column, from an area's technology at each stage."""
    numbers = (pl.col(stage).cast(pl.Enum(technologies(run))).to_physical() for stage in stages(run))
    return pl.concat_str(numbers, separator=",").alias("path")


def area_listing(run: Run, listed: pl.DataFrame) -> Listing:
    changes = run.table("changes").select("area_id", "change")
    areas = listed.with_columns(path_codes(run)).join(changes, on="area_id", how="left", maintain_order="left")
    gaps = run.table("viability").select("area_id", "viability_gap")
    areas = areas.join(gaps, on="area_id", how="left", maintain_order="left")
    table = filled(
        Column("Area", areas["area_id"]),
        Column("Name", areas["name"]),
        Column("Region", areas["region"]),
        Column("Path", areas["path"], "path"),
        Column("Since last run", areas["change"]),
        Column("Premises", areas["premises"], "whole"),
        *_spent(run, areas),
        Column(f"Viability gap ({currency(run)})", areas["viability_gap"], "whole"),
    )
    return Listing("areas", table, cut_note(listed.height, run.facts.areas, "plan.xlsx and plan.parquet"))


def _spent(run: Run, rows: pl.DataFrame) -> list[Column]:
    upgraded = pl.col("upgraded")
    each = rows.select(pl.when(upgraded > 0).then(pl.col("capex") / upgraded)).to_series()
    return [
        Column(f"CapEx ({currency(run)})", rows["capex"], "whole"),
        Column(f"Per premises upgraded ({currency(run)})", each, "whole"),
    ]


def path_listing(run: Run, plans: pl.DataFrame) -> Listing | None:
    paths = plans.group_by(stages(run), maintain_order=True).agg(TOTALS).with_columns(path_codes(run))
    paths = paths.sort("premises", descending=True, maintain_order=True)
    table = filled(
        Column("Path", paths["path"], "path"),
        Column("Areas", paths["areas"], "whole"),
        Column("Premises", paths["premises"], "whole"),
        *_spent(run, paths),
    )
    return listing("paths", table, "plan.parquet")


def region_listing(run: Run, plans: pl.DataFrame) -> Listing | None:
    """The largest regions first, each with its mix in the last period."""
    if not plans["region"].count():
        return None
    last, premises = str(years(run)[-1]), pl.col("premises")
    in_use = [name for name in technologies(run) if name in plans[last]]
    shares = [
        ((premises * (pl.col(last) == name)).sum() / premises.sum()).fill_nan(None).alias(f"on {name}")
        for name in in_use
    ]
    goals = run.table("coverage").drop_nulls(["region", "goal_share"]).group_by("region")
    regions = (
        plans.group_by("region", maintain_order=True)
        .agg(*TOTALS, *shares)
        .join(
            goals.agg(met=pl.format("{} of {}", pl.col("met").sum(), pl.len())),
            on="region",
            how="left",
            maintain_order="left",
        )
        .sort("premises", descending=True, maintain_order=True)
    )
    table = filled(
        Column("Region", regions["region"].fill_null("(no region)")),
        Column("Goals met", regions["met"]),
        Column("Areas", regions["areas"], "whole"),
        Column("Premises", regions["premises"], "whole"),
        *(Column(f"On {name} in {last}", regions[f"on {name}"], "percent") for name in in_use),
        *_spent(run, regions),
    )
    return listing("regions", table, "plan.xlsx")


def price_listing(run: Run) -> Listing | None:
    prices = run.table("prices").sort("kind", "price", descending=True, maintain_order=True)
    return listing(
        "limits", filled(Column("Limit", prices["row"]), Column("At the margin", prices["meaning"])), "prices.parquet"
    )
