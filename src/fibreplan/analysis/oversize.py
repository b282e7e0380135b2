"""Areas and lots whose work fits no period's limits, even with those limits to themselves.

A plan without them can be proved best, and is still not what anyone wants.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, TOLERANCE, Bools, Floats, Ints, Problem
from fibreplan.model.room import limit_families
from fibreplan.solving.decompose.pricing import best_paths, graph_of, paths_serving
from fibreplan.text.messages import listing, quoted

NAMED = 5
AREA_REMEDY = "Set pace, or lower it, so that the build takes several years. Or split the area, or raise that limit."
LOT_REMEDY = "Use smaller lots, or raise lots.campaigns, or set pace, or raise that limit."


class Misfit(NamedTuple):
    """An area or a lot against the limit that it passes by most, in the period in which it comes nearest."""

    which: int
    row: int
    needs: float
    room: float


def oversize_warnings(problem: Problem, paths: Ints, prices: Floats, currency: str) -> list[str]:
    """Of work that a plan leaves out, and that would pay at the goals' `prices` if the limits were free."""
    if problem.rows.is_goal.all():
        return []
    group = np.zeros(problem.areas, np.int64)
    money = replace(problem, objective="cost") if problem.objective == "shortfall" else problem
    wanted = best_paths(money, graph_of(money), _at_goal_prices(problem, prices), group)[0]
    names = np.array(problem.technologies)
    is_left_out = names[wanted[-1]] != names[paths[-1]]
    return list(_sentences(problem, wanted, lambda group: np.bincount(group, is_left_out) > 0, currency))


def oversize_causes(problem: Problem, currency: str) -> list[str]:
    """Where there is no plan: of work that a rule asks for, or without which a goal is out of reach."""
    rows = problem.rows
    if rows.is_goal.all():
        return []
    least, most = (paths_serving(problem, np.where(rows.is_goal, price, 1.0) / rows.scale) for price in (0.0, 1e9))
    added, spare = problem.quantities(most) - problem.quantities(least), problem.activity(most) - rows.limit
    is_obliged = problem.quantities(least)[CAPEX].any(axis=0)

    def is_needed(group: Ints) -> Bools:
        needed = np.bincount(group, is_obliged) > 0
        for row in np.flatnonzero(rows.is_goal & ~rows.is_soft & (spare >= 0)).tolist():
            reach = rows.by_period[row] @ added[rows.quantity[row]] * problem.covers(row)
            needed |= np.bincount(group, reach) > spare[row] + TOLERANCE * rows.scale[row]
        return needed

    wanted = np.where(added[problem.reaches].any(axis=(0, 1)), most, least)
    return list(_sentences(problem, wanted, is_needed, currency))


def _at_goal_prices(problem: Problem, prices: Floats) -> Floats:
    """Under `shortfall` money only breaks ties, so any price is a high one."""
    return prices * problem.rows.is_goal * (1e3 * problem.capex.sum() if problem.objective == "shortfall" else 1.0)


def _sentences(problem: Problem, wanted: Ints, matters: Callable[[Ints], Bools], currency: str) -> Iterator[str]:
    """`matters` says which of some groups of areas to speak of, given each area's group."""
    amounts = problem.quantities(wanted).max(axis=1)  # [quantity, area], in its heaviest period
    alone = np.arange(problem.areas)
    is_missed = matters(alone)
    if areas := [each for each in _misfits(problem, amounts, alone) if is_missed[each.which]]:
        yield f"{_in_words('Area', problem.area_ids.tolist(), areas, problem, currency)} {AREA_REMEDY}"
    if (lots := problem.lots) is not None:
        amounts[:, [each.which for each in areas]] = 0.0
        is_short = matters(lots.of_area)
        periods = np.full(len(amounts), lots.most[1])
        periods[[CAPEX, EFFORT]] = lots.most[0]
        misfits = _misfits(problem, amounts / periods[:, None], lots.of_area)
        if misfits := [each for each in misfits if is_short[each.which] and lots.names[each.which]]:
            yield f"{_in_words('Lot', list(lots.names), misfits, problem, currency)} {LOT_REMEDY}"


def _misfits(problem: Problem, amounts: Floats, group: Ints) -> list[Misfit]:
    """The groups of areas that fit no period, from the worst."""
    shape = problem.periods, int(group.max()) + 1
    excess, needs, limit = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.intp)
    for rows, room in limit_families(problem):
        if not room.any():
            continue  # nothing is meant to be built there
        need = np.bincount(group, amounts[problem.rows.quantity[rows[0]]] * problem.covers(int(rows[0])), shape[1])
        for period in np.flatnonzero(np.isfinite(room)):
            worse = need > excess[period] * max(room[period], 1e-9)
            excess[period, worse], needs[period, worse] = need[worse] / max(room[period], 1e-9), need[worse]
            limit[period, worse] = rows[np.abs(problem.rows.period[rows] - period).argmin()]
    best, least = excess.argmin(axis=0), excess.min(axis=0)
    too_large = np.flatnonzero(least > 1 + 2 * TOLERANCE)
    return [
        Misfit(each, int(limit[best[each], each]), needs[best[each], each], needs[best[each], each] / least[each])
        for each in too_large[np.argsort(-least[too_large], kind="stable")].tolist()
    ]


def _in_words(noun: str, names: list[str], misfits: list[Misfit], problem: Problem, currency: str) -> str:
    worst, rows = misfits[0], problem.rows
    prices = rows.by_period[worst.row, rows.period[worst.row]] if rows.quantity[worst.row] == CAPEX else 1.0
    unit = {CAPEX: f"{currency} {{:,.0f}}", EFFORT: "{:,.0f} crew-days"}.get(int(rows.quantity[worst.row]), "{:,.0f}")
    needs, room = (unit.format(prices * amount) for amount in (worst.needs, worst.room))
    others = listing([quoted(names[each.which]) for each in misfits[1:]], NAMED)
    return (
        f"{noun} {quoted(names[worst.which])} fits no period's limits, so it cannot be built in full: it needs {needs} "
        f"at once, and the {rows.name[worst.row]} allows {room}.{f' The same holds for {others}.' * bool(others)}"
    )
