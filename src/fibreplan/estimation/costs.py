"""What each migration and each year of running costs."""

from dataclasses import dataclass

import polars as pl

from fibreplan.estimation.columns import PREMISES
from fibreplan.estimation.designs import fewest_nodes
from fibreplan.estimation.states import FIBRE, LENGTHS, State, keeps_equipment
from fibreplan.scenario.technology import Technology

DUCT, POLES = pl.col("duct_share").fill_null(0.0), pl.col("pole_share").fill_null(0.0)
NOTHING = pl.lit(0.0)


@dataclass(frozen=True)
class Purchase:
    """So many nodes and lines of one technology, and drops for so many premises."""

    technology: Technology
    nodes: pl.Expr
    lines: pl.Expr
    dropped: pl.Expr


def migrations(old: State, new: State, connects: bool) -> pl.DataFrame:
    """A move pays for what the new state has and the old one lacks. `connects`: whether that includes fibre's drops."""
    technology = new.technology
    frame = new.frame.with_columns(
        *((pl.col(length) - old.frame[length]).clip(lower_bound=0) for length in LENGTHS),
        **{f"old_{name}": old.frame[name] for name in ("fibre", "cable", "bare_trench_m")},
    )
    nodes, capex, effort, equipment = NOTHING, NOTHING, NOTHING, NOTHING
    for bought in _purchases(old, new):
        prices = bought.technology
        terminal = prices.terminal_cost or 0.0
        line, drop = prices.line_cost or 0.0, prices.drop_cost or 0.0
        if prices.topology == "fibre" and not connects:
            line, drop, terminal = line - terminal, 0.0, 0.0
        at_nodes = bought.nodes * (prices.node_cost or 0.0)
        nodes += bought.nodes
        capex += at_nodes + bought.lines * line + bought.dropped * pl.col("drops") / PREMISES * drop
        effort += bought.nodes * (prices.node_effort or 0.0) + bought.lines * (prices.line_effort or 0.0)
        equipment += at_nodes + bought.lines * (terminal if prices.topology in ("fibre", "cable") else line)
    capex += pl.col("trench_m") * by_route(technology, "cost") + pl.col("fibre_m") * (technology.fibre_cost or 0.0)
    factor = pl.col("cost_factor").fill_null(1.0)
    return frame.with_columns(
        exists=(pl.col("now") <= old.rank) & (PREMISES > 0) & _keeps_its_trench(old, new),
        from_technology=pl.lit(old.technology.name),
        to_technology=pl.lit(technology.name),
        capex=(capex * factor).round(9),
        effort=(effort + pl.col("trench_m") * by_route(technology, "effort")).round(9),
        equipment=(equipment * factor).round(9),
        nodes=nodes,
    )


def _purchases(old: State, new: State) -> list[Purchase]:
    technology, purchases = new.technology, []
    if technology.topology == "fibre":
        kept = pl.col("old_fibre") * keeps_equipment(old.technology, old.fibre, technology)
        nodes = fewest_nodes(technology, FIBRE) - fewest_nodes(technology, kept)
        purchases.append(Purchase(technology, nodes, FIBRE - kept, FIBRE - pl.col("old_fibre")))
    if new.rest is None or (technology.topology == "fibre" and not technology.rest):
        return purchases
    rest, left = new.rest.technology, PREMISES - FIBRE
    if rest.topology == "cable":
        unwired = PREMISES - pl.max_horizontal(FIBRE, "old_cable")
        lines = left if old.technology.topology == "cable" and not technology.copper else unwired
        return [Purchase(rest, fewest_nodes(rest, lines), lines, unwired)]
    had = old.rest.technology if old.rest else None
    if rest.topology == "wireless" and had and had.topology == "wireless" and had.rates == rest.rates:
        return purchases
    return [*purchases, Purchase(rest, pl.col("rest_nodes"), left, NOTHING)]


def _keeps_its_trench(old: State, new: State) -> pl.Expr:
    """A state does not remember how it was reached, so no move is offered after which a trench would be dug again."""
    if old.technology.on_copper and (new.technology.on_copper or new.technology.fibre_share == 1):
        return pl.lit(True)
    if new.technology.topology == "cable":
        return pl.lit(new.frame["trench_m"] >= old.frame["trench_m"])
    return (pl.col("start") == old.rank) | (pl.col("bare_trench_m") >= pl.col("old_bare_trench_m"))


def by_route(technology: Technology, kind: str) -> pl.Expr:
    """The cost or effort of a metre of the area's mix of new trench, existing duct and poles."""
    trench, duct, poles = (getattr(technology, f"{way}_{kind}") or 0.0 for way in ("trench", "duct", "pole"))
    mix = (1 - DUCT - POLES).clip(lower_bound=0) * trench + DUCT * duct + POLES * poles
    return mix * pl.col("route_factor").fill_null(1.0) if kind == "cost" else mix


def opex(state: State) -> pl.Expr:
    """A year's running cost: each premises at that of the line that serves it. An area without premises has none."""
    parts = [(state.fibre, pl.col("fibre_nodes"), FIBRE)]
    if state.rest:
        parts.append((state.rest.technology, pl.col("rest_nodes"), PREMISES - FIBRE))
    yearly = [nodes * (prices.node_opex or 0.0) + lines * (prices.line_opex or 0.0) for prices, nodes, lines in parts]
    return pl.sum_horizontal(yearly).round(9) * (PREMISES > 0)
