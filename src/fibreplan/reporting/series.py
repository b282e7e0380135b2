"""The charts that both the report and Prefect's UI show, each stated once, as series of numbers.

A chart takes one of three forms: `Mix`, `Usage` or `Coverage`. `series_plots` draws them with Plotly for the report,
and `images` with pygal for the UI. So one more entry in a list that is returned here appears in both.
"""

from dataclasses import dataclass

import polars as pl

from fibreplan.reporting.palette import ALERT, KIND_COLOURS, MEDIUM_COLOURS, SLATE, blend, technology_colours
from fibreplan.reporting.units import money_unit
from fibreplan.reporting.views import currency, national_coverage, premises_by_stage, stages, technologies, work_by_year
from fibreplan.results.run import Run
from fibreplan.results.work import medium_label, served_totals, work_orders
from fibreplan.scenario.business import CLOSED

DONE = blend(SLATE, "#ffffff", 0.65)


@dataclass(frozen=True)
class Series:
    label: str
    values: pl.Series  # one for each bar
    colour: str


@dataclass(frozen=True)
class Mix:
    """How the premises are shared among media or technologies at each stage."""

    title: str
    stages: list[str]
    premises: list[Series]  # from the top of the stack down

    @property
    def shares(self) -> list[list[float]]:
        """As [technology][stage]."""
        totals = [sum(counts) or 1 for counts in zip(*(part.values for part in self.premises), strict=True)]
        return [[count / total for count, total in zip(part.values, totals, strict=True)] for part in self.premises]


@dataclass(frozen=True)
class Picture:
    """The short words for a `Usage` in the UI, where only its total is drawn, beside the limit."""

    title: str
    total_label: str
    limit_label: str


@dataclass(frozen=True)
class Usage:
    """What takes from a limit in each period, and the limit."""

    title: str
    years: list[int]
    parts: list[Series]  # from the top of the stack down
    limit: pl.Series  # null in a period without one
    limit_label: str
    unit: str  # on the axis, such as "EUR million"
    unit_size: float  # what the values are divided by to be in that unit
    note: str
    picture: Picture | None  # None leaves it out of the UI

    @property
    def total(self) -> pl.Series:
        nothing = pl.zeros(len(self.years), eager=True)
        return sum((part.values.fill_null(0) for part in self.parts), nothing)


@dataclass(frozen=True)
class Coverage:
    """The share of premises that one measure reaches in each period, and the goal for it."""

    title: str
    measure: str  # its label, such as "100 Mb/s"
    years: list[int]
    premises: pl.Series
    share: pl.Series
    goal: pl.Series  # null in a period without one
    missed: list[bool]

    @property
    def has_goal(self) -> bool:
        return self.goal.count() > 0


Form = Mix | Usage | Coverage


def served_series(run: Run) -> list[Mix]:
    """Nothing if all premises stay on one medium."""
    media = served_totals(run).drop("year")
    premises = [
        Series(medium_label(each.name).capitalize(), each, MEDIUM_COLOURS.get(each.name, ALERT)) for each in media
    ]
    return [Mix("Who is served by what", stages(run), premises[::-1])] if len(premises) > 1 else []


def mix_series(run: Run) -> list[Mix]:
    """All of an area's premises count under its technology, which hides the fibre in areas that are on copper.

    So it is left out where `served_series` tells all: where the media change, and no cabinets are built.
    """
    if served_series(run) and "cabinets" not in work_orders(run)["kind"]:
        return []
    colours = technology_colours(technologies(run))
    premises = [Series(name, pl.Series(counts), colours[name]) for name, counts in premises_by_stage(run).items()]
    return [Mix("Technology mix", stages(run), premises)]


def usage_series(run: Run) -> list[Usage]:
    """The money, and the crew-days if there are any."""
    work = work_by_year(run)
    charts = [_spending(run, work)]
    if work["effort"].sum() or work["capacity"].count():
        charts.append(_crews(run, work))
    return charts


def _spending(run: Run, work: pl.DataFrame) -> Usage:
    besides = [Series("Connections", work["connections"], SLATE), Series("Spent already", work["spent"], DONE)]
    totals = work.select(pl.sum_horizontal("capex", "connections", "spent")).to_series()
    unit_size, unit = money_unit([*totals, *work["available"]], currency(run))
    return Usage(
        title="CapEx by kind of work",
        years=work["year"].to_list(),
        parts=_by_kind(_capex_by_kind(run), work["year"]) + _not_empty(besides),
        limit=work["available"],
        limit_label="Budget, with what is carried over" if work["carried_over"].count() else "Budget",
        unit=unit,
        unit_size=unit_size,
        note="Not discounted.",
        picture=Picture(
            title="Spending",
            total_label="Spent or planned" if work["spent"].sum() else "CapEx",
            limit_label="Budget, with carry-over" if work["carried_over"].sum() else "Budget",
        ),
    )


def _crews(run: Run, work: pl.DataFrame) -> Usage:
    has_capacity = work["capacity"].count() > 0
    is_limited = run.table("spending")["capacity"].count() or run.facts.scenario.crew_change
    besides = [Series("Worked already", work["effort_spent"], DONE)]
    return Usage(
        title="Crews by kind of work",
        years=work["year"].to_list(),
        parts=_by_kind(work_orders(run).select("kind", "year", amount="effort"), work["year"]) + _not_empty(besides),
        limit=work["capacity"],
        limit_label="Crew limit",
        unit="crew-days",
        unit_size=1,
        note="" if is_limited else "No crew limit was set.",
        picture=Picture(title="Crews", total_label="Used", limit_label="Limit") if has_capacity else None,
    )


def _capex_by_kind(run: Run) -> pl.DataFrame:
    """A move that also closes the copper is split. One that brings fibre and wireless counts as fibre."""
    orders = work_orders(run)
    closing = orders.select(kind=pl.lit("closure"), year="year", amount="closing_capex")
    return pl.concat([orders.select("kind", "year", amount="upgrade_capex"), closing])


def _by_kind(amounts: pl.DataFrame, years: pl.Series) -> list[Series]:
    """From rows with a `kind`, a `year` and an `amount`."""
    groups = amounts.group_by("kind", "year").agg("amount")  # summed after, or the last digits would depend on threads
    sums = {(kind, year): each for kind, year, each in groups.with_columns(pl.col("amount").list.sum()).rows()}
    parts = [
        Series(kind.capitalize(), pl.Series([sums.get((kind, year), 0.0) for year in years]), colour)
        for kind, colour in reversed(KIND_COLOURS.items())
    ]
    return _not_empty(parts)


def _not_empty(parts: list[Series]) -> list[Series]:
    return [part for part in parts if (part.values != 0).any()]


def coverage_series(run: Run) -> list[Coverage]:
    """A chart for each measure, over the whole inventory."""
    by_measure = national_coverage(run).group_by("goal", maintain_order=True)
    return [coverage_of(str(measure), rows.sort("year")) for (measure,), rows in by_measure]


def coverage_of(measure: str, rows: pl.DataFrame) -> Coverage:
    """From that measure's rows of coverage, in order of year."""
    if measure == CLOSED:
        title = "Premises with their copper closed"
    elif rows["within_m"].count():
        title = f"Premises {measure} of a node"
    else:
        title = f"Premises that can get {measure}"
    return Coverage(
        title=title,
        measure=measure,
        years=rows["year"].to_list(),
        premises=rows["premises_reached"],
        share=rows["share"],
        goal=rows["goal_share"],
        missed=[goal is not None and not met for goal, met in rows.select("goal_share", "met").rows()],
    )
