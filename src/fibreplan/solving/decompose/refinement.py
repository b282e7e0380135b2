"""From the relaxation to whole areas: round, repair, then search ever wider cores while the gap keeps closing."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError
from fibreplan.model.flow import flow_model
from fibreplan.model.problem import Bools, Floats, Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.alternatives import Alternatives, all_paths, cheapest_alternatives
from fibreplan.solving.decompose.beam import Beam, beam_search
from fibreplan.solving.decompose.core import Core, arcs_of, make_core
from fibreplan.solving.decompose.exchange import exchange
from fibreplan.solving.decompose.pricing import detours
from fibreplan.solving.decompose.recovery import recover
from fibreplan.solving.decompose.regions import RegionalSearch
from fibreplan.solving.decompose.relaxation import ColumnGeneration, relaxed_for
from fibreplan.solving.milp import NO_PLAN, OUT_OF_TIME, run_search
from fibreplan.solving.search import Search

# Numbers of alternatives: offered to the local search, in the first core, and in the widest.
EXCHANGE_SIZES, FIRST_CORE, WIDEST_CORE = (150, 60, 400), 40, 20_000
# Beam search gets cores of these many alternatives, this many paths an area, and a width of this over its paths.
BEAM_CORES, BEAM_PATHS, BEAM_WORK = (100, 60, 100, 200), 16, 1_000_000
# After the first core, a problem with no more hopeful arcs than this is searched whole, which can raise the bound.
SMALL_PROBLEM = 2500
# A core's search may take this many nodes times arcs.
WORK = 50_000
# The gap has stalled when this many cores in a row each closed less than this share of it.
PATIENCE, PROGRESS = 2, 0.1


class Refinement:
    """The best plan and the best bound so far. `guide` steers the search; `proof` bounds the problem itself."""

    def __init__(
        self,
        problem: Problem,
        proof: ColumnGeneration,
        guide: ColumnGeneration,
        options: SolveOptions,
        deadline: Deadline,
    ) -> None:
        self.problem, self.options, self.deadline = problem, options, deadline
        self._proof, self._guide = proof, guide
        self.paths: Ints | None = None
        self.value, self.bound, self.timed_out = math.inf, proof.bound, False
        self._rounding = recover(guide.problem, guide.blend(), guide.units)

    @cached_property
    def _detours(self) -> Floats:
        return detours(self._guide.problem, self._guide.prices)

    @cached_property
    def _proof_detours(self) -> Floats:
        return self._detours if self._guide.problem is self.problem else detours(self.problem, self._proof.prices)

    @property
    def gap(self) -> float:
        return math.inf if self.paths is None else self.problem.gap(self.value, self.bound)

    @property
    def done(self) -> bool:
        if self.gap <= self.options.gap + 1e-10:
            return True
        self.timed_out |= self.deadline.passed
        return self.deadline.passed

    def consider(self, paths: Ints | None) -> None:
        if paths is not None and (value := self.problem.value(paths)) < self.value and self.problem.allows(paths):
            self.paths, self.value = paths, value

    def alternatives(self, count: int) -> Alternatives:
        rounding = self._rounding
        return rounding.split + cheapest_alternatives(rounding.paths, self._detours, count)

    def repair(self) -> None:
        """Look for a plan near the rounded one by local search."""
        guide, start = self._guide, self._rounding.paths
        for count in EXCHANGE_SIZES:
            # Past the deadline a moment's repair is still the quickest way to a good plan.
            moment = Deadline(max(self.deadline.remaining, 0.5))
            self.consider(exchange(guide.problem, start, self.alternatives(count), guide.prices, moment))
            if self.done:
                return

    def comb(self) -> None:
        """Beam-search a few cores: on a few hundred areas that beats the integer solver's first seconds."""
        guide = self._guide
        for seed, count in enumerate(BEAM_CORES):
            if self.done:
                return
            core, complete = self.core(count)
            small = replace(
                core.problem,
                objective=guide.problem.objective,
                rows=replace(core.problem.rows, weight=guide.problem.rows.weight),
            )
            offered, left_out = all_paths(small.start, detours(small, guide.prices), BEAM_PATHS)
            ceiling = math.inf if self.paths is None else small.value(self.paths[:, core.areas])
            beam = Beam(width=min(BEAM_WORK // len(offered.area), 10_000), prices=256, seed=seed)
            found = beam_search(offered.menu(small), small.rows, guide.prices, ceiling, beam, self.deadline)
            for choice in found.choices:
                self.consider(core.whole(offered.paths[:, choice]))
            if complete and guide.problem is self.problem:
                self.bound = max(
                    self.bound, min(found.bound + core.offset, self._proof.bound + left_out.min(), self.value)
                )

    def by_region(self) -> None:
        """Solve each region in whole areas: the guide's problem for plans, and the problem itself for a bound."""
        for relaxed in dict.fromkeys([self._guide, self._proof]):
            if self.done:
                return
            tolerance = max(self.options.gap, 1e-5) * relaxed.problem.gap_base(relaxed.bound, relaxed.bound) / 4
            for progress in RegionalSearch(relaxed, self._rounding.paths, self.deadline).run(tolerance):
                if relaxed is self._proof and (progress.bound < math.inf or self.paths is None):
                    self.bound = max(self.bound, min(progress.bound, self.value))
                if relaxed is self._guide or self.paths is None:
                    self.consider(progress.paths)
                    if progress.national is not None and len(progress.national.rows) and not self.done:
                        self.consider(self._quick_plan(progress.national))
                if self.done:
                    return

    def _quick_plan(self, problem: Problem) -> Ints | None:
        try:
            relaxed = relaxed_for(problem, self.options.gap, self.deadline)
        except InfeasibleError:
            return None
        quick = Refinement(
            problem, relaxed, relaxed, self.options.model_copy(update={"gap": self.options.gap / 4}), self.deadline
        )
        quick.repair()
        return quick.paths

    def widen(self) -> None:
        """Search cores until the gap is closed or has stalled."""
        count, idle = FIRST_CORE, 0
        while not self.done and idle < PATIENCE and count <= WIDEST_CORE:
            before = self.gap
            core, complete = self.core(count, whole_up_to=0 if count == FIRST_CORE else SMALL_PROBLEM)
            self._search(core, complete)
            if complete:
                return
            idle = idle + 1 if self.gap > (1 - PROGRESS) * before else 0
            count *= 2 if self.paths is not None else 4

    def core(self, count: int, whole_up_to: int = 0) -> tuple[Core, bool]:
        """A core of about `count` alternatives, and whether it holds every plan that could beat the best."""
        problem, rounding = self.problem, self._rounding
        hopeful = self._hopeful()
        around = rounding.paths if self.paths is None else self.paths
        if hopeful.sum() - problem.periods * problem.areas <= max(2 * problem.periods * count, whole_up_to):
            return make_core(problem, around, hopeful), True
        differs = np.flatnonzero((around != rounding.paths).any(axis=0))
        arcs = arcs_of(problem, self.alternatives(count) + Alternatives(differs, rounding.paths[:, differs]))
        if self.paths is None:
            # With every arc open to the split areas, rounding up keeps the goals and staying put the budget.
            arcs[..., rounding.split.area] = True
        return make_core(problem, around, arcs & hopeful), False

    def _hopeful(self) -> Bools:
        """A plan costs at least the relaxation's bound plus its detours, which rules out most arcs."""
        room = self.value - self._proof.bound + 1e-9 * self.problem.gap_base(self.bound, self.bound)
        return np.isfinite(self._proof_detours) & (self._proof_detours <= room)

    def search_for(self, core: Core, effort: int = 1) -> Search:
        nodes = max(effort * WORK // int(np.isfinite(core.problem.cost).sum()), 20)
        start = None if self.paths is None else self.paths[:, core.areas]
        return Search(flow_model, core.problem, self.options.solver, self.deadline, nodes=nodes, start=start)

    def _search(self, core: Core, complete: bool) -> None:
        allowed = 0.999 * self.options.gap * self.problem.gap_base(self.bound, self.bound)
        search = self.search_for(core, effort=4 if complete else 1)
        outcome = run_search(
            replace(
                search,
                absolute_gap=allowed if complete else allowed / 4,
                good_enough=self.bound + allowed - core.offset,
            )
        )
        self.timed_out |= outcome.timed_out
        self.consider(None if outcome.paths is None else core.whole(outcome.paths))
        if complete and (outcome.bound < math.inf or self.paths is None):
            self.bound = max(self.bound, min(outcome.bound + core.offset, self.value))

    def result(self) -> Ints:
        """The best plan, or the reason that there is none."""
        if self.paths is not None:
            return self.paths
        if self.bound == math.inf:
            raise InfeasibleError(NO_PLAN)
        if self.timed_out:
            raise OutOfTimeError(OUT_OF_TIME)
        raise NoPlanError(
            "No plan was found, and none was proved impossible: the rules leave room only for splitting areas, "
            "or next to none. Ease a goal or a limit slightly, or search every plan with method exact."
        )
