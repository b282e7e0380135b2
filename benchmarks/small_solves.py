"""`auto` against `exact` on small problems, and explaining why one has no plan. All times are CPU of every thread."""

import contextlib
import math
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.small_problems import has_ties, small_problem
from fibreplan.analysis.diagnose import diagnose
from fibreplan.analysis.diagnosis import ImpossibleError
from fibreplan.errors import NoPlanError, OutOfTimeError
from fibreplan.model.flow import flow_model
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.backends import load_pyomo
from fibreplan.solving.clock import Deadline
from fibreplan.solving.milp import solve_integer
from fibreplan.solving.solve import load_solvers, solve

EXACT_SECONDS = 10


class Pair(NamedTuple):
    has_ties: bool
    exact: float
    auto: float
    proves_as_much: bool

    @property
    def share_of_bound(self) -> float:
        """`auto` may take three times as long as `exact`, plus a second."""
        return self.auto / (3 * self.exact + 1) if self.proves_as_much else math.inf


class _CpuLimit:
    """A meter that ignores work and reads the CPU's clock, so that a busy machine measures the same."""

    def __init__(self, seconds: float) -> None:
        self._end = time.process_time() + seconds

    @property
    def is_over(self) -> bool:
        return time.process_time() > self._end

    def add(self, work: int) -> None:
        pass


def timed_pairs(seeds: Iterable[int], folder: Path) -> Iterator[Pair]:
    """For the problems that `exact` proves within its seconds."""
    load_solvers()
    load_pyomo()
    options = SolveOptions()
    for seed in seeds:
        problem = small_problem(seed, folder)
        began, limit = time.process_time(), _CpuLimit(EXACT_SECONDS)
        try:
            exact = solve_integer(flow_model, problem, options, Deadline().metered(limit), "exact")
        except OutOfTimeError:
            continue
        if limit.is_over:
            continue
        between = time.process_time()
        auto = solve(problem, options)
        agrees = problem.gap(auto.objective, exact.objective) <= options.gap
        pair = Pair(has_ties(seed), between - began, time.process_time() - between, auto.status == "optimal" and agrees)
        print(f"{seed}: {pair}, by {auto.method}", file=sys.stderr, flush=True)
        yield pair


def explaining_seconds(seeds: Iterable[int], folder: Path) -> Iterator[float]:
    """Proving that a problem of 20 areas has no plan, and working out why. Some seeds have one, and are left out."""
    load_solvers()
    load_pyomo()
    for seed in seeds:
        problem = small_problem(seed, folder, areas=20, possible=False)
        began = time.process_time()
        if isinstance(diagnose(problem, SolveOptions()), ImpossibleError):
            with contextlib.suppress(NoPlanError):
                solve(problem, SolveOptions())
            yield time.process_time() - began
