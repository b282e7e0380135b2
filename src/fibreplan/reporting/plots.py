"""The pieces that every chart is made of, as the plain JSON that plotly.js draws."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from fibreplan.reporting.palette import GRID, INK, MUTED, text_on

Json = dict[str, Any]
FONT = 'Inter, "Segoe UI", system-ui, Helvetica, Arial, sans-serif'
BAR_WIDTH = 0.56
LABELLED_BARS = 7  # more bars than this leave no room for their figures


@dataclass(frozen=True)
class Chart:
    """The page shows the title and the note. Any text inside `traces` or `layout` must come from `label_text`."""

    title: str
    traces: list[Json]
    layout: Json
    note: str = ""
    height: int = 280
    legend: dict[str, str] = field(default_factory=dict)  # label: colour, or the name of a mark in page.css

    @property
    def figure(self) -> Json:
        base = {
            "font": {"family": FONT, "size": 12.5, "color": INK},
            "margin": {"l": 8, "r": 8, "t": 10, "b": 8},
            "showlegend": False,
            "dragmode": False,
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "#ffffff", "bordercolor": MUTED, "font": {"color": INK}, "align": "left"},
            "uniformtext": {"mode": "hide", "minsize": 10},
        }
        return {"data": self.traces, "layout": base | self.layout}


def label_text(text: object, width: int = 0) -> str:
    """Plotly reads tags and entities in every label, so they are escaped. With a width, long text is wrapped."""
    return _label(str(text), width)


@lru_cache(maxsize=1024)
def _label(text: str, width: int) -> str:
    is_one_line = not width or (len(text) <= width and text.isprintable() and not text.endswith(" "))
    lines = [text] if is_one_line else textwrap.wrap(text, width, max_lines=3, placeholder="…")
    return "<br>".join(html.escape(line, quote=False).replace("%{", "&#37;{") for line in lines)


def short(value: float) -> str:
    """About three figures."""
    if abs(value) >= 100 or value == int(value):
        return f"{value:z,.0f}"
    return f"{value:z,.1f}" if abs(value) >= 10 else f"{value:z,.2f}"


def labelled_axis(labels: Sequence[object], **more: Any) -> Json:
    """An axis with these labels at 0, 1, 2 and so on, so that none is taken for a number or a date."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [label_text(label, 42) for label in labels]}
    axis = {"range": [-0.5, len(labels) - 0.5], "showgrid": False, "zeroline": False, "ticklabelstandoff": 6}
    return ticks | axis | {"automargin": True, "fixedrange": True} | more


def year_axis(years: Sequence[object]) -> Json:
    """Its labels are never slanted, which makes them seem to belong to the next bar. page.js fits them to the width."""
    return labelled_axis(years, tickangle=0)


def value_axis(title: str = "", **more: Any) -> Json:
    return {
        "title": {"text": label_text(title), "font": {"size": 12, "color": MUTED}, "standoff": 8},
        "tickfont": {"color": MUTED, "size": 11.5},
        "tickformat": ",~r",
        "ticklabelstandoff": 4,
        "gridcolor": GRID,
        "zerolinecolor": MUTED,
        "automargin": True,
        "fixedrange": True,
    } | more


def share_axis() -> Json:
    return value_axis("Share of premises", tickformat=".0%", range=[0, 1.02], dtick=0.25)


def hovering(lines: Iterable[str]) -> Json:
    return {"hoverinfo": "text", "hovertext": [label_text(line, 70) for line in lines]}


def bars(values: Sequence[float | None], colour: str, tips: Iterable[str], labels: Sequence[str] = ()) -> Json:
    """Upright bars at 0, 1, 2 and so on, with their labels inside."""
    trace = {"type": "bar", "x": list(range(len(values))), "y": list(values), "width": BAR_WIDTH, **hovering(tips)}
    inside = {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
    text = {"text": list(map(label_text, labels)), "textfont": {"color": text_on(colour)}}
    return trace | inside | text | {"marker": {"color": colour, "line": {"color": "#ffffff", "width": 0.5}}}


def limit_marks(limits: Sequence[float | None], tips: Iterable[str]) -> Json:
    """A horizontal line over each bar that has a limit or a goal."""
    half_width = BAR_WIDTH / 2 + 0.1
    marks = [
        (place, limit, tip) for place, (limit, tip) in enumerate(zip(limits, tips, strict=True)) if limit is not None
    ]
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [end for place, _, _ in marks for end in (place - half_width, place + half_width, None)],
        "y": [level for _, limit, _ in marks for level in (limit, limit, None)],
        "line": {"color": INK, "width": 2.5},
        **hovering(tip for _, _, tip in marks for _ in range(3)),
    }


def label_levels(limits: Sequence[float | None], tops: Sequence[float], highest: float) -> list[float]:
    """Where each bar's figure goes: on the bar, or over its limit's line if it would run into that."""
    pairs = zip(limits, tops, strict=True)
    return [limit if limit and 0 < limit - top < 0.11 * highest else top for limit, top in pairs]


def totals_above(levels: Sequence[float], labels: Sequence[str]) -> Json:
    """A figure over each bar, unless there are too many bars for that."""
    text = {"text": list(map(label_text, labels)), "textposition": "top center", "textfont": {"weight": 600}}
    lift = {"size": 5, "opacity": 0}
    places = {"x": list(range(len(levels))), "y": list(levels)} if len(levels) <= 2 * LABELLED_BARS else {}
    return {
        "type": "scatter",
        "mode": "markers+text",
        "marker": lift,
        "hoverinfo": "skip",
        "cliponaxis": False,
        **places,
        **text,
    }


def ranking(
    title: str,
    labels: Sequence[str],
    values: Sequence[float],
    texts: Sequence[str],
    axis: Json,
    colours: Any,
    note: str = "",
) -> Chart:
    """Horizontal bars from the top down, each with its figure at the end."""
    trace = {"type": "bar", "orientation": "h", "y": list(range(len(values))), "x": list(values), "width": 0.62}
    trace |= {
        "marker": {"color": colours},
        "text": list(map(label_text, texts)),
        "textposition": "outside",
        "cliponaxis": False,
    }
    trace |= hovering(f"{label}: {text}" for label, text in zip(labels, texts, strict=True))
    with_room_for_figures = [1.25 * min(0, *values), 1.25 * max(0, *values)] if any(values) else [0, 1]
    layout = {
        "xaxis": {"range": with_room_for_figures} | axis,
        "yaxis": labelled_axis(labels, range=[len(labels) - 0.5, -0.5]),
    }
    row_height = 36 if max(map(len, labels)) > 42 else 28
    return Chart(title, [trace], layout, note, height=64 + row_height * max(len(labels), 2))
