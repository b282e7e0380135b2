"""Actual against estimate, the cost at completion, and the work that was delivered in its period, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.ledger.entries import BUILT, PARTIAL
from fibreplan.results.manifest import Completion
from fibreplan.sharing import once_for_each
from fibreplan.text.figures import aligned, cell, counted, money
from fibreplan.text.messages import quoted

if TYPE_CHECKING:
    from fibreplan.results.run import Run

ROWS_SHOWN = 8


def completion_sentences(run: Run) -> list[str]:
    found, currency = run.facts.completion, run.facts.scenario.currency
    if found is not None:
        return [*_cost_sentences(found, currency), *_delivery_sentences(run)]
    no_costs = "No finished build has a real cost to hold against its estimate. Give `capex` in tables.progress."
    is_known = "cost_ratios.parquet" in run.facts.files  # an earlier release did not look
    return [*[no_costs] * (is_known and run.facts.totals.built > 0), *_delivery_sentences(run)]


def _cost_sentences(found: Completion, currency: str) -> list[str]:
    change = found.ratio - 1
    against = f", {abs(change):.0%} {'over' if change > 0 else 'under'}" * (abs(change) >= 0.005)
    observed = (
        f"Actual against estimate: {counted(found.builds, 'build')} with a real cost took {found.ratio:.2f} times the "
        f"estimate{against} ({money(found.actual, currency)} against {money(found.estimate, currency)}, "
        "in the first year's prices)."
    )
    rest, estimated = money(found.rest, currency), money(found.rest_as_estimated, currency)
    by = f" and {quoted(found.by)}" if found.by else ""
    if found.calibrated:
        outlook = f"The plan uses the costs learned by technology{by}: the rest takes {rest}, estimated at {estimated}."
    else:
        outlook = f"At their rates by technology{by}, the rest takes {rest}, and not the plan's {estimated}."
    whole = f"Cost at completion: {money(found.capex, currency)}"
    if abs(found.not_invoiced) >= 0.5:
        whole += f", with {money(found.not_invoiced, currency, signed=True)} on work that is done and has no real cost"
    return [observed, f"{outlook} {whole}." if found.rest else f"{whole}."]


@once_for_each
def delivery(run: Run) -> pl.DataFrame:
    """For each ended period: the moves `planned` and their `capex`, and how many and how much were built by its end."""
    years = run.facts.scenario.years
    ended = run.table("actuals").filter("ended").select("year")
    periods = pl.DataFrame({"meant": years}).with_columns(year="meant")
    progress = run.table("progress") if ended.height else run.table("progress").clear()
    jobs = progress.filter(~PARTIAL).drop_nulls("planned_year").sort("planned_year")
    jobs = jobs.rename({"year": "built"}).join_asof(periods, left_on="planned_year", right_on="meant")
    in_time = (BUILT & (pl.coalesce("period", "built") <= pl.col("year"))).fill_null(False)
    sums = jobs.group_by("year").agg(
        planned=pl.len(),
        delivered=in_time.sum(),
        capex=pl.sum("planned_capex"),
        capex_delivered=pl.col("planned_capex").filter(in_time).sum(),
    )
    return ended.join(sums, on="year", maintain_order="left")


def _delivery_sentences(run: Run) -> list[str]:
    _, planned, delivered, capex, capex_delivered = delivery(run).sum().row(0)
    if not planned:
        return []
    by_money = f", with {capex_delivered / capex:.0%} of their CapEx" if capex else ""
    moves = counted(planned, "move")
    share = f"{delivered / planned:.0%}{by_money}"
    return [f"Delivered in their period: {delivered:,} of the {moves} planned ({share})."]


def ratio_lines(run: Run) -> list[str]:
    """The summary's table, of the technologies and groups with the most money. None if there is only one."""
    table, found = run.table("cost_ratios"), run.facts.completion
    if found is None or table.height < 2:
        return []
    shown = table.sort(pl.col("estimate") + pl.col("rest"), descending=True, maintain_order=True).head(ROWS_SHOWN)
    shown = shown.with_columns(label=pl.concat_str("technology", "group", separator=", ", ignore_nulls=True))
    rows = [
        [label[:60], f"{builds:,}", cell(ratio, ".2f"), f"{learned:.2f}"]
        for label, builds, ratio, learned in shown["label", "builds", "ratio", "learned"].rows()
    ]
    more = [f"  And {table.height - ROWS_SHOWN:,} more in cost_ratios.parquet."] * (table.height > ROWS_SHOWN)
    return ["", *aligned([["Actual against estimate", "Builds", "Ratio", "Learned"], *rows]), *more]
