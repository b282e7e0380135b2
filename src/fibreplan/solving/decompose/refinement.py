"""From the relaxation to whole areas: a good plan first, and then better plans and bounds until the gap stalls.

There are three searches, and each is skipped once the gap is closed. With regional rows, the regions are searched one
at a time. Then one tree searches all areas, beside small searches near the best plan. Both go in rounds of growing
work, and end when a round no longer pays. Last, if the gap rules out most arcs, the integer solver tries the rest.

Each search is a generator that yields whenever it may have changed the incumbent, so that one loop decides when to end.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fibreplan.model.flow import flow_model
from fibreplan.model.problem import Ints, leading_on
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.decompose.division import Division, divide
from fibreplan.solving.decompose.incumbent import Incumbent
from fibreplan.solving.decompose.neighbourhoods import Neighbourhoods, Repair
from fibreplan.solving.decompose.pricing import arc_reduced_costs, plain_plans
from fibreplan.solving.decompose.regions import Regions
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.decompose.threads import in_parallel
from fibreplan.solving.decompose.tree import Tree
from fibreplan.solving.milp import run_search
from fibreplan.solving.search import Search


class Refinement:
    """`guide` steers the search for plans, and `proof` bounds the problem itself. They differ under `shortfall`."""

    def __init__(
        self, best: Incumbent, proof: ColumnGeneration, guide: ColumnGeneration, guide_scale: float = 1.0
    ) -> None:
        """`guide_scale` turns the problem's objective into the guide's."""
        self.best, self._deadline = best, best.deadline
        self._proof, self._guide, self._guide_scale = proof, guide, guide_scale
        self._is_blended = proof is not guide
        self._guide_areas = Subproblem.whole(guide.problem, guide.prices)

    def run(self, options: SolveOptions, work: float = math.inf) -> None:
        """Search until the gap is closed or has stalled, or each search has done about this much `work`."""
        best = self.best
        for _ in self._steps(options, work / tuning.SECOND):
            if best.done:
                break
        if best.paths is None:
            for paths in plain_plans(best.problem):
                best.consider(paths)

    def _steps(self, options: SolveOptions, seconds: float) -> Iterator[None]:
        quick = math.isfinite(seconds)
        division = divide(self.best.problem)
        if division:
            yield from self._by_region(division, [seconds] if quick else tuning.REGIONAL_ROUNDS)
        if not division or self._can_afford_one_tree():
            affordable = np.count_nonzero(np.cumsum(tuning.WHOLE_ROUNDS) <= seconds)
            yield from self._together(tuning.WHOLE_ROUNDS[:affordable])
        if self.best.paths is None or not (quick or self._is_within(2 * tuning.WHOLE_LEAST_GAP)):
            self._by_solver(options.solver)
            yield

    def _can_afford_one_tree(self) -> bool:
        problem = self.best.problem
        root_work = 20 * len(problem.rows) ** 2 * (problem.areas + tuning.NEAR_PATHS)
        seconds = tuning.LOOSE_ROOT_SECONDS if self.best.gap > tuning.LOOSE_GAP else tuning.ROOT_SECONDS
        return root_work <= seconds * tuning.SECOND

    @cached_property
    def _proof_areas(self) -> Subproblem:
        return Subproblem.whole(self._proof.problem, self._proof.prices) if self._is_blended else self._guide_areas

    def _by_region(self, division: Division, rounds: Sequence[float]) -> Iterator[None]:
        best, scale = self.best, self._guide_scale
        guide = Regions(self._guide, self._guide_areas, division, self._deadline)
        best.consider(guide.plan(0, scale * best.absolute_gap))
        yield
        proof = Regions(self._proof, self._proof_areas, division, self._deadline) if self._is_blended else guide
        for seconds, least_gap in zip(rounds, tuning.REGIONAL_LEAST_GAPS, strict=False):
            gap_before = best.gap
            work, absolute_gap = seconds * tuning.SECOND, best.absolute_gap / 2
            if self._is_blended:
                yield from self._price_regions(guide, work, absolute_gap, is_proof=False)
            yield from self._price_regions(proof, work, absolute_gap, is_proof=True)
            best.consider(guide.plan(work, scale * absolute_gap))
            yield
            if best.paths is not None:
                best.consider(guide.polish(best.paths, work, scale * absolute_gap))
                yield
            if self._stalled(gap_before * (1 - tuning.REGIONAL_PROGRESS), least_gap, even_if_loose=seconds > 1):
                return

    def _price_regions(self, regions: Regions, work: float, absolute_gap: float, is_proof: bool) -> Iterator[None]:
        """Move the national prices for as long as that raises the regions' bound."""
        best = self.best
        scale = 1.0 if is_proof else self._guide_scale
        bounds = [-math.inf, -math.inf]
        for _ in range(tuning.PRICE_ROUNDS):
            bounds.append(max(regions.bound(work / 3, scale * absolute_gap), bounds[-1]))
            best.prove(bounds[-1] if is_proof else -math.inf)
            yield
            to_close = scale * min(best.value - best.bound, best.gap_base * tuning.LOOSE_GAP)
            if regions.promised_rise < tuning.PRICE_PROMISE * to_close:
                return
            if bounds[-1] - bounds[-3] < tuning.PRICE_PROGRESS * to_close:
                return

    def _together(self, rounds: Sequence[float]) -> Iterator[None]:
        best, deadline, scale = self.best, self._deadline, self._guide_scale
        guide = Tree(self._guide_areas, self._guide.prices)
        best.consider(self._search_on(guide, 0, scale * best.absolute_gap))
        if not self._is_blended:
            best.prove(guide.bound)
        yield
        proofs = [Tree(self._proof_areas, self._proof.prices) if self._is_blended else guide]
        near = Neighbourhoods(self._guide_areas, guide.prices)
        repair = Repair(self._guide_areas, guide.prices)
        for seconds in rounds:
            gap_before, work = best.gap, seconds * tuning.SECOND
            if seconds == tuning.RACE_START and rounds[-1] > tuning.RACE_END:
                proofs.append(proofs[0].rival())
            searches: list[Callable[[], Ints | None]] = []
            if best.paths is None:
                searches.append(partial(repair.mend, work, deadline))
            else:
                searches.append(partial(near.improve, best.paths, scale * (best.value - best.bound), work, deadline))
            searches += [partial(self._search_on, tree, work, best.absolute_gap) for tree in proofs]
            if self._is_blended:
                searches.append(partial(self._search_on, guide, work, scale * best.absolute_gap))
            for paths in in_parallel(searches):
                best.consider(paths)
            leader = max(proofs, key=lambda tree: tree.bound)
            best.prove(leader.bound)
            yield
            if seconds >= tuning.RACE_END:
                proofs = [leader]
            expected_gap, least_gap = gap_before * (1 - tuning.WHOLE_PROGRESS), seconds * tuning.WHOLE_LEAST_GAP
            stalled = self._stalled(expected_gap, least_gap, even_if_loose=seconds > 2 * tuning.PATIENCE)
            if leader.finished or (stalled and seconds >= tuning.PATIENCE):
                return

    def _search_on(self, tree: Tree, work: float, absolute_gap: float) -> Ints | None:
        if self.best.paths is not None:
            tree.start_from(self.best.paths)
        tree.run(work, absolute_gap, self._deadline)
        return tree.paths

    def _stalled(self, expected_gap: float, least_gap: float, even_if_loose: bool) -> bool:
        gap = self.best.gap
        return self._is_within(least_gap) or (gap >= expected_gap and (gap <= tuning.LOOSE_GAP or even_if_loose))

    def _is_within(self, least_gap: float) -> bool:
        """Whoever asks for less than the usual gap finds a smaller one worth the wait."""
        return self.best.gap < least_gap * min(self.best.target / SolveOptions().gap, 1)

    def _by_solver(self, solver: str) -> None:
        """Reduced-cost fixing: no plan is nearer to the relaxation's bound than the reduced cost of any of its arcs."""
        best, problem = self.best, self.best.problem
        if problem.areas > tuning.SOLVER_ARCS:
            return
        most = best.value - self._proof.bound + 1e-9 * best.gap_base
        reduced_costs = arc_reduced_costs(problem, self._proof.prices)
        kept = np.isfinite(reduced_costs) & (reduced_costs <= most)
        leading_on(problem.origin, problem.target, problem.states, kept)
        if kept.sum() - problem.periods * problem.areas > tuning.SOLVER_ARCS:
            return
        search = Search(
            flow_model,
            replace(problem, cost=np.where(kept, problem.cost, np.inf)),
            solver,
            self._deadline,
            absolute_gap=best.absolute_gap,
            good_enough=best.bound + best.absolute_gap,
            nodes=max(tuning.SOLVER_WORK // int(kept.sum()), tuning.LEAST_SOLVER_NODES),
            start=best.paths,
        )
        outcome = run_search(search)
        best.timed_out |= outcome.timed_out
        best.consider(outcome.paths)
        best.prove(outcome.bound)
