"""Where each technology puts its nodes in each area, and the trench and fibre that feed them."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from fibreplan.estimation.columns import MEAN, PLOTS, PREMISES, STREET, TODAY, whole, with_formulas
from fibreplan.estimation.paper import Paper
from fibreplan.estimation.square import Square
from fibreplan.estimation.streets import Streets
from fibreplan.scenario.technology import Geometry, Technology

Model = Streets | Square

CELL, NODES = pl.col("cell"), pl.col("nodes")
# A cell of no premises stands for fibre up to every home.
AT_HOME = CELL == 0


@dataclass(frozen=True)
class Layout:
    """A technology laid out for all of each area's premises.

    `frame` adds `cell`, `nodes`, `sites` (the nodes that distance alone asks for), `trench_m` and `fibre_m`,
    and `within` and `line_m` where the lines were measured.
    """

    technology: Technology
    frame: pl.DataFrame


def geometry_model(geometry: Geometry) -> Model:
    if geometry.model == "streets":
        return Streets()
    return {"square": Square, "paper": Paper}[geometry.model](**geometry.model_dump(exclude={"model"}))


def fewest_nodes(technology: Technology, premises: pl.Expr) -> pl.Expr:
    """What the fixed number and the port limit ask for. No area gets more nodes than it has premises."""
    for_ports = whole(premises / technology.ports) if technology.ports else pl.lit(1.0)
    return pl.min_horizontal(for_ports.clip(lower_bound=technology.nodes or 1), whole(premises))


def copper_layouts(
    areas: pl.DataFrame,
    today: Technology | None,
    later: Sequence[Technology],
    in_use: frozenset[str],
    model: Model,
    measured: pl.DataFrame | None,
) -> dict[str, Layout]:
    """Today's copper technology and the later ones. Each keeps the sites of those before it that are in use."""
    before = areas.with_columns(cell=PREMISES / TODAY, nodes=TODAY, sites=TODAY)
    if today and model.assumes_design:
        designed, unknown = _designed(before, today, model), pl.col("given_nodes").is_null() & (PREMISES > 0)
        before = before.with_columns(
            pl.when(unknown).then(designed[name]).otherwise(name).alias(name) for name in ("cell", "nodes", "sites")
        )
    before = _with_works(before, model)
    before = before.with_columns(trench_today_m=pl.coalesce("existing_m", "trench_m"), fibre_today_m="fibre_m")
    layouts = {today.name: _as_measured(before, today, measured)} if today else {}
    for technology in later:
        frame = _with_works(_designed(before, technology, model), model)
        layouts[technology.name] = _as_measured(frame, technology, measured)
        before = frame if technology.name in in_use else before
    return layouts


def _designed(before: pl.DataFrame, technology: Technology, model: Model) -> pl.DataFrame:
    """Nodes for the ports of flats stand at the same sites, so they need no trench."""
    before = before.with_columns(at_most=pl.min_horizontal(CELL, PREMISES / fewest_nodes(technology, PLOTS)))
    at_most = pl.col("at_most")
    cell = at_most if technology.design is None else model.largest_cell(technology.design, at_most)
    frame = with_formulas(before, cell=pl.when(AT_HOME).then(0.0).when(PREMISES > 0).then(cell).otherwise(CELL))
    nodes = pl.max_horizontal(_count(CELL), fewest_nodes(technology, PREMISES), NODES)
    frame = frame.with_columns(nodes=pl.when(PREMISES > 0).then(nodes).otherwise(TODAY))
    return with_formulas(frame, sites=_own_cell(technology, model)).with_columns(sites=_count(pl.col("sites")))


def _own_cell(technology: Technology, model: Model) -> pl.Expr:
    at_most = PREMISES / PLOTS.clip(1, technology.nodes or 1)
    return at_most if technology.design is None else model.largest_cell(technology.design, at_most)


def _count(cell: pl.Expr) -> pl.Expr:
    return pl.when(cell == 0).then(pl.max_horizontal(PLOTS, TODAY)).otherwise(whole(PREMISES / cell)).fill_nan(1)


def _with_works(frame: pl.DataFrame, model: Model) -> pl.DataFrame:
    return with_formulas(
        frame,
        trench_m=metres(pl.when(AT_HOME).then(whole_trench_m(model)).otherwise(model.trench_m(CELL))),
        fibre_m=metres(pl.when(AT_HOME).then(whole_fibre_m(model, NODES)).otherwise(model.fibre_m(CELL, NODES))),
    )


def metres(length: pl.Expr) -> pl.Expr:
    return pl.when(PREMISES > 0).then(length.round()).fill_null(0.0)


def whole_trench_m(model: Model) -> pl.Expr:
    """The trench that passes every home."""
    return pl.coalesce("measured_street_m", model.to_homes_m())


def whole_fibre_m(model: Model, nodes: pl.Expr, lines: pl.Expr | float = 0.0) -> pl.Expr:
    """Each node has a cable from the old site, and `lines` run on from there. It is no less than the trench."""
    return pl.max_horizontal(whole_trench_m(model), (nodes - TODAY).clip(lower_bound=0) * MEAN + lines)


def _as_measured(frame: pl.DataFrame, technology: Technology, measured: pl.DataFrame | None) -> Layout:
    """Measured figures replace those of the formulas. Their lengths are beyond today's."""
    if measured is None:
        return Layout(technology, frame)
    own = measured.filter(technology=technology.name).select(
        "area_id", "nodes", "trench_m", "fibre_m", "within", "line_m"
    )
    frame = frame.join(own, on="area_id", how="left", suffix="_measured", maintain_order="left")
    trench = (pl.col("trench_today_m") + pl.col("trench_m_measured")).clip(upper_bound=STREET)
    frame = frame.with_columns(
        nodes=pl.coalesce(pl.col("nodes_measured").cast(pl.Float64), NODES),
        trench_m=pl.coalesce(trench.round(), "trench_m"),
        fibre_m=pl.coalesce((pl.col("fibre_today_m") + pl.col("fibre_m_measured")).round(), "fibre_m"),
    )
    return Layout(technology, frame)


def wireless_layout(areas: pl.DataFrame, technology: Technology, model: Model) -> Layout:
    """Masts owe nothing to the copper's sites, and need no trench. With no key that places them, there are none."""
    frame = areas.with_columns(cell=_own_cell(technology, model)).with_columns(sites=_count(CELL))
    has_masts = bool(technology.nodes or technology.design or technology.ports)
    nodes = pl.max_horizontal("sites", fewest_nodes(technology, PREMISES)) * has_masts
    return Layout(technology, frame.with_columns(nodes=nodes, trench_m=0.0, fibre_m=0.0))


def nodes_for(layout: Layout, premises: pl.Series) -> pl.Series:
    """The nodes for only some of an area's premises, which are spread all over it: every site, but fewer ports."""
    some = pl.lit(premises)
    needed = pl.max_horizontal("sites", whole(NODES * some / PREMISES))
    fewer = pl.min_horizontal(NODES, needed, whole(some))
    return layout.frame.select(pl.when(some < PREMISES).then(fewer).otherwise(NODES)).to_series()
