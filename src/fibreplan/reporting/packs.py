"""A work pack: the workbook and the GIS layers of one period's orders, for one contractor or the like."""

import textwrap
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.geojson import orders_geojson, routes_geojson
from fibreplan.reporting.palette import ALERT, MUTED
from fibreplan.reporting.sheets import Workbook
from fibreplan.reporting.views import currency
from fibreplan.reporting.workbook import LINE_CHARACTERS, Summary
from fibreplan.results.run import WHAT_IFS, Run
from fibreplan.storage.folders import folder_at

# Each column of the orders that adds up, with its heading.
QUANTITIES = {
    "premises_passed": "Premises passed",
    "new_wireless": "Premises given wireless",
    "customers_moved": "Customers to move",
    "new_trench_m": "New trench (m)",
    "duct_m": "In duct (m)",
    "poles_m": "On poles (m)",
    "fibre_m": "Fibre (m)",
    "nodes": "Nodes",
    "effort": "Crew-days",
    "capex": "Planned cost",
}
_OPTIONAL, _FRACTIONAL = ("new_wireless", "customers_moved"), ("effort", "capex")
# The cells to fill in, by the names under which they are read back.
_DAYS = ("ordered_on", "due_date", "finished_on", "counted_on")
_TO_FILL = {
    "ordered_on": "Ordered on",
    "due_date": "Due date",
    "agreed_cost": "Agreed cost",
    "finished_on": "Finished on",
    "actual_cost": "Actual cost",
    "actual_crew_days": "Actual crew-days",
    "passed_so_far": "Passed so far",
    "counted_on": "Counted on",
}
_YELLOW = "#fff8dc"
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_PARTS = "Earlier parts and Later parts are the cost of the rest of an order, which ends in its Last year."
_STEPS = (
    "Fill in the yellow columns of the sheet Orders, and change no others. Leave a row empty until it has news.",
    "When an order is placed: Ordered on and, if they are agreed, Due date and Agreed cost.",
    "When it is finished: Finished on, Actual cost and, if you count them, Actual crew-days.",
    "When fibre is partly built: Passed so far (out of Premises passed), Counted on, and their cost as Actual cost.",
    "Each figure is for the work of its own row, without earlier or later parts of the order.",
)


@dataclass(frozen=True)
class Pack:
    title: str
    orders: pl.DataFrame  # rows of `contract_orders`


def pack_files(run: Run, pack: Pack, name: str) -> dict[str, bytes]:
    """The workbook, and those of the layers that have anything to draw."""
    whole = pl.col([each for each in QUANTITIES if each not in _FRACTIONAL])
    orders = pack.orders.with_columns(pl.col(_FRACTIONAL).round(2), whole.round().cast(pl.Int64), PHASE="year")
    shown = orders.select("order", "PHASE", "lot", "area_id", "name", "kind", "work", "technology", *QUANTITIES)
    files = {
        f"{name}.xlsx": _workbook(run, Pack(pack.title, orders)),
        f"{name}.geojson": orders_geojson(run, shown),
        f"{name}.routes.geojson": routes_geojson(run, orders.select("area_id", "year", "order", "PHASE", "lot")),
    }
    return {file: content for file, content in files.items() if content}


def _workbook(run: Run, pack: Pack) -> bytes:
    workbook = Workbook(datetime.fromisoformat(run.facts.created))
    _write_summary(Summary(workbook), run, pack)
    table = _orders_table(pack.orders, currency(run))
    formats = {heading: "yyyy-mm-dd" if name in _DAYS else "#,##0.00" for name, heading in _TO_FILL.items()}
    formats["Passed so far"] = "#,##0"
    looks = {heading: {"bg_color": _YELLOW, "num_format": each} for heading, each in formats.items()}
    for sheet, rows in workbook.add_table("Orders", table, frozen_columns=1, looks=looks):
        for place, name in enumerate(_TO_FILL, len(table) - len(_TO_FILL)):
            kind, least = ("date", date(2000, 1, 1)) if name in _DAYS else ("decimal", 0)
            wanted = "Enter a date, such as 2027-05-20." if name in _DAYS else "Enter a number, without a unit."
            rule = {"validate": kind, "criteria": ">=", "value": least, "error_message": wanted}
            sheet.data_validation(1, place, rows, place, rule)
    return workbook.finish()


