"""Premises moving from technology to technology, as a Sankey diagram with a column for each stage."""

import math
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from fibreplan.reporting.palette import INK, channels, technology_colours
from fibreplan.reporting.plots import LABELLED_BARS, Chart, Json, label_text
from fibreplan.reporting.views import premises_by_stage, stages, technologies
from fibreplan.results.run import Run

HEIGHT_PX = 320
MARGIN_PX = {"l": 24, "r": 24, "t": 10, "b": 34}
MOST_HEADINGS = 12
STAYING_OPACITY, MOVING_OPACITY = 0.22, 0.55


class Node(NamedTuple):
    column: int
    technology: str


def sankey_chart(run: Run, plans: pl.DataFrame) -> Chart | None:
    """`plans` is `area_plans`. A plan that upgrades nothing has no diagram."""
    if not run.facts.totals.premises_upgraded:
        return None
    colours = technology_colours(technologies(run))
    premises = premises_by_stage(run)
    columns = stages(run)
    nodes = [Node(column, name) for column in range(len(columns)) for name in premises if premises[name][column]]
    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "node": {
            "label": [label_text(node.technology) for node in nodes],
            "color": [colours[node.technology] for node in nodes],
            "hovertemplate": "%{label}: %{value:,.0f} premises<extra></extra>",
            **_node_places(nodes, premises, len(columns)),
        },
        "link": _links(nodes, plans, columns, colours),
        "textfont": {"shadow": "none", "color": INK if len(columns) <= LABELLED_BARS else "rgba(0,0,0,0)"},
    }
    layout = {"annotations": _headings(columns), "margin": MARGIN_PX}
    legend = {name: colours[name] for name in premises}
    return Chart("Premises moving from technology to technology", [trace], layout, height=HEIGHT_PX, legend=legend)


def _links(nodes: list[Node], plans: pl.DataFrame, columns: list[str], colours: dict[str, str]) -> Json:
    """A band for the premises that go from one node to another, in the colour of where they end."""
    in_catalogue_order = plans.select(pl.col(columns).cast(pl.Enum(list(colours))), "premises")
    links: Json = {"source": [], "target": [], "value": [], "color": []}
    for column, pair in enumerate(pairwise(columns)):
        moves = in_catalogue_order.group_by(pair).agg(pl.col("premises").sum()).sort(pair)
        for old, new, premises in moves.filter(pl.col("premises") > 0).rows():
            opacity = STAYING_OPACITY if old == new else MOVING_OPACITY
            links["source"].append(nodes.index(Node(column, old)))
            links["target"].append(nodes.index(Node(column + 1, new)))
            links["value"].append(premises)
            links["color"].append("rgba({},{},{},{})".format(*channels(colours[new]), opacity))
    tip = "%{source.label} to %{target.label}: %{value:,.0f} premises<extra></extra>"
    return links | {"sort": "input", "hovertemplate": tip}


def _node_places(nodes: list[Node], premises: dict[str, list[int]], columns: int) -> Json:
    """Each column in the catalogue's order from the top, which Plotly's own layout does not keep.

    Places are shares of the plot's height. The column with most nodes fills it, and the others are centred.
    """
    by_column = [
        [premises[node.technology][column] for node in nodes if node.column == column] for column in range(columns)
    ]
    most_nodes = max(len(counts) for counts in by_column)
    gap_px = min(14, 120 // most_nodes)
    gap = gap_px / (HEIGHT_PX - MARGIN_PX["t"] - MARGIN_PX["b"])
    height_of_one = (1 - gap * (most_nodes - 1)) / sum(by_column[0])
    middles = []
    for counts in by_column:
        top = gap * (most_nodes - len(counts)) / 2
        for count in counts:
            height = count * height_of_one
            middles.append(top + height / 2)
            top += height + gap
    # Plotly takes a position of exactly 0 for none.
    across = [min(max(node.column / (columns - 1), 0.001), 0.999) for node in nodes]
    return {"x": across, "y": middles, "pad": gap_px, "thickness": 14, "line": {"width": 0}}


def _headings(columns: list[str]) -> list[Json]:
    below = {"xref": "paper", "yref": "paper", "y": 0, "yanchor": "top", "yshift": -10, "xanchor": "center"}
    headings = [
        {"x": column / (len(columns) - 1), "text": stage.capitalize(), **below, "showarrow": False}
        for column, stage in enumerate(columns)
    ]
    return headings[:: math.ceil(len(columns) / MOST_HEADINGS)]
