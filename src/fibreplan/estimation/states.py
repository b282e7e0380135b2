"""What an area holds on each technology: who has fibre, what serves the rest, and what has been dug for it."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fibreplan.estimation.columns import PREMISES, TODAY, interpolated, share_of_street, whole, with_formulas
from fibreplan.estimation.designs import (
    CELL,
    Layout,
    Model,
    copper_layouts,
    fewest_nodes,
    metres,
    nodes_for,
    whole_fibre_m,
    whole_trench_m,
    wireless_layout,
)
from fibreplan.estimation.network import Network
from fibreplan.estimation.served import with_fibre
from fibreplan.scenario.handover import keeps_fibre_equipment
from fibreplan.scenario.technology import Technology

FIBRE, CABLE = pl.col("fibre"), pl.col("cable")
LENGTHS = ("trench_m", "fibre_m")


@dataclass(frozen=True)
class State:
    """The areas that started on one technology, as they would be on `technology`.

    `frame` adds `technology`, the premises with `fibre` and with `cable`, `fibre_nodes`, `rest_nodes`, the `trench_m`
    and `fibre_m` beyond the start's, and `bare_trench_m`: the trench if the area had neither fibre nor cable.
    """

    rank: int
    technology: Technology
    frame: pl.DataFrame
    fibre: Technology  # the equipment on its fibre
    rest: Layout | None  # what serves the premises without fibre
    lines: tuple[Layout, ...]  # all that can carry a line besides fibre and cable: its own, today's, and slower modes


def states_from(
    first: int, areas: pl.DataFrame, network: Network, model: Model, measured: pl.DataFrame | None
) -> Iterator[State]:
    """The states of areas that all start on technology number `first`, from that one up."""
    start = network.technologies[first]
    layouts = _layouts(first, areas, network, model, measured)
    copper, rest_today = network.copper_today(start), network.rest_today(start)
    today = [layouts[each.name] for each in (copper, rest_today) if each]
    areas = areas.with_columns(
        fibred=with_fibre(start, start),
        cabled=PREMISES if start.topology == "cable" else pl.col("cable_premises").fill_null(0.0),
        **{f"feeder_{name}": today[0].frame[name] if copper else pl.lit(0.0) for name in LENGTHS},
    )
    for number, technology in list(enumerate(network.technologies))[first:]:
        served_by = network.rest_of(technology, start)
        rest = layouts[served_by.name] if served_by else None
        fibre = next((each for each in (technology, start) if each.topology == "fibre"), network.fibre)
        frame = areas.with_columns(
            technology=pl.repeat(technology.name, areas.height, eager=True),  # once, for all the tables to share
            fibre=with_fibre(technology, start),
            cable=PREMISES if technology.topology == "cable" else "cabled",
        )
        unchanged = start.fibre_share == 1 and (technology is start or keeps_fibre_equipment(start, start, technology))
        frame = frame.with_columns(
            fibre_nodes=_todays_nodes(start, model) if unchanged else fewest_nodes(fibre, FIBRE),
            rest_nodes=nodes_for(rest, frame["premises"] - frame["fibre"]) if rest else pl.lit(0.0),
        )
        lines = [*today, *([rest] if rest else []), *_slower_modes(technology, layouts, network)]
        lines = [each for each in lines if not (technology.copper and each.technology.on_copper)]
        frame = _with_lengths(frame, technology, rest, model)
        yield State(number, technology, frame, fibre, rest, tuple({id(each): each for each in lines}.values()))


def _todays_nodes(start: Technology, model: Model) -> pl.Expr:
    return pl.coalesce("given_nodes", fewest_nodes(start, PREMISES)) if model.assumes_design else TODAY


def _layouts(
    first: int, areas: pl.DataFrame, network: Network, model: Model, measured: pl.DataFrame | None
) -> dict[str, Layout]:
    start, ahead = network.technologies[first], network.technologies[first:]
    later = [technology for technology in ahead[1:] if technology.on_copper]
    layouts = copper_layouts(areas, network.copper_today(start), later, network.in_use, model, measured)
    for rest in filter(None, map(network.rest_built, ahead)):
        if rest.on_copper or rest.name in layouts:
            continue
        if rest.topology == "wireless":
            frame = wireless_layout(areas, rest, model).frame
        else:
            frame = areas.with_columns(nodes=fewest_nodes(rest, PREMISES), sites=pl.lit(rest.nodes or 1.0))
        if rest is start:
            frame = frame.with_columns(nodes=pl.coalesce("given_nodes", "nodes"))
        layouts[rest.name] = Layout(rest, frame)
    return layouts


def _slower_modes(technology: Technology, layouts: dict[str, Layout], network: Network) -> list[Layout]:
    """Copper equipment falls back on the slower copper technologies before it, whose sites it has."""
    earlier = network.technologies[: network.technologies.index(technology)] if technology.on_copper else ()
    return [
        layouts[each.name]
        for each in earlier
        if each.on_copper and each.name in layouts and each.name in network.in_use
        if each.top_mbps <= technology.top_mbps or not technology.rates
    ]


def _with_lengths(frame: pl.DataFrame, technology: Technology, rest: Layout | None, model: Model) -> pl.DataFrame:
    """All that is dug lies along one route, cheapest first. A state adds the part of its own that is not there."""
    has, to_homes = pl.col("fibred"), technology.topology in ("fibre", "cable")
    if technology.topology == "cable":
        has = pl.max_horizontal(has, "cabled")
    fibre = whole_trench_m(model)
    if to_homes:
        frame = frame.with_columns(cell=PREMISES / fewest_nodes(technology, PREMISES))
        lines = PREMISES * model.mean_m(CELL)
        fibre = pl.coalesce("measured_fibre_m", whole_fibre_m(model, fewest_nodes(technology, PREMISES), lines))
    frame = with_formulas(
        frame,
        all_trench_m=whole_trench_m(model),
        all_fibre_m=fibre,
        done=_share_of_route(frame, has / PREMISES),
        wanted=_share_of_route(frame, whole(PREMISES * technology.passes) / PREMISES) if technology.passes else 1.0,
    )
    own, added = {}, {}
    for name in LENGTHS:
        in_all = pl.col(f"all_{name}")
        own[name] = metres(in_all * pl.col("wanted")) if to_homes else pl.lit(rest.frame[name] if rest else 0.0)
        there = pl.max_horizontal(f"feeder_{name}", metres(in_all * pl.col("done")))
        added[name] = (own[name] - there).clip(lower_bound=0) * (has < PREMISES)
    frame = frame.with_columns(**added, bare_trench_m=pl.max_horizontal(own["trench_m"], "feeder_trench_m"))
    return frame.drop("all_trench_m", "all_fibre_m", "done", "wanted")


def _share_of_route(frame: pl.DataFrame, share: pl.Expr) -> pl.Expr:
    """An area that was measured has a curve of its own."""
    formula = share_of_street(share)
    if "curve_m" not in frame:
        return formula
    measured = interpolated(share, pl.col("curve_passed"), pl.col("curve_m")) / pl.col("measured_street_m")
    return pl.when(pl.col("measured_street_m") > 0).then(measured).otherwise(formula)
