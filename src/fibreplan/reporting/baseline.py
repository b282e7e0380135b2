"""Baseline, actual and forecast, for the page and the workbook."""

from dataclasses import dataclass

import polars as pl

from fibreplan.reporting import plots
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.ledger import against_plan_chart
from fibreplan.reporting.listings import Listing, listing
from fibreplan.reporting.units import money_unit
from fibreplan.reporting.views import currency
from fibreplan.results.baseline.summary import PLANS, by_region, measures, period_labels
from fibreplan.results.baseline.words import CAUSES, baseline_sentences, has_baseline, national
from fibreplan.results.run import Run

CAUSES_NOTE = (
    "Baseline, price, timing and scope add up to the forecast. Price is what the work costs beyond the baseline's "
    "prices, timing is work that has changed period, and scope is work added or dropped. CapEx is not discounted."
)
GAIN_NOTE = "The gain is each period's discounted cash beyond building nothing. Actual is that of the work done so far."
HEADINGS = {"passed": "Premises passed", "closed": "Premises closed", "gain": "Gain"}


@dataclass(frozen=True)
class BaselineSection:
    """What assets/baseline.html shows."""

    sentences: list[str]
    charts: list[plots.Chart]
    variance: Table
    delivery: Table
    note: str
    gain_note: str
    regions: Listing | None
    region_periods: Listing | None
    areas: Listing | None


def baseline_section(run: Run) -> BaselineSection | None:
    if not has_baseline(run):
        return None
    regions = by_region(run)
    totals = [Column("Region", regions["region"]), *_money(run, regions), *_differences(run, regions)]
    return BaselineSection(
        sentences=baseline_sentences(run),
        charts=[_chart(run, name) for name in ("capex", *[each for each in measures(run) if each != "gain"][:1])],
        variance=variance_table(run),
        delivery=delivery_table(run),
        note=CAUSES_NOTE,
        gain_note=gain_note(run),
        regions=listing("regions", totals * (regions.height > 1), "tracking.parquet"),
        region_periods=listing("regions' periods", regions_table(run), "tracking.parquet"),
        areas=listing("areas", scope_changes_table(run), "scope_changes.parquet"),
    )


def gain_note(run: Run) -> str:
    return GAIN_NOTE * ("gain" in measures(run))


def _with_work(run: Run) -> pl.DataFrame:
    return national(run).join(run.table("variance"), on="year", how="semi", maintain_order="left")


def _chart(run: Run, name: str) -> plots.Chart:
    rows = _with_work(run)
    approved, done, forecast = (rows[f"{plan}_{name}"] for plan in PLANS)
    size, unit = money_unit([*approved, *forecast], currency(run)) if name == "capex" else (1.0, "premises")
    bars = {"Baseline": approved / size, "Actual": done / size, "Still to do": (forecast - done) / size}
    title = f"{HEADINGS.get(name, 'CapEx')} against the baseline"
    return against_plan_chart(title, period_labels(run, rows["year"]), bars, unit)


def _periods(run: Run, rows: pl.DataFrame) -> Column:
    return Column("Period", pl.Series(period_labels(run, rows["year"]), dtype=pl.String))


def _amount(heading: str, values: pl.Series) -> Column:
    return Column(heading, values, "whole", float(values.sum()))


def _money(run: Run, rows: pl.DataFrame) -> list[Column]:
    names = {"baseline_capex": "Baseline", **{cause: cause.capitalize() for cause in CAUSES}}
    names |= {"forecast_capex": "Forecast", "actual_capex": "Of which spent"}
    return [_amount(f"{heading} ({currency(run)})", rows[name]) for name, heading in names.items()]


def _unit(run: Run, measure: str) -> str:
    return f" ({currency(run)})" * (measure == "gain")


def _delivered(run: Run, rows: pl.DataFrame) -> list[Column]:
    return [
        _amount(f"{HEADINGS[name]}, {plan}{_unit(run, name)}", rows[f"{plan}_{name}"])
        for name in measures(run)
        for plan in PLANS
    ]


def _differences(run: Run, rows: pl.DataFrame) -> list[Column]:
    return filled(
        *(
            _amount(f"{HEADINGS[name]}, change{_unit(run, name)}", rows[f"forecast_{name}"] - rows[f"baseline_{name}"])
            for name in measures(run)
        )
    )


def variance_table(run: Run) -> Table:
    rows = _with_work(run)
    return [_periods(run, rows), *_money(run, rows)] if has_baseline(run) else []


def delivery_table(run: Run) -> Table:
    rows = national(run)
    return [_periods(run, rows), *_delivered(run, rows)] if measures(run) else []


def regions_table(run: Run) -> Table:
    """A row for each region and period."""
    rows = run.table("tracking").drop_nulls("region")
    if rows["region"].n_unique() < 2:
        return []
    return filled(Column("Region", rows["region"]), _periods(run, rows), *_money(run, rows), *_delivered(run, rows))


def scope_changes_table(run: Run) -> Table:
    """The largest losses first."""
    rows = run.table("scope_changes")
    counts = [name for name in ("passed", "closed") if rows[name].round().abs().sum()]
    return filled(
        Column("Area", rows["area_id"]),
        Column("Name", rows["name"]),
        Column("Region", rows["region"]),
        Column("Scope", rows["change"]),
        Column("Was to end on", rows["baseline_technology"]),
        Column("Now ends on", rows["technology"]),
        Column(f"CapEx, change ({currency(run)})", rows["scope"], "whole"),
        *(Column(f"{HEADINGS[name]}, change", rows[name], "whole") for name in counts),
    )
