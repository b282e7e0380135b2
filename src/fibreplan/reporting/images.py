"""The forms of `series` as small SVG pictures, for Prefect's artifacts, where no script runs."""

import base64
import re
from collections.abc import Sequence
from typing import Any

import polars as pl
import pygal
from pygal.style import Style

from fibreplan.reporting.palette import GRID, INK, MUTED, SLATE, blend
from fibreplan.reporting.series import (
    Coverage,
    Mix,
    Picture,
    Series,
    Usage,
    coverage_series,
    mix_series,
    served_series,
    usage_series,
)
from fibreplan.results.run import Run

NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
LIMIT = blend(SLATE, "#ffffff", 0.6)
MOST_FIGURES = 14  # above the bars; more would touch each other
LEGEND_COLUMNS, LEGEND_LINE = 4, 20
COVERAGE = "Coverage against goals"


def chart_images(run: Run) -> dict[str, str]:
    """By title, as data: URLs."""
    images = {chart.title: _mix(chart) for chart in (*served_series(run), *mix_series(run))}
    for usage in usage_series(run):
        if usage.picture:
            images[usage.picture.title] = _usage(usage, usage.picture)
    for coverage in coverage_series(run):
        if coverage.has_goal:
            # The first goal keeps the plain title, under which the UI has its history.
            title = f"Coverage, {coverage.measure}" if COVERAGE in images else COVERAGE
            images[title] = _coverage(coverage)
    return images


def _mix(chart: Mix) -> str:
    percentages = [
        Series(part.label, 100 * pl.Series(shares), part.colour)
        for part, shares in zip(chart.premises, chart.shares, strict=True)
    ]
    return _image(pygal.StackedBar, f"{chart.title}, % of premises", chart.stages, percentages[::-1], range=(0, 100))


def _usage(chart: Usage, words: Picture) -> str:
    total = Series(words.total_label, chart.total / chart.unit_size, SLATE)
    limit = Series(words.limit_label, chart.limit / chart.unit_size, LIMIT)
    return _side_by_side(f"{words.title}, {chart.unit}", chart.years, total, limit)


def _coverage(chart: Coverage) -> str:
    reached = Series("Reached", 100 * chart.share, SLATE)
    goal = Series("Goal", 100 * chart.goal, LIMIT)
    return _side_by_side(f"Coverage, {chart.measure}, % of premises", chart.years, reached, goal)


def _side_by_side(title: str, labels: Sequence[object], quantity: Series, limit: Series) -> str:
    """A quantity, and next to it its limit or goal if it has one."""
    series = [each for each in (quantity, limit) if each.values.count()]
    highest = max((value or 0 for each in series for value in each.values), default=0)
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
        colors=[each.colour for each in series] or [SLATE],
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
    words = {"title": NOT_XML.sub(" ", title), "x_labels": [str(label) for label in labels]}
    chart = kind(style=style, js=[], **words, **look, **options)
    for each in series:
        chart.add(NOT_XML.sub(" ", each.label), each.values.to_list())
    return "data:image/svg+xml;base64," + base64.b64encode(chart.render()).decode()