def _write_summary(summary: Summary, run: Run, pack: Pack) -> None:
    summary.line(pack.title, bold=True, font_size=18)
    summary.line(f"From the plan {run.name}, run {run.run_id}", font_color=MUTED)
    if folder_at(run.run_dir).parent.address.endswith(WHAT_IFS):
        summary.line("That run is a what-if. Check that it is approved before you order from it.", font_color=ALERT)
    summary.heading("How to report")
    for step in _STEPS:
        summary.line(step)
    summary.heading("The figures")
    notes = (
        f"Money is in {currency(run)}, in the prices of the order's year, and before subsidy.",
        "Quantities and costs are the plan's, and no survey's. Nodes are the cabinets, fibre nodes or masts to build.",
        "A closure moves the last customers off the copper.",
        _PARTS if pack.orders.select(pl.coalesce("earlier_parts", "later_parts").count()).item() else "",
        f"Map data {run.facts.credit}" if run.facts.credit else "",
    )
    for line in (line for note in notes for line in textwrap.wrap(note, LINE_CHARACTERS)):
        summary.line(line)
    summary.table("By kind of work", _totals(pack.orders, "kind", "Kind"))
    if pack.orders["lot"].count():
        summary.table("By lot", _totals(pack.orders.sort("lot"), "lot", "Lot"))


def _quantities(orders: pl.DataFrame) -> list[Column]:
    """A figure that a given table lacks stays empty."""
    shown = [name for name in QUANTITIES if name not in _OPTIONAL or orders[name].sum()]
    return [Column(QUANTITIES[name], orders[name], "decimal" if name in _FRACTIONAL else "whole") for name in shown]


def _totals(orders: pl.DataFrame, by: str, heading: str) -> Table:
    sums = (pl.when(pl.col(name).count() > 0).then(pl.sum(name)).alias(name) for name in QUANTITIES)
    groups = orders.group_by(by, maintain_order=True).agg(pl.len(), *sums)
    figures = filled(Column("Orders", groups["len"], "whole"), *_quantities(groups))
    return [
        Column(heading, groups[by].fill_null("none")),
        *(Column(each.heading, each.values, each.style, float(each.values.sum())) for each in figures),
    ]


def _orders_table(orders: pl.DataFrame, money: str) -> Table:
    days = (pl.col("ordered_on", "due_date") - _EXCEL_DAY_ZERO).dt.total_days()
    empty = {name: pl.lit(None, pl.Float64) for name in _TO_FILL if name not in orders}
    orders = orders.with_columns(days, pl.col("agreed_cost").round(2), **empty, currency=pl.lit(money))
    return [
        Column("Order", orders["order"]),
        Column("Year", orders["year"], "year"),
        *filled(Column("Lot", orders["lot"])),
        Column("Area ID", orders["area_id"]),
        *filled(Column("Name", orders["name"])),
        Column("Work", orders["work"]),
        Column("From technology", orders["from_technology"]),
        Column("Technology", orders["technology"]),
        Column("Fibred before", orders["fibred_before"], "whole"),
        *_quantities(orders),
        *filled(Column("Earlier parts", orders["earlier_parts"].round(2), "decimal")),
        *filled(Column("Later parts", orders["later_parts"].round(2), "decimal")),
        *filled(Column("Last year", orders["last_year"], "year")),
        *filled(Column("Order by", orders["order_by"].cast(pl.String))),
        Column("Currency", orders["currency"]),
        *(Column(heading, orders[name], "decimal") for name, heading in _TO_FILL.items()),
    ]
