"""Seeded random problems written straight as arrays, and a brute force that uses none of their methods."""

import itertools
from dataclasses import fields, replace

import numpy as np

from fibreplan.model.cells import Region
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Problem, Row, RowKind, Rows

KINDS = {CAPEX: RowKind.BUDGET, EFFORT: RowKind.CAPACITY}


def random_problem(seed, objective, areas=5, periods=2, size=3, regions=0, limits=None):
    """Mixed starts, missing migrations, OpEx, fractional money, and rows that some plan may or may not keep."""
    rng = np.random.default_rng([seed, areas])
    premises = rng.integers(5, 400, areas).astype(float)
    reach = np.floor(np.sort(rng.random((2, size, areas)), axis=1) * premises)
    start = rng.choice(size - 1, areas, p=np.arange(size - 1, 0, -1) ** 2 / (np.arange(1, size) ** 2).sum())
    offered = np.triu(np.ones((size, size), bool), 1)[:, :, None] & (rng.random((size, size, areas)) > 0.1)
    steps = (np.arange(size) - np.arange(size)[:, None])[:, :, None]
    capex, effort = (
        offered * steps * rng.uniform(0.4, 2, (size, size, areas)) * premises * unit for unit in (900, 0.1)
    )
    arcs = np.where(offered | (steps == 0), capex + rng.uniform(0, 30, (size, areas)) * premises, np.inf)
    region = np.arange(areas) % regions if regions else np.full(areas, EVERYWHERE)

    rows = []
    for period, scope in itertools.product(range(periods), [EVERYWHERE, *range(regions)]):
        inside = (region == scope) | (scope == EVERYWHERE)
        homes, progress = premises[inside].sum(), (period + 1) / periods
        for measure in range(2 if scope == EVERYWHERE else 1):
            low, high = reach[measure, start, np.arange(areas)][inside].sum(), reach[measure, -1, inside].sum()
            goal = low + (high - low) * progress * rng.uniform(0.4, 0.85)
            rows.append((period, REACH + measure, scope, goal, homes, (objective == "shortfall") / homes))
        if scope == EVERYWHERE and (objective == "shortfall" if limits is None else limits):
            for quantity, spent in ((CAPEX, capex), (EFFORT, effort)):
                limit = spent.max(axis=(0, 1)).sum() / periods * rng.uniform(0.2, 0.8)
                rows.append((period, quantity, scope, limit, max(limit, 1), 0.0))
    origin, target = np.triu_indices(size)
    return Problem(
        objective=objective,
        years=tuple(range(2027, 2027 + periods)),
        technologies=tuple(f"t{number}" for number in range(size)),
        regions=tuple(Region("region", f"r{number}") for number in range(regions)),
        measures=("near", "nearer"),
        area_ids=np.array([f"a{number}" for number in range(areas)], dtype=object),
        premises=premises,
        start=start,
        region=region[None],
        origin=origin,
        target=target,
        cost=np.stack([arcs[origin, target] / 1.1**period for period in range(periods)]),
        capex=capex[origin, target],
        effort=effort[origin, target],
        reach=reach,
        rows=Rows.of(
            [
                Row(KINDS.get(row[1], RowKind.GOAL), f"row {number}", *row, np.eye(periods)[row[0]])
                for number, row in enumerate(rows)
            ],
            periods,
        ),
    )


def path_effect(problem, area, path):
    """A path's cost, then what it adds to each row."""
    rows, listed = problem.rows, list(zip(problem.origin, problem.target, strict=True))
    steps = list(zip((problem.start[area], *path[:-1]), path, strict=True))
    if not set(steps) <= set(listed):
        return np.full(len(rows) + 1, np.inf)
    arcs = [listed.index(step) for step in steps]
    amounts = [problem.capex[arcs, area], problem.effort[arcs, area], *problem.reach[:, list(path), area]]
    amounts += [table[arcs, area] for table in problem.further]
    effect = [sum(problem.cost[t, arc, area] for t, arc in enumerate(arcs))]
    for weights, quantity, region in zip(rows.by_period, rows.quantity, rows.region, strict=True):
        effect.append(weights @ amounts[quantity] if region in (EVERYWHERE, *problem.region[:, area]) else 0.0)
    return np.array(effect)


