"""How each technology is laid out in each area, and whom it then reaches."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from fibreplan.case import REACH
from fibreplan.estimation.square import MEAN, PREMISES, TODAY, Square, mean_length, whole
from fibreplan.scenario.rules import Measure
from fibreplan.scenario.technology import Geometry, Technology

CELL, NODES, START = pl.col("cell"), pl.col("nodes"), pl.col("start")
# A cell of no premises stands for fibre up to every home.
AT_HOME = CELL == 0


def geometry_model(geometry: Geometry) -> Square:
    if geometry.model == "square":
        return Square(geometry)
    from fibreplan.estimation.paper import Paper  # it alone needs SciPy

    return Paper(geometry)


def lay_out(inventory: pl.DataFrame, technologies: Sequence[Technology], model: Square) -> list[pl.DataFrame]:
    """For each technology, every area's cell, nodes, trench and fibre, counted from today's network.

    A technology keeps the sites of those before it, so cells only shrink. `in_play` marks today's technology
    and the later ones.
    """
    numbers = {technology.name: number for number, technology in enumerate(technologies)}
    areas = inventory.with_columns(
        start=pl.col("technology").replace_strict(numbers, return_dtype=pl.Int64),
        premises=PREMISES.cast(pl.Float64),
        today_nodes=NODES.fill_null(1).clip(lower_bound=1).cast(pl.Float64),
    ).select("area_id", "premises", "start", "today_nodes", mean_m=mean_length(model.geometry), cell=PREMISES / TODAY)

    layouts = []
    for number, technology in enumerate(technologies):
        is_upgrade = (number > START) & (PREMISES > 0)
        today = pl.lit(0.0) if technology.topology == "fibre" else PREMISES / TODAY
        areas = areas.with_columns(
            cell=pl.when(is_upgrade).then(_cell(technology, model)).when(number == START).then(today).otherwise(CELL),
            technology=pl.lit(technology.name),
            in_play=number >= START,
            is_upgrade=is_upgrade,
        ).with_columns(nodes=pl.when(is_upgrade).then(_nodes(technology)).otherwise(TODAY))
        trench, fibre = _civil_works(technology, model)
        # An area that starts on fibre has nothing left to dig.
        digs = is_upgrade & ~START.is_in([n for n, earlier in enumerate(technologies) if earlier.topology == "fibre"])
        layouts.append(
            areas.with_columns(
                trench_m=pl.when(digs).then(trench.round()).otherwise(0.0),
                fibre_m=pl.when(digs).then(fibre.round()).otherwise(0.0),
            )
        )
    return layouts


def _fewest_nodes(technology: Technology) -> pl.Expr:
    """What the fixed number and the port limit ask for. No area gets more nodes than it has premises."""
    for_ports = whole(PREMISES / technology.ports) if technology.ports else pl.lit(1.0)
    return for_ports.clip(lower_bound=technology.nodes or 1).clip(upper_bound=PREMISES)


def _cell(technology: Technology, model: Square) -> pl.Expr:
    if technology.topology == "fibre":
        return pl.lit(0.0)
    at_most = pl.min_horizontal(CELL, PREMISES / _fewest_nodes(technology))
    if technology.design is None:
        return at_most
    return pl.when(AT_HOME).then(0.0).otherwise(model.largest_cell(technology.design, at_most))


def _nodes(technology: Technology) -> pl.Expr:
    if technology.topology == "fibre":
        return _fewest_nodes(technology)
    return pl.when(AT_HOME).then(pl.max_horizontal(PREMISES, TODAY)).otherwise(whole(PREMISES / CELL))


def _civil_works(technology: Technology, model: Square) -> tuple[pl.Expr, pl.Expr]:
    """Trench and fibre. A trench to every home is at least one line long, even where there is only one home."""
    to_homes = pl.max_horizontal(model.route_m(PREMISES), MEAN * pl.min_horizontal(TODAY, PREMISES))
    trench = pl.when(AT_HOME).then(to_homes).otherwise(model.trench_m(CELL))
    # Each node has a cable from the old site, and each home one from its node.
    lines = PREMISES * model.mean_m(PREMISES / NODES) if technology.topology == "fibre" else 0.0
    fibre_to_homes = pl.max_horizontal(to_homes, (NODES - TODAY).clip(lower_bound=0) * MEAN + lines)
    return trench, pl.when(AT_HOME).then(fibre_to_homes).otherwise(model.fibre_m(CELL, NODES))


def longest_line_m(rates: dict[int, float], min_mbps: float) -> float | None:
    """The longest line that gives a speed, if any does. Rates run straight between the points and end at the last."""
    points = sorted(rates.items())
    if points[0][1] < min_mbps:
        return None
    for (near, fast), (far, slow) in pairwise(points):
        if slow < min_mbps:
            return near + (far - near) * (fast - min_mbps) / (fast - slow)
    return points[-1][0]


def reach_table(
    layouts: Sequence[pl.DataFrame], technologies: Sequence[Technology], measures: Sequence[Measure], model: Square
) -> pl.DataFrame:
    """The premises reached. Equipment falls back on an earlier technology's mode, so an upgrade never reaches fewer."""
    frames = [REACH.to_frame()]
    for measure in measures:
        so_far = pl.zeros(len(layouts[0]), eager=True)
        for layout, technology in zip(layouts, technologies, strict=True):
            reached = (PREMISES * _share(technology, measure, model)).round(3)
            reach = layout.with_columns(
                within_m=pl.lit(measure.within_m, pl.Float64),
                min_mbps=pl.lit(measure.min_mbps, pl.Float64),
                premises=pl.when("in_play").then(pl.max_horizontal(reached, so_far)).otherwise(0.0),
            )
            so_far = reach["premises"]
            frames.append(reach.filter("in_play").select(REACH.names()))
    return pl.concat(frames)


def _share(technology: Technology, measure: Measure, model: Square) -> pl.Expr:
    distance = measure.within_m or longest_line_m(technology.rates or {0: 0.0}, measure.min_mbps or 0.0)
    if distance is None:
        return pl.lit(0.0)
    within = model.share_within(distance, CELL) if distance else 0.0
    return pl.when(AT_HOME | (MEAN == 0)).then(1.0).otherwise(within)
