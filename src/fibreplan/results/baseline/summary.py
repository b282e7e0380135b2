"""The summary's paragraph on the baseline."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.results.baseline.words import CAUSES, baseline_sentences, has_baseline, in_all, national
from fibreplan.text.figures import aligned, cell

if TYPE_CHECKING:
    from fibreplan.results.run import Run

REGIONS_SHOWN = 20
PLANS = ("baseline", "actual", "forecast")
MEASURES = {"passed": "Premises passed", "closed": "Premises closed", "gain": "Gain, {}"}


def measures(run: Run) -> list[str]:
    """Those of MEASURES that the programme has."""
    totals = in_all(national(run))
    return [name for name in MEASURES if any(totals[f"{plan}_{name}"] for plan in PLANS)]


def period_labels(run: Run, years: pl.Series) -> list[str]:
    ended, last = run.table("actuals").filter("ended")["year"].to_list(), run.facts.scenario.years[-1]
    later = [year for year in years.unique().sort() if year > last]
    return ["Later" if [year] == later else f"{year}{' (ended)' * (year in ended)}" for year in years]


def by_region(run: Run) -> pl.DataFrame:
    """All periods together, the largest variance first."""
    amounts = pl.col(pl.Float64)
    rows = run.table("tracking").drop_nulls("region").group_by("region", maintain_order=True)
    sums = rows.agg(pl.when(amounts.count() > 0).then(amounts.sum()))
    return sums.sort(pl.sum_horizontal(pl.col(CAUSES).abs()).round(), descending=True, maintain_order=True)


def baseline_lines(run: Run) -> list[str]:
    if not has_baseline(run):
        return []
    is_large = national(run).select(pl.max_horizontal("baseline_capex", "forecast_capex").max()).item() >= 1e6
    currency = run.facts.scenario.currency
    unit = (1e6, f"{currency} million", ",.2f") if is_large else (1.0, currency, ",.0f")
    return [*baseline_sentences(run), "", *aligned(_periods(run, *unit)), *_regions(run, *unit)]


def _periods(run: Run, size: float, unit: str, form: str) -> list[list[str]]:
    periods = national(run)
    totals = in_all(periods)

    def row(label: str, name: str, *, is_money: bool = True, sign: str = "") -> list[str]:
        values = [*periods[name], totals[name]]
        style = f"{sign}z{form if is_money else ',.0f'}"
        return [label, *(_figure(value, size if is_money else 1, style) for value in values)]

    rows = [
        ["Against the baseline", *period_labels(run, periods["year"]), "In all"],
        row(f"CapEx, {unit}: baseline", "baseline_capex"),
        *(row(f"  {cause}", cause, sign="+") for cause in CAUSES),
        row("  forecast", "forecast_capex"),
        row("  of which spent", "actual_capex"),
    ]
    for name in measures(run):
        labels = [f"{MEASURES[name].format(unit)}: baseline", "  actual", "  forecast"]
        rows += [
            row(label, f"{plan}_{name}", is_money=name == "gain") for label, plan in zip(labels, PLANS, strict=True)
        ]
    return rows


def _regions(run: Run, size: float, unit: str, form: str) -> list[str]:
    regions, shown = by_region(run), measures(run)
    if regions.height < 2:
        return []
    rows = [["Region", "Baseline", *map(str.capitalize, CAUSES), "Forecast", "Spent", *map(str.capitalize, shown)]]
    for region in regions.head(REGIONS_SHOWN).iter_rows(named=True):
        cells = [
            _figure(region[name], size, f"{'+' * (name in CAUSES)}z{form}")
            for name in ("baseline_capex", *CAUSES, "forecast_capex", "actual_capex")
        ]
        for name in shown:
            was, now = region[f"baseline_{name}"], region[f"forecast_{name}"]
            change = None if was is None or now is None else now - was
            cells.append(_figure(change, size, f"+z{form}") if name == "gain" else _figure(change, 1, "+z,.0f"))
        rows.append([region["region"], *cells])
    changes = f" {', '.join(shown).capitalize()}: the forecast less the baseline." * bool(shown)
    others = f" The other {regions.height - REGIONS_SHOWN:,} are in tracking.parquet." * (
        regions.height > REGIONS_SHOWN
    )
    return ["", f"By region, in {unit}.{changes}{others}", *aligned(rows)]


def _figure(value: float | None, size: float, style: str) -> str:
    text = cell(None if value is None else value / size, style)
    return text if text.strip("+0.") else "0"
