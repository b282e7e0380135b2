"""Plan against actual, for the page and the workbook."""

from dataclasses import dataclass

import polars as pl

from fibreplan.ledger.entries import BUILT, ORDERED, PARTIAL, STATUS
from fibreplan.reporting import plots
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.completion import delivery_table, ratios_table
from fibreplan.reporting.listings import Listing, listing
from fibreplan.reporting.palette import NEWEST, OLDEST, blend
from fibreplan.reporting.units import money_unit
from fibreplan.reporting.views import currency
from fibreplan.results.baseline.words import has_baseline
from fibreplan.results.ledger.summary import is_under_way, ledger_sentences
from fibreplan.results.run import Run

TO_DO = blend(NEWEST, "#ffffff", 0.6)


@dataclass(frozen=True)
class LedgerSection:
    """What assets/ledger.html shows."""

    sentences: list[str]
    charts: list[plots.Chart]
    periods: Table
    late: Listing | None
    work: Listing | None
    delivery: Table
    ratios: Listing | None


def ledger_section(run: Run) -> LedgerSection | None:
    if not is_under_way(run):
        return None
    charts = [] if has_baseline(run) else _charts(run)
    late = listing("late orders", late_table(run), "progress.parquet")
    work = listing("orders and builds", ledger_table(run), "progress.parquet")
    ratios = listing("ratios", ratios_table(run), "cost_ratios.parquet")
    return LedgerSection(ledger_sentences(run), charts, actuals_table(run), late, work, delivery_table(run), ratios)


def _charts(run: Run) -> list[plots.Chart]:
    actuals = run.table("actuals")
    years = _periods(actuals).to_list()
    amounts = {"Planned": "planned_capex", "Spent": "spent", "Still to do": "capex_left"}
    size, unit = money_unit((x for name in amounts.values() for x in actuals[name]), currency(run))
    money = {label: actuals[name] / size for label, name in amounts.items()}
    moves = {"Planned": actuals["planned"], "Built": actuals["built"], "Still to do": actuals["to_do"]}
    return [
        against_plan_chart("CapEx against the plan", years, money, unit),
        against_plan_chart("Moves against the plan", years, moves, "moves"),
    ]


def against_plan_chart(title: str, years: list[str], bars: dict[str, pl.Series], unit: str) -> plots.Chart:
    """For each period a bar of what was planned, beside one of what is done and still to do."""
    legend = dict(zip(bars, (OLDEST, NEWEST, TO_DO), strict=True))
    traces = []
    for label, colour in legend.items():
        values = bars[label].to_list()
        tips = (f"{label}, {year}: {plots.short(value)} {unit}" for year, value in zip(years, values, strict=True))
        figures = [plots.short(value) if value else "" for value in values]
        shift = -0.19 if colour == OLDEST else 0.19
        places = {"x": [place + shift for place in range(len(years))], "width": 0.36}
        traces.append(plots.bars(values, colour, tips, figures) | places)
    axis = plots.value_axis(unit[0].upper() + unit[1:], rangemode="tozero")
    return plots.Chart(
        title, traces, {"barmode": "stack", "xaxis": plots.year_axis(years), "yaxis": axis}, legend=legend
    )


def _periods(actuals: pl.DataFrame) -> pl.Series:
    ended = pl.when("ended").then(pl.lit("(ended)"))
    return actuals.select(pl.concat_str("year", ended, separator=" ", ignore_nulls=True)).to_series()


def actuals_table(run: Run) -> Table:
    if not is_under_way(run):
        return []
    actuals, money = run.table("actuals"), currency(run)
    return filled(
        Column("Period", _periods(actuals)),
        Column("Moves planned", actuals["planned"], "whole"),
        Column("Built", actuals["built"], "whole"),
        Column("Late", actuals["late"], "whole"),
        Column("Still to do", actuals["to_do"], "whole"),
        Column(f"Planned ({money})", actuals["planned_capex"], "whole"),
        Column(f"Spent ({money})", actuals["spent"], "whole"),
        Column(f"Still to spend ({money})", actuals["capex_left"], "whole"),
        Column(f"Budget left ({money})", actuals["budget_left"], "whole"),
        Column("Crew-days left", actuals["capacity_left"], "whole"),
    )


def _named(run: Run, which: pl.Expr) -> pl.DataFrame:
    names = run.table("areas").select("area_id", "name")
    return run.table("progress").filter(which).join(names, on="area_id", how="left", maintain_order="left")


def late_table(run: Run) -> Table:
    """The longest overdue first."""
    rows = _named(run, pl.col("late")).sort("due", "capex_left", descending=[False, True], maintain_order=True)
    waiting = pl.concat_str(STATUS, "period", separator=" for ", ignore_nulls=True)
    now = pl.when(STATUS == "dropped").then(pl.lit("no longer planned")).otherwise(waiting)
    return filled(
        Column("Area", rows["area_id"]),
        Column("Name", rows["name"]),
        Column("To", rows["technology"]),
        Column("Was due", rows["due"].cast(pl.String)),
        Column("Now", rows.select(now).to_series()),
        Column(f"Still to spend ({currency(run)})", rows["capex_left"], "whole"),
    )


def ledger_table(run: Run) -> Table:
    """What is ordered, built or under way, the latest first."""
    rows = _named(run, BUILT | PARTIAL | ORDERED).sort("date", descending=True, nulls_last=True, maintain_order=True)
    money = currency(run)
    basis = pl.when(pl.col("capex").is_null()).then(pl.lit("estimated")).otherwise(pl.lit("given"))
    return filled(
        Column("Area", rows["area_id"]),
        Column("Name", rows["name"]),
        Column("To", rows["technology"]),
        Column("Status", rows["status"]),
        Column("Date", rows["date"].cast(pl.String)),
        Column("Period", rows["period"], "year"),
        Column(f"Planned ({money})", rows["planned_capex"], "whole"),
        Column(f"Spent ({money})", rows["spent"], "whole"),
        Column(f"Still to spend ({money})", rows["capex_left"], "whole"),
        Column("Cost is", rows.select(basis).to_series()),
    )
