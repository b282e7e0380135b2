"""The report's charts of coverage, technologies, spending and marginal prices."""

import polars as pl

from fibreplan.model.problem import RowKind
from fibreplan.regions import regions_in_words
from fibreplan.reporting import plots
from fibreplan.reporting.palette import SLATE
from fibreplan.reporting.plots import Chart, value_axis
from fibreplan.reporting.series import coverage_series, mix_series, served_series, usage_series
from fibreplan.reporting.series_plots import draw
from fibreplan.reporting.units import money_unit
from fibreplan.results.run import Run
from fibreplan.scenario.business import CLOSED
from fibreplan.text.figures import rounded

PRICES_DRAWN = 12
# A subject, a region and a year say all about these rows. The others go by their names.
OF_ONE_PERIOD = [RowKind.GOAL.value, RowKind.CLOSURE_GOAL.value, RowKind.BUDGET.value, RowKind.CAPACITY.value]
PRICE_TITLES = {
    "goal": "What a point of coverage costs",
    "budget": "What more budget buys",
    "capacity": "What more crews buy",
    "closures": "What moving more customers buys",
    "subsidy": "What a higher ceiling on a subsidy buys",
}


def coverage_charts(run: Run) -> list[Chart]:
    """A goal for the copper is drawn with the closures, if there are any."""
    has_closures = not run.table("closures").is_empty()
    return [draw(chart) for chart in coverage_series(run) if not (chart.measure == CLOSED and has_closures)]


def served_charts(run: Run) -> list[Chart]:
    """Where all premises stay on copper, what changes is the technology."""
    return [draw(chart) for chart in served_series(run) or mix_series(run)]


def usage_charts(run: Run) -> list[Chart]:
    return [draw(chart) for chart in usage_series(run)]


def price_charts(run: Run) -> list[Chart]:
    """A chart each for the goals, the budgets and the crew limits, if any of them bind."""
    binding = run.table("prices").filter(pl.col("price") > 0)
    return [_price_chart(prices) for prices in binding.partition_by("kind")]


def _price_chart(binding: pl.DataFrame) -> Chart:
    """The highest of some prices of one kind."""
    kind, unit, in_currency = binding.select("kind", "unit", "currency").row(0)
    highest = binding.filter(pl.col("price").rank("ordinal", descending=True) <= PRICES_DRAWN)
    subject = pl.col("goal").fill_null("Budget" if kind == "budget" else "Crews")
    short_label = pl.concat_str(subject, regions_in_words(), "year", separator=", ", ignore_nulls=True)
    label = pl.when(pl.col("rule").is_in(OF_ONE_PERIOD)).then(short_label).otherwise("row")
    labels = highest.select(label).to_series().to_list()
    size = 1.0
    if in_currency is not None:
        size, money_name = money_unit(highest["price"], in_currency)
        unit = money_name + unit.removeprefix(in_currency)
    prices = (highest["price"] / size).to_list()
    figures = [rounded(price) for price in prices]
    note = f"The {PRICES_DRAWN} highest of {binding.height:,} that bind." if binding.height > PRICES_DRAWN else ""
    return plots.ranking(PRICE_TITLES[kind], labels, prices, figures, value_axis(unit), SLATE, note)
