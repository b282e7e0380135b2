"""What each migration and each year of running costs."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.estimation.columns import PREMISES, with_formulas
from fibreplan.estimation.designs import fewest_nodes
from fibreplan.estimation.network import Network
from fibreplan.estimation.states import FIBRE, LENGTHS, State
from fibreplan.scenario.handover import Rest, handover, keeps_fibre_equipment
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import Technology

DUCT, POLES = pl.col("duct_share").fill_null(0.0), pl.col("pole_share").fill_null(0.0)
OLD_FIBRE, WITHOUT_FIBRE = pl.col("old_fibre"), PREMISES - FIBRE
NOTHING = pl.lit(0.0)


@dataclass(frozen=True)
class Purchase:
    """So many nodes and lines of one technology. `dropped` of those lines are new to their premises."""

    technology: Technology
    nodes: pl.Expr
    lines: pl.Expr
    dropped: pl.Expr

    def capex(self, scenario: Scenario) -> pl.Expr:
        """Under `connections`, the drop and terminal of a new wire are paid when a customer joins, and not here."""
        prices = self.technology
        at_nodes = self.nodes * (prices.node_cost or 0.0)
        line, terminal = prices.line_cost or 0.0, prices.terminal_cost or 0.0
        if scenario.connections and _is_wired(prices):
            swapped = (self.lines - self.dropped) * _customers(prices, scenario)
            return at_nodes + self.lines * (line - terminal) + swapped * terminal
        drops = self.dropped * pl.col("drops") / PREMISES * (prices.drop_cost or 0.0)
        return at_nodes + self.lines * _installed(prices, scenario) * line + drops

    def effort(self, scenario: Scenario) -> pl.Expr:
        prices = self.technology
        lines = self.lines * _installed(prices, scenario)
        return self.nodes * (prices.node_effort or 0.0) + lines * (prices.line_effort or 0.0)

    def equipment(self, scenario: Scenario) -> pl.Expr:
        """What wears out: the nodes, the terminals of a wire, and the whole of any other line."""
        prices = self.technology
        each = prices.terminal_cost if _is_wired(prices) else prices.line_cost
        return self.nodes * (prices.node_cost or 0.0) + self.lines * _customers(prices, scenario) * (each or 0.0)


def _is_wired(technology: Technology) -> bool:
    return technology.topology in ("fibre", "cable")


def _customers(technology: Technology, scenario: Scenario) -> pl.Expr:
    """The share of the premises served that get a terminal, an antenna or a dish. Without `connections`, all do."""
    connections = scenario.connections
    if connections is None or technology.on_copper:
        return pl.lit(1.0)
    take_up = scenario.fibre_take_up or 0.0
    reached = [tier for tier in scenario.tiers if tier.min_mbps <= technology.top_mbps]
    if technology.topology == "wireless" and connections.take_up is None and reached:
        take_up = reached[-1].peak_take_up
    return take_up * pl.col("take_up_factor")


def _installed(technology: Technology, scenario: Scenario) -> pl.Expr:
    """The share of the premises served that have a line. A wire passes all, but wireless goes to customers alone."""
    return _customers(technology, scenario) if technology.topology == "wireless" else pl.lit(1.0)


def migrations(old: State, new: State, network: Network, scenario: Scenario) -> pl.DataFrame:
    """A move pays for what the new state has and the old one lacks."""
    technology = new.technology
    before = (
        old.frame[name].alias(f"old_{name}") for name in ("technology", "fibre", "cable", "bare_trench_m", *LENGTHS)
    )
    frame = new.frame.hstack(list(before)).with_columns(
        *((pl.col(length) - pl.col(f"old_{length}")).clip(lower_bound=0) for length in LENGTHS),
        **{f"reused_{length}": pl.min_horizontal(length, f"old_{length}") for length in LENGTHS},
    )
    fibre = _fibre(old, technology) if technology.topology == "fibre" else None
    rest = _rest(old, new, network)
    keeps_wireless = _keeps_wireless(old, new, network)
    bought = [each for each in (fibre, None if keeps_wireless else rest) if each]

    route = pl.col("trench_m") * by_route(technology, "cost") + pl.col("fibre_m") * (technology.fibre_cost or 0.0)
    capex = pl.sum_horizontal(route, *(each.capex(scenario) for each in bought))
    capex += _top_up(old, technology, rest if keeps_wireless else None, scenario)
    digging = pl.col("trench_m") * by_route(technology, "effort")
    own, beside = (fibre, rest) if fibre else (None if keeps_wireless else rest, None)
    factor = pl.col("cost_factor")
    return with_formulas(
        frame,
        exists=(pl.col("now") <= old.rank) & (PREMISES > 0) & _keeps_its_trench(old, new),
        from_technology="old_technology",
        to_technology="technology",
        capex=(capex * factor).round(9),
        effort=pl.sum_horizontal(digging, *(each.effort(scenario) for each in bought)).round(9),
        nodes=pl.sum_horizontal(NOTHING, *(each.nodes for each in bought)),
        equipment=(own.equipment(scenario) * factor).round(9) if own else NOTHING,
        rest_equipment=(beside.equipment(scenario) * factor).round(9) if beside else None,
        life_years=technology.life_years,
        rest_life_years=beside.technology.life_years if beside else None,
    )


def _fibre(old: State, technology: Technology) -> Purchase:
    kept = OLD_FIBRE * keeps_fibre_equipment(old.technology, old.fibre, technology)
    nodes = fewest_nodes(technology, FIBRE) - fewest_nodes(technology, kept)
    return Purchase(technology, nodes, FIBRE - kept, FIBRE - OLD_FIBRE)


def _rest(old: State, new: State, network: Network) -> Purchase | None:
    """What the new technology gives the premises without fibre."""
    if new.rest is None or network.rest_built(new.technology) is None:
        return None
    rest = new.rest.technology
    if rest.topology != "cable":
        return Purchase(rest, pl.col("rest_nodes"), WITHOUT_FIBRE, NOTHING)
    unwired = PREMISES - pl.max_horizontal(FIBRE, "old_cable")
    is_bought = handover(old.technology, new.technology, network.technologies).rest == Rest.BOUGHT
    lines = WITHOUT_FIBRE if old.technology.topology == "cable" and is_bought else unwired
    return Purchase(rest, fewest_nodes(rest, lines), lines, unwired)


def _keeps_wireless(old: State, new: State, network: Network) -> bool:
    if old.rest is None or new.rest is None:
        return False
    had, has = old.rest.technology, new.rest.technology
    is_the_same = had.topology == has.topology == "wireless" and had.rates == has.rates
    only_closes = handover(old.technology, new.technology, network.technologies).rest == Rest.KEPT
    return is_the_same and (only_closes or new.technology.topology == "fibre")


def _top_up(old: State, technology: Technology, wireless: Purchase | None, scenario: Scenario) -> pl.Expr:
    """Where earlier moves built more cheaply what this one reuses, the difference. So no detour saves anything."""
    before = old.technology
    differences = [
        pl.col("reused_trench_m") * (by_route(technology, "cost") - by_route(before, "cost")),
        pl.col("reused_fibre_m") * ((technology.fibre_cost or 0.0) - (before.fibre_cost or 0.0)),
    ]
    if before.topology == technology.topology == "fibre":
        keeps = keeps_fibre_equipment(before, before, technology)
        items = zip(*(_laid_since_start(each, keeps) for each in (technology, before)), strict=True)
        differences += [now.capex(scenario) - then.capex(scenario) for now, then in items]
    if wireless and old.rest:
        difference = wireless.capex(scenario) - replace(wireless, technology=old.rest.technology).capex(scenario)
        differences.append(difference * (pl.col("start") < old.rank))
    return pl.sum_horizontal(difference.clip(lower_bound=0) for difference in differences)


def _laid_since_start(technology: Technology, with_equipment: bool) -> list[Purchase]:
    """The drops of the earlier moves' fibre, and its nodes and lines, each by itself at one technology's prices."""
    laid = OLD_FIBRE - pl.col("fibred")
    nodes = fewest_nodes(technology, OLD_FIBRE) - fewest_nodes(technology, pl.col("fibred"))
    drops = Purchase(technology.model_copy(update={"line_cost": None, "terminal_cost": None}), NOTHING, laid, laid)
    lines = Purchase(technology.model_copy(update={"drop_cost": None}), NOTHING, laid, laid)
    return [drops, lines, Purchase(technology, nodes, NOTHING, NOTHING)] if with_equipment else [drops]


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


def opex(state: State, scenario: Scenario) -> pl.Expr:
    """A year's running cost: each premises at that of the line that serves it. An area without premises has none."""
    parts = [(state.fibre, pl.col("fibre_nodes"), FIBRE)]
    if state.rest:
        lines = WITHOUT_FIBRE * _installed(state.rest.technology, scenario)
        parts.append((state.rest.technology, pl.col("rest_nodes"), lines))
    yearly = [nodes * (prices.node_opex or 0.0) + lines * (prices.line_opex or 0.0) for prices, nodes, lines in parts]
    return pl.sum_horizontal(yearly).round(9) * (PREMISES > 0)
