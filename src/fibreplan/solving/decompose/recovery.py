"""From the master's mix of group plans to paths that split only a few areas.

The shortest paths at the final prices will not do: under budgets thousands of areas tie on timing, and would all
choose the same period. So each group that the master mixes is cut into smaller ones with the same plans on offer,
and the master is solved again. A basic solution mixes no more groups than there are rows, so this ends quickly.
"""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import Ints, Problem
from fibreplan.solving.decompose.alternatives import Alternatives
from fibreplan.solving.decompose.groups import row_regions
from fibreplan.solving.decompose.master import Master, Scopes
from fibreplan.solving.decompose.relaxation import Blend, Units

PARTS = 12


@dataclass(frozen=True)
class Rounding:
    """The relaxation's plan with each split area on its heaviest path."""

    paths: Ints  # [period, area]
    split: Alternatives  # the other paths of the split areas


def recover(problem: Problem, blend: Blend, units: Units) -> Rounding:
    paths = np.zeros((problem.periods, problem.areas), dtype=np.int8)
    while True:
        mixed = _settle(blend, paths)
        if all(len(areas) == 1 for areas, _ in mixed):
            break
        blend = _remix(problem, paths, mixed, units)
    split = [areas[0] for areas, options in mixed for _ in options[1:]]
    others = [option[:, 0] for _, options in mixed for option in options[1:]]
    other_paths = np.array(others, dtype=np.int8).reshape(-1, problem.periods).T
    return Rounding(paths, Alternatives(np.array(split, dtype=int), other_paths))


def _settle(blend: Blend, paths: Ints) -> list[tuple[Ints, Ints]]:
    """Write each group's heaviest plan into `paths`. Returns the areas on which its plans differ, with those plans."""
    plans: dict[int, list[int]] = {}
    for column in np.argsort(-blend.weights, kind="stable").tolist():
        plans.setdefault(int(blend.group[column]), []).append(column)
    mixed = []
    for columns in plans.values():
        areas = blend.areas[columns[0]]
        paths[:, areas] = blend.paths[columns[0]]
        if len(columns) > 1:
            options = np.stack([blend.paths[column] for column in columns])
            differs = (options != options[0]).any(axis=(0, 1))
            if differs.any():
                mixed.append((areas[differs], options[:, :, differs]))
    return mixed


def _remix(problem: Problem, paths: Ints, mixed: list[tuple[Ints, Ints]], units: Units) -> Blend:
    """Cut the mixed groups into parts, and mix again with every other area held still."""
    parts = [
        (areas[part], options[:, :, part])
        for areas, options in mixed
        for part in np.array_split(np.arange(len(areas)), min(PARTS, len(areas)))
    ]
    group = np.array([number for number, (_, options) in enumerate(parts) for _ in options])
    areas = [parts[number][0] for number in group]
    plans = [plan for _, options in parts for plan in options]

    offered = problem.subset(np.concatenate(areas), problem.rows)
    offered_paths, firsts = np.concatenate(plans, axis=1), np.cumsum([0, *map(len, areas[:-1])])
    costs = offered.path_objectives(offered_paths)
    totals = np.add.reduceat(offered.quantities(offered_paths), firsts, axis=2)

    rows = problem.rows_left(paths, np.concatenate([areas for areas, _ in mixed]))
    regions = row_regions(problem)[[areas[0] for areas, _ in parts]]
    # These few areas are small beside the whole, so the master is scaled to them.
    share = max(offered.premises.sum() / max(problem.premises.sum(), 1) / 2, 1e-3)
    master = Master(rows, len(parts), units.rows * share, units.cost * share, units.penalties)
    master.add(Scopes(rows, regions).columns(group, np.add.reduceat(costs, firsts), totals))
    weights = master.solve().weights
    used = np.flatnonzero(weights > 1e-9)
    return Blend([areas[each] for each in used], [plans[each] for each in used], group[used], weights[used])
