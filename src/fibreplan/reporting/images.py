"""The main charts as small SVG pictures, for Prefect's artifacts, where no script runs."""

import base64
import re
from collections.abc import Sequence
from typing import Any

import polars as pl
import pygal
from pygal.style import Style

from fibreplan.reporting.palette import GRID, INK, MUTED, SLATE, blend, technology_colours
from fibreplan.reporting.plots import money_unit
from fibreplan.reporting.views import currency, national_coverage, premises_by_stage, stages, technologies, work_by_year
from fibreplan.results.run import Run

NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
LIMIT = blend(SLATE, "#ffffff", 0.6)
MOST_FIGURES = 14  # above the bars; more would touch each other
LEGEND_COLUMNS, LEGEND_LINE = 4, 20
COVERAGE = "Coverage against goals"
Series = tuple[str, str, Sequence[float | None]]  # label, colour, values


def chart_images(run: Run) -> dict[str, str]:
    """By title, as data: URLs."""
    work, colours = work_by_year(run), technology_colours(technologies(run))
    years, premises = work["year"].to_list(), run.manifest["premises"] or 1
    capex = work["capex"] + work["spent"].fill_null(0) + work["connections"].fill_null(0)
    budget, effort = (
        work["budget"] + work["carried_over"].fill_null(0),
        work["effort"] + work["effort_spent"].fill_null(0),
    )
    size, unit = money_unit([*capex, *budget], currency(run))
    spending = {
        "Spent or planned" if work["spent"].sum() else "CapEx": capex / size,
        "Budget, with carry-over" if work["carried_over"].sum() else "Budget": budget / size,
    }
    mix = [
        (name, colours[name], [100 * count / premises for count in counts])
        for name, counts in premises_by_stage(run).items()
    ]
    images = {
        "Technology mix": _image(
            pygal.StackedBar, "Technology mix, % of premises", stages(run), mix[::-1], range=(0, 100)
        ),
        "Spending": _beside(f"Spending, {unit}", years, **spending),
    }
    if work["capacity"].count():
        images["Crews"] = _beside("Crews, crew-days", years, Used=effort, Limit=work["capacity"])
    for (goal,), rows in national_coverage(run).sort("year").group_by("goal", maintain_order=True):
        if rows["goal_share"].count():  # the first goal keeps the plain title, under which the UI has its history
            title = f"Coverage, {goal}" if COVERAGE in images else COVERAGE
            shares = {"Reached": 100 * rows["share"], "Goal": 100 * rows["goal_share"]}
            images[title] = _beside(f"Coverage, {goal}, % of premises", rows["year"].to_list(), **shares)
    return images


def _beside(title: str, labels: Sequence[object], **pair: pl.Series) -> str:
    """A quantity, and beside it its limit or goal if it has one."""
    series = [
        (name, colour, values.to_list())
        for (name, values), colour in zip(pair.items(), (SLATE, LIMIT), strict=True)
        if values.count()
    ]
    highest = max((value or 0 for _, _, values in series for value in values), default=0)
    decimals = 0 if highest > 100 else 1 if highest > 10 else 2
    figures = {
        "print_values": len(labels) * len(series) <= MOST_FIGURES,
        "print_values_position": "top",
        "formatter": lambda value: f"{value:,.{decimals}f}",
        "value_formatter": lambda tick: f"{tick:,.10g}",
    }
    return _image(pygal.Bar, title, labels, series, range=(0, 1.1 * highest or 1), **figures)


def _image(kind: Any, title: str, labels: Sequence[object], series: Sequence[Series], **options: Any) -> str:
    style = Style(
        colors=[colour for _, colour, _ in series] or [SLATE],
        value_colors=[INK] * len(series),
        **dict.fromkeys(("background", "plot_background"), "#ffffff"),
        **dict.fromkeys(("foreground", "foreground_strong"), INK),
        **dict.fromkeys(("label_font_size", "major_label_font_size", "value_font_size"), 12),
        **dict.fromkeys(("guide_stroke_color", "major_guide_stroke_color"), GRID),
        foreground_subtle=MUTED,
        font_family="sans-serif",
        opacity="1",
    )
    extra_lines = max(len(series) - 1, 0) // LEGEND_COLUMNS
    look = {
        "width": 640,
        "height": 320 + LEGEND_LINE * extra_lines,
        "margin_bottom": 20 + LEGEND_LINE * extra_lines,
        "explicit_size": True,
        "max_scale": 8,
        "truncate_label": -1,
        "truncate_legend": 24,
        "legend_at_bottom": True,
        "legend_at_bottom_columns": min(len(series), LEGEND_COLUMNS),
        "x_label_rotation": 90 * (len(labels) > 14),  # a slanted label seems to belong to the next bar
    }
    chart = kind(style=style, js=[], title=NOT_XML.sub(" ", title), x_labels=list(map(str, labels)), **look, **options)
    for label, _, values in series:
        chart.add(NOT_XML.sub(" ", label), values)
    return "data:image/svg+xml;base64," + base64.b64encode(chart.render()).decode()
