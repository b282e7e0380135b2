"""A core: some areas, free to take some of their arcs, while every other area keeps to its path."""

from dataclasses import dataclass, replace

import numpy as np

from fibreplan.model.problem import Bools, Ints, Problem
from fibreplan.solving.decompose.alternatives import Alternatives


@dataclass(frozen=True)
class Core:
    """A small problem inside a large one."""

    problem: Problem
    areas: Ints
    around: Ints  # [period, area] of the whole problem
    offset: float  # the whole problem's objective less the core's

    def whole(self, paths: Ints) -> Ints:
        merged = self.around.copy()
        merged[:, self.areas] = paths
        return merged


def arcs_of(problem: Problem, offered: Alternatives) -> Bools:
    """The arcs that some paths take, as [period, from, to, area]."""
    arcs = np.zeros((problem.periods, problem.states, problem.states, problem.areas), dtype=np.bool_)
    origins = np.concatenate([problem.start[None, offered.area], offered.paths[:-1]])
    arcs[np.arange(problem.periods)[:, None], origins, offered.paths, offered.area] = True
    return arcs


def make_core(problem: Problem, around: Ints, arcs: Bools) -> Core:
    """The core of the areas to which `arcs` gives a choice. Their paths in `around` stay on offer."""
    arcs = arcs | arcs_of(problem, Alternatives(np.arange(problem.areas), around))
    choice = arcs.sum(axis=(0, 1, 2)) > problem.periods
    choice[0] |= not choice.any()  # a model needs a variable
    areas = np.flatnonzero(choice)
    small = problem.subset(areas, problem.rows_left(around, areas))
    held = float(problem.path_objectives(around)[~choice].sum())
    return Core(
        replace(small, cost=np.where(arcs[..., areas][:, problem.origin, problem.target], small.cost, np.inf)),
        areas,
        around,
        held,
    )
