"""Whom each state reaches: what it builds, and what the area has today."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from fibreplan.estimation.columns import MEAN, PREMISES, interpolated
from fibreplan.estimation.designs import AT_HOME, CELL, Layout, Model
from fibreplan.estimation.network import Network
from fibreplan.estimation.states import CABLE, FIBRE, State
from fibreplan.scenario.rules import Measure
from fibreplan.scenario.technology import Technology


def longest_line_m(rates: dict[int, float], min_mbps: float) -> float | None:
    """The longest line that gives a speed, if any does. Rates run straight between the points and end at the last."""
    points = sorted(rates.items())
    if points[0][1] < min_mbps:
        return None
    for (near, fast), (far, slow) in pairwise(points):
        if slow < min_mbps:
            return near + (far - near) * (fast - min_mbps) / (fast - slow)
    return points[-1][0]


def reached(states: Sequence[State], measure: Measure, network: Network, model: Model) -> list[pl.Series]:
    """For each state, the premises reached. Wires are taken to serve the same cheapest premises first.

    So the widest of them counts, and none adds to another. Wireless is for those without fibre, and adds to it.
    """
    start = states[0]
    layouts = {id(layout): layout for state in states for layout in state.lines}
    shares = {key: _share(layout, measure, model) for key, layout in layouts.items()}
    cable_today = start.technology if start.technology.topology == "cable" else network.cable
    found = []
    for state in states:
        fibre = pl.max_horizontal(FIBRE * _gives(state.fibre, measure), pl.col("fibred") * _gives(start.fibre, measure))
        counts = [fibre, pl.col("cabled") * _gives(cable_today, measure)]
        if state.technology.topology == "cable":
            counts.append(CABLE * _gives(state.technology, measure))
        for layout in state.lines:
            share = pl.lit(shares[id(layout)])
            counts.append(PREMISES * share if layout.technology.on_copper else fibre + (PREMISES - FIBRE) * share)
        found.append(state.frame.select(pl.max_horizontal(counts).fill_nan(0.0).round(3)).to_series())
    return found


def _gives(technology: Technology, measure: Measure) -> bool:
    """Fibre and cable give their best rate to all whom they pass. Only fibre counts for a distance."""
    if measure.min_mbps is None:
        return technology.topology == "fibre"
    return technology.top_mbps >= measure.min_mbps


def _share(layout: Layout, measure: Measure, model: Model) -> pl.Series | float:
    """The share of a copper or wireless technology's lines that are short enough."""
    technology = layout.technology
    if technology.topology == "cable" or (measure.within_m and not technology.on_copper):
        return 0.0
    distance = measure.within_m or longest_line_m(technology.rates or {0: 0.0}, measure.min_mbps or 0.0)
    if distance is None:
        return 0.0
    within = model.share_within(distance, CELL) if distance else 0.0
    share = pl.when(AT_HOME | (MEAN == 0)).then(1.0).otherwise(within)
    if "line_m" in layout.frame:
        share = pl.coalesce(interpolated(pl.lit(float(distance)), pl.col("line_m"), pl.col("within")), share)
    return layout.frame.select(share.fill_nan(0.0).fill_null(0.0)).to_series()
