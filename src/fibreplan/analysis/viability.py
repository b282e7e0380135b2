"""Does it pay to finish an area's fibre now? Its best path that does so, against its best that never does.

Both are shortest paths through the area's own graph, without subsidies, commitments, goals or limits. So the last
home is credited only with what it adds: if the copper can close without it, both paths save the copper.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.builds import FIBRE
from fibreplan.model.graph import Graph, build_graph
from fibreplan.model.money import step_money
from fibreplan.model.problem import STATE_TYPE, Bools, Floats, Ints
from fibreplan.model.states import Rules

FINISHING, UNFINISHED, STANDING = range(3)


@dataclass(frozen=True)
class Viability:
    """`plan` gives every area full fibre now, where that is on offer, and then whatever pays best."""

    areas: pl.DataFrame  # a row for each area that has premises
    plan: pl.DataFrame


def viability(case: Case) -> Viability | None:
    """None if the scenario has no technology that takes fibre to every premises."""
    scenario = case.scenario
    if not scenario.full_fibre or scenario.has_ended:
        return None
    unaided = scenario.model_copy(update={"objective": "npv", "subsidies": (), "pace": None, "lead_months": 0})
    rules = Rules(replace(case, scenario=unaided, inputs=replace(case.inputs, subsidies=None)))
    graph, axes, everywhere = build_graph(rules), rules.axes, np.arange(rules.axes.areas)
    is_full = np.isin(scenario.technology_names, scenario.full_fibre)
    first, capex = _first_full_fibre(rules, is_full)
    cost, paths = _best_paths(rules, graph, is_full, first)

    can_finish = np.isfinite(cost[FINISHING])
    gain = np.where(can_finish, cost[STANDING] - cost[FINISHING], np.nan)
    # An area that is on full fibre has no path without it, and no gap.
    gain_unfinished = np.where(is_full[axes.start], 0.0, cost[STANDING] - cost[UNFINISHED])
    columns = {
        "premises_to_pass": axes.premises - rules.moves.served[FIBRE, axes.start, everywhere],
        "capex": np.where(can_finish, capex, np.nan) * scenario.price_index("capex", scenario.open_years[0]),
        "gain": gain,
        "gain_unfinished": gain_unfinished,
        "viability_gap": np.maximum(gain_unfinished - gain, 0) / rules.worth.discount(scenario.build_years[0]),
    }
    inventory = case.inputs.inventory.select("area_id", "premises")
    areas = inventory.with_columns(pl.Series(name, values, nan_to_null=True) for name, values in columns.items())
    technologies = np.where(can_finish, graph.technology[paths], axes.start)
    plan = inventory.select("area_id").join(
        pl.DataFrame({"year": scenario.open_years}), how="cross", maintain_order="left_right"
    )
    plan = plan.with_columns(technology=pl.Series(scenario.technology_names).gather(technologies.T.ravel()))
    return Viability(areas.filter(pl.col("premises") > 0), plan)


def _first_full_fibre(rules: Rules, is_full: Bools) -> tuple[Ints, Floats]:
    """For each area, the first full fibre that it is on or is offered, or -1, and what that costs."""
    moves, start = rules.moves, rules.axes.start
    first, capex = np.full(len(start), -1), np.zeros(len(start))
    for move in np.flatnonzero(is_full[moves.target])[::-1]:
        can = moves.offered[move] & (start == moves.origin[move])
        first[can], capex[can] = moves.target[move], moves.capex[move, can]
    return first, capex


def _best_paths(rules: Rules, graph: Graph, is_full: Bools, first: Ints) -> tuple[Floats, Ints]:
    """The least cost of each kind of path, as [kind, area], and the states of the finishing one, as [period, area]."""
    states, areas, closed = len(graph.technology), rules.axes.areas, rules.moves.closed
    to_go, onward = np.zeros((2, 3, states, areas))
    choice = np.zeros((len(graph.steps), states, areas), dtype=STATE_TYPE)
    for period, steps in reversed(list(enumerate(graph.steps))):
        onward, to_go = to_go, onward
        to_go.fill(np.inf)
        by_technology = sorted(steps, key=lambda step: step.during.technology)  # a tie goes to building less
        for step, money in step_money(rules, period, by_technology):
            origin, target, technology = graph.numbers[step.origin], graph.numbers[step.target], step.during.technology
            money = np.where(step.areas, money, np.inf)
            if is_full[technology]:
                value = money + onward[FINISHING, target]
                is_better = (value < to_go[FINISHING, origin]) & (
                    period > 0 or closed[technology] | (first == technology)
                )
                np.copyto(to_go[FINISHING, origin], value, where=is_better)
                np.copyto(choice[period, origin], target, where=is_better)
            else:
                np.minimum(to_go[UNFINISHED, origin], money + onward[UNFINISHED, target], out=to_go[UNFINISHED, origin])
            if technology == step.origin.technology:
                to_go[STANDING, origin] = money + onward[STANDING, target]
    paths, everywhere = [graph.start], np.arange(areas)
    for chosen in choice:
        paths.append(chosen[paths[-1], everywhere])
    return to_go[:, graph.start, everywhere], np.array(paths[1:])