def with_rows_over_periods(problem, seed):
    """Add a total budget, an inflated one, and limits on how fast crews grow and shrink, nationally and in a region."""
    rng, periods, own = np.random.default_rng(seed), problem.periods, np.eye(problem.periods)
    money, work = problem.capex.max(axis=0).sum(), problem.effort.max(axis=0).sum() / periods
    added = [
        ("total budget", periods - 1, CAPEX, EVERYWHERE, money * rng.uniform(0.5, 0.9), np.ones(periods)),
        ("inflated budget", 0, CAPEX, EVERYWHERE, money * rng.uniform(0.3, 0.7), 1.04 * own[0]),
        ("least crews", 0, EFFORT, EVERYWHERE, -work * rng.uniform(0, 0.5), -own[0]),
    ]
    for t, scope in itertools.product(range(1, periods), [EVERYWHERE, 0][: 1 + bool(problem.regions)]):
        added.append((f"growth {t} {scope}", t, EFFORT, scope, work * rng.uniform(0, 0.3), own[t] - 1.3 * own[t - 1]))
        added.append((f"shrink {t} {scope}", t, EFFORT, scope, work * (seed % 2) / 9, 0.5 * own[t - 1] - own[t]))
    kinds = [RowKind.TOTAL_BUDGET, RowKind.BUDGET, RowKind.CREW_SHRINKAGE]
    kinds += [RowKind.CREW_GROWTH, RowKind.CREW_SHRINKAGE] * ((len(added) - len(kinds)) // 2)
    listed = [
        Row(kind, *place, limit, max(abs(limit), 1), 0.0, weights)
        for kind, (*place, limit, weights) in zip(kinds, added, strict=True)
    ]
    return _with_rows(problem, listed)


def _with_rows(problem, listed):
    more = Rows.of(listed, problem.periods)
    both = (np.concatenate([getattr(each, field.name) for each in (problem.rows, more)]) for field in fields(Rows))
    return replace(problem, rows=Rows(*both))


def with_zones(problem, seed, zones=2):
    """Add a column of zones that cross the regions, each with a goal and budgets, and limits on a further quantity."""
    rng, periods, first = np.random.default_rng(seed), problem.periods, len(problem.regions)
    zone = rng.permutation(np.arange(problem.areas) % (zones + 1)) - 1
    further = (problem.effort > 0) * rng.uniform(0, 1, problem.effort.shape) * problem.premises
    listed, own, last = [], np.eye(periods), periods - 1
    for number in range(zones):
        inside = zone == number
        low, high = problem.reach[1, problem.start, np.arange(problem.areas)] @ inside, problem.reach[1, -1] @ inside
        goal, homes = low + (high - low) * rng.uniform(0.2, 0.7), problem.premises @ inside
        weight = (problem.objective == "shortfall") / homes
        listed.append(
            Row(RowKind.GOAL, f"zone {number}", last, REACH + 1, first + number, goal, homes, weight, own[-1])
        )
    places = [(CAPEX, problem.capex, first + number, zone == number) for number in range(zones)]
    places += [(-1, further, EVERYWHERE, zone >= -1), (-1, further, first, zone == 0)]
    for (quantity, table, region, inside), t in itertools.product(places, range(periods)):
        limit = table.max(axis=0) @ inside * rng.uniform(1, 1.8) / periods
        kind = KINDS.get(quantity, RowKind.CAPACITY)
        listed.append(Row(kind, f"{quantity} {region} {t}", t, quantity, region, limit, max(limit, 1), 0.0, own[t]))
    return replace(
        _with_rows(problem, listed),
        regions=(*problem.regions, *(Region("zone", f"z{number}") for number in range(zones))),
        region=np.vstack([problem.region, np.where(zone < 0, EVERYWHERE, first + zone)]),
        further=further[None],
    )


def with_waiting_state(problem):
    """The last technology is reached only through a period in a second state of the one before it."""
    last = problem.states - 1
    kept = problem.target < last
    arrives = np.flatnonzero((problem.target == last) & (problem.origin < last))
    arcs = [*np.flatnonzero(kept), *arrives, -1, -1]
    rest = {field.name: getattr(problem, field.name) for field in fields(Problem)}
    return Problem.of_arcs(
        **rest
        | {
            "origin": np.array([*problem.origin[arcs[:-2]], last, last + 1]),
            "target": np.array([*problem.target[arcs[:-2]], last + 1, last + 1]),
            "cost": problem.cost[:, arcs],
            "capex": problem.capex[arcs],
            "effort": problem.effort[arcs],
            "technologies": (*problem.technologies[:-1], *problem.technologies[-2:]),
            "reach": problem.reach[:, [*range(last), last - 1, last]],
        }
    )


def area_effects(problem, area):
    paths = itertools.product(range(len(problem.technologies)), repeat=problem.periods)
    effects = np.array([path_effect(problem, area, path) for path in paths])
    return effects[np.isfinite(effects[:, 0])]


def judge(problem, totals):
    """For each row of totals: whether it keeps the hard rows, its shortfall and its cost."""
    rows = problem.rows
    miss = np.maximum(np.where(rows.quantity >= REACH, rows.limit - totals[:, 1:], totals[:, 1:] - rows.limit), 0)
    kept = (miss <= 1e-9 * rows.scale)[:, rows.weight == 0].all(axis=1) & np.isfinite(totals[:, 0])
    return kept, miss @ rows.weight, totals[:, 0]


def score(problem, paths):
    """The shortfall and cost of a plan, which must keep the rules."""
    totals = sum(path_effect(problem, area, tuple(paths[:, area])) for area in range(problem.areas))
    kept, shortfall, cost = judge(problem, totals[None, :])
    assert kept[0]
    return shortfall[0], cost[0]


def brute_force(problem):
    """The least shortfall and then the least cost over every plan, or None."""
    totals = np.zeros((1, len(problem.rows) + 1))
    for area in range(problem.areas):
        totals = (totals[:, None, :] + area_effects(problem, area)).reshape(-1, totals.shape[1])
    kept, shortfall, cost = judge(problem, totals)
    if not kept.any():
        return None
    least = shortfall[kept].min()
    return least, cost[kept & (shortfall <= least + 1e-12)].min()
