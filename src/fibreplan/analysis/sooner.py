"""What it would cost to start in each area a period sooner, and which limit holds the area back.

At the rows' marginal prices each area can be valued alone. Its rival path makes the plan's first move one period
earlier, and then goes on in the best way. Where that move both builds and closes the copper, the rival may build alone.
For an area that the plan leaves alone, the rival is the best path that moves at all.

The rival's extra cost has two parts: the area's own money, less what it adds to the goals, and the charges for the
budget and crews that other areas then lack. If the first part alone favours the rival, the limit with the highest
charge is what holds the area back.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fibreplan.analysis.prices import POINTS, priced_problem
from fibreplan.case import Number, Text, Whole
from fibreplan.model.problem import CAPEX, Bools, Floats, Ints, Problem
from fibreplan.scenario.technology import Technology
from fibreplan.solving.decompose.pricing import batches, lower_to, priced_arcs

SOONER = pl.Schema(
    {"area_id": Text, "year": Whole, "technology": Text, "extra": Number, "currency": Text, "limit": Text}
)


class States(NamedTuple):
    """Numbers for each [state] of a problem."""

    technology: Ints
    network: Ints  # the same for a technology and its twin with closed copper


def sooner_table(
    problem: Problem, paths: Ints, prices: Floats, catalogue: Sequence[Technology], currency: str
) -> pl.DataFrame:
    """A row for each area that does not move in the current period, unless it has nothing to build.

    `prices` are the rows' dual values, and the technologies of `catalogue` are completed.
    """
    problem = priced_problem(problem, paths)
    states = _states(problem, catalogue)
    waiting = np.flatnonzero(~_works(problem, paths, states)[0])
    parts = (
        _compared(problem.subset(areas, problem.rows), paths[:, areas], states, prices)
        for areas in batches(problem, waiting)
    )
    table = pl.concat([SOONER.to_frame(), *parts])
    if problem.objective == "shortfall":
        return table.with_columns(extra=POINTS * pl.col("extra"))
    return table.with_columns(currency=pl.lit(currency))


def _states(problem: Problem, catalogue: Sequence[Technology]) -> States:
    builds = {
        each.name: each.name if each.on_copper else f"{each.topology} {each.fibre_share} {each.rest}"
        for each in catalogue
    }
    names = (list(problem.technologies), [builds[name] for name in problem.technologies])
    return States(*(np.unique(each, return_inverse=True)[1] for each in names))


def _works(problem: Problem, paths: Ints, states: States) -> Bools:
    """Whether each area has moved, or begins a build that takes several periods, as [period, area]."""
    has_moved: Bools = states.technology[paths] != states.technology[problem.start]
    if problem.begins is None or "pace" not in problem.rules:
        return has_moved
    return has_moved | problem.begins[problem.taken(paths), np.arange(problem.areas)]


def _compared(problem: Problem, paths: Ints, states: States, prices: Floats) -> pl.DataFrame:
    """Where the rules allow no rival, `extra` is null."""
    areas, today = np.arange(problem.areas), states.technology[problem.start]
    is_planned = states.technology[paths[-1]] != today
    rivals, exists = _rivals(problem, paths, states, prices)
    moves_in = (states.technology[rivals] != today).argmax(axis=0)
    starts_in = _works(problem, rivals, states).argmax(axis=0)
    period, state = np.where(exists, starts_in, starts_in - 1), rivals[moves_in, areas]

    added = problem.quantities(rivals) - problem.quantities(paths)
    priced = np.flatnonzero(prices)
    charges = _charges(problem, priced, prices, added)
    is_goal = problem.rows.is_goal[priced]
    own = problem.path_objectives(rivals) - problem.path_objectives(paths) + charges[is_goal].sum(axis=0)
    by_limit = np.vstack([np.zeros(problem.areas), charges[~is_goal]])  # the first stands for no limit
    limits = pl.Series([None, *problem.rows.name[priced[~is_goal]].tolist()], dtype=Text)
    columns = {
        "area_id": problem.area_ids.tolist(),
        "year": np.array(problem.years)[period],
        "technology": pl.Series(problem.technologies).gather(state),
        "extra": pl.Series(np.where(exists, own + by_limit.sum(axis=0), np.nan)).fill_nan(None),
        "currency": None,
        "limit": limits.gather(np.where(own < 0, by_limit.argmax(axis=0), 0)),
    }
    return pl.DataFrame(columns).cast(SOONER).filter(is_planned | (added[CAPEX].sum(axis=0) > 0))


def _rivals(problem: Problem, paths: Ints, states: States, prices: Floats) -> tuple[Ints, Bools]:
    """Each area's rival path, and whether it has one. An area without keeps its own path."""
    areas, technology = np.arange(problem.areas), states.technology
    has_moved = technology[paths] != technology[problem.start]
    is_planned, planned_in = has_moved.any(axis=0), has_moved.argmax(axis=0)
    first_move, target = paths[planned_in, areas], problem.target[:, None]
    stays = technology[target] == technology[problem.start]  # [arc, area], as is the next
    builds_the_same = (states.network[target] == states.network[first_move]) & (problem.capex > 0)
    starts = ~stays & ((technology[target] == technology[first_move]) | builds_the_same)

    arcs = priced_arcs(problem, prices)
    for period, costs in enumerate(arcs):
        costs[(period < planned_in) & ~np.where(period == planned_in - 1, starts, stays)] = np.inf
    arcs[-1][~is_planned & stays] = np.inf

    to_go = np.zeros((problem.states, problem.areas))
    for costs in arcs[::-1]:  # each arc gains the least cost from its end on
        costs += to_go[problem.target]
        to_go[:] = np.inf
        lower_to(to_go, problem.origin, costs)
    exists = np.isfinite(to_go[problem.start, areas])
    return np.where(exists, problem.first_paths(arcs), paths), exists


def _charges(problem: Problem, priced: Ints, prices: Floats, added: Floats) -> Floats:
    """What the `priced` rows charge for amounts given as [quantity, period, area], as [row, area]."""
    rows = problem.rows[priced]
    charges: Floats = (rows.sign * prices[priced])[:, None] * rows.totals(added) * problem.covers(priced)
    return charges
