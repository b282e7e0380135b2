"""Problems of the paper's own kind, written straight as arrays."""

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, STATE_TYPE, Problem, Row, RowKind, Rows


def problem_of(reach, capex, goals, budget=None, capacity=None, effort=None, objective="cost"):
    """One distance, no discounting, all starting on the first technology.

    `reach`, `capex` and `effort` are [area, technology]; a migration costs the difference, and 1 more if it is not the
    first. `goals` (in premises), `budget` and `capacity` are [period].
    """
    reach, periods = np.array(reach, float).T, len(goals)
    size, areas = reach.shape
    premises, upward = reach.max(axis=0), np.triu(np.ones((size, size), bool), 1)[:, :, None]

    def by_migration(total):
        total = np.array(total, float).T
        return np.where(upward, total[None] - total[:, None] + (np.arange(size) > 0)[:, None, None], 0.0)

    spent = by_migration(capex)
    cost = np.where(upward | np.eye(size, dtype=bool)[:, :, None], spent, np.inf)
    homes, own = premises.sum(), np.eye(periods)
    weight = (objective == "shortfall") / homes
    rows = [
        Row(RowKind.GOAL, f"goal in {t}", t, REACH, EVERYWHERE, goal, homes, weight, own[t])
        for t, goal in enumerate(goals)
    ]
    for kind, quantity, limits in [(RowKind.BUDGET, CAPEX, budget), (RowKind.CAPACITY, EFFORT, capacity)]:
        for t, limit in enumerate(limits or ()):
            rows.append(Row(kind, f"{kind} in {t}", t, quantity, EVERYWHERE, limit, max(limit, 1.0), 0.0, own[t]))
    origin, target = np.triu_indices(size)
    return Problem(
        objective=objective,
        years=tuple(range(periods)),
        technologies=tuple(f"t{number}" for number in range(size)),
        regions=(),
        measures=("near",),
        area_ids=np.array([f"a{number}" for number in range(areas)], dtype=object),
        premises=premises,
        start=np.zeros(areas, dtype=STATE_TYPE),
        region=np.full((1, areas), EVERYWHERE),
        origin=origin,
        target=target,
        cost=np.tile(cost[origin, target], (periods, 1, 1)),
        capex=spent[origin, target],
        effort=by_migration(capex if effort is None else effort)[origin, target],
        reach=reach[None],
        rows=Rows.of(rows, periods),
    )


def drawn_problem(seed, areas, objective="cost"):
    """Three technologies and three periods; under shortfall, budgets and crews that fall short of the goals."""
    rng = np.random.default_rng(seed)
    reach = np.sort(rng.integers(1, 500, (areas, 3)), axis=1)
    capex, effort = (np.cumsum(rng.integers(1000, 20_000, (areas, 3)) * [0, 1, 1], axis=1) for _ in range(2))
    goals = [share * reach[:, 2].sum() for share in (0.6, 0.75, 0.9)]
    limits = [[0.12 * each[:, 2].sum()] * 3 if objective == "shortfall" else None for each in (capex, effort)]
    return problem_of(reach, capex, goals, *limits, effort, objective)
