"""From the relaxation to whole areas: a good plan first, and then better plans and bounds until the gap stalls."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fibreplan.model.flow import flow_model
from fibreplan.model.problem import Ints, leading_on
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.decompose.best import Best
from fibreplan.solving.decompose.block import Block
from fibreplan.solving.decompose.groups import row_regions
from fibreplan.solving.decompose.neighbourhoods import Neighbourhoods, Repair
from fibreplan.solving.decompose.pricing import arc_detours, plain_plans
from fibreplan.solving.decompose.regions import Regions
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.decompose.threads import side_by_side
from fibreplan.solving.decompose.tree import SECOND, Tree
from fibreplan.solving.milp import run_search
from fibreplan.solving.search import Search

# The work of each round, in seconds or so. The search of all areas together goes on at least to PATIENCE.
REGIONAL_ROUNDS, WHOLE_ROUNDS, PATIENCE = (1, 2, 4, 8), (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 1.6, 2.0), 0.4
# In the rounds from the first of these to the second, two ways of splitting race for the better bound.
RACE = 0.1, 0.4
# A search has stalled when a round closes less than this share of the gap,
REGIONAL_PROGRESS, WHOLE_PROGRESS = 0.2, 0.04
# or when less gap than this is left: after each regional round, and for each second of another.
REGIONAL_WORTH, WHOLE_WORTH = (4e-4, 3e-3, 5e-3, 5e-3), 2.5e-4
# The national prices move at most so often in a round, and not once two moves have closed less than this share.
PRICE_ROUNDS, PRICE_PROGRESS = 6, 0.02
# A gap above this is worth any search that might close it.
LOOSE = 0.005
# The integer solver gets what is left if that has at most so many arcs, and may take this many nodes times arcs.
FEW_ARCS, SOLVER_WORK = 2500, 200_000


class Refinement:
    """`guide` steers the search for plans, and `proof` bounds the problem itself. They differ under `shortfall`."""

    def __init__(self, best: Best, proof: ColumnGeneration, guide: ColumnGeneration, worth: float = 1.0) -> None:
        """`worth` turns the problem's objective into the guide's."""
        self.best, self._proof, self._guide, self._worth = best, proof, guide, worth
        self._deadline, self._block = best.deadline, Block.whole(guide.problem, guide.prices)

    def run(self, options: SolveOptions, briefly: bool = False) -> None:
        """Search until the gap is closed or has stalled, or `briefly`: for about a second past the first plan."""
        best = self.best
        for _ in self._steps(options, briefly):
            if best.done:
                break
        if best.paths is None:
            for paths in plain_plans(best.problem):
                best.consider(paths)

    def _steps(self, options: SolveOptions, briefly: bool) -> Iterator[None]:
        problem = self.best.problem
        has_regions = len(np.unique(row_regions(problem))) > 1
        if has_regions:
            yield from self._by_region(REGIONAL_ROUNDS[: 1 if briefly else None])
        # The first node of a tree over all the rows takes about this much work.
        first_node = 20 * len(problem.rows) ** 2 * (problem.areas + 1500)
        if not has_regions or first_node <= SECOND * (40 if self.best.gap > LOOSE else 1):
            yield from self._together([seconds for seconds in WHOLE_ROUNDS if seconds <= PATIENCE or not briefly])
        if self.best.paths is None or not (briefly or self._is_within(2 * WHOLE_WORTH)):
            self._by_solver(options.solver)
            yield

    @cached_property
    def _proof_block(self) -> Block:
        return self._block if self._proof is self._guide else Block.whole(self._proof.problem, self._proof.prices)

    def _by_region(self, rounds: Sequence[float]) -> Iterator[None]:
        best = self.best
        guide = proof = Regions(self._guide, self._block, self._deadline)
        best.consider(guide.plan(0, self._worth * best.allowed))
        yield
        if self._proof is not self._guide:
            proof = Regions(self._proof, self._proof_block, self._deadline)
        for seconds, least in zip(rounds, REGIONAL_WORTH, strict=False):
            before, work, slack = best.gap, seconds * SECOND, best.allowed / 2
            for regions in dict.fromkeys([guide, proof]):
                worth, bounds = 1.0 if regions is proof else self._worth, [-math.inf] * 2
                for _ in range(PRICE_ROUNDS):
                    bounds.append(max(regions.bound(work / 3, worth * slack), bounds[-1]))
                    best.prove(bounds[-1] if regions is proof else -math.inf)
                    yield
                    room = worth * min(best.value - best.bound, best.base * LOOSE)
                    if regions.promise < 0.05 * room or bounds[-1] - bounds[-3] < PRICE_PROGRESS * room:
                        break
            best.consider(guide.plan(work, self._worth * slack))
            yield
            if best.paths is not None:
                best.consider(guide.polish(best.paths, work, self._worth * slack))
                yield
            if self._stalled(before * (1 - REGIONAL_PROGRESS), least, seconds > 1):
                return

    def _together(self, rounds: Sequence[float]) -> Iterator[None]:
        best, deadline, worth = self.best, self._deadline, self._worth
        guide = Tree(self._block, self._guide.prices)
        if best.paths is not None:
            guide.start_from(best.paths)
        guide.run(0, worth * best.allowed, deadline)
        best.consider(guide.paths)
        if self._proof is self._guide:
            best.prove(guide.bound)
        yield
        proof = guide if self._proof is self._guide else Tree(self._proof_block, self._proof.prices)
        near, proofs = Neighbourhoods(self._block, guide.prices), [proof]
        repair = Repair(self._block, guide.prices)
        for seconds in rounds:
            before, work = best.gap, seconds * SECOND
            if seconds == RACE[0] and rounds[-1] > RACE[1]:
                proofs.append(proof.rival())
            searches: list[Callable[[], Ints | None]] = [
                partial(self._search_on, tree, work, best.allowed) for tree in proofs
            ]
            if self._proof is not self._guide:
                searches.append(partial(self._search_on, guide, work, worth * best.allowed))
            if best.paths is not None:
                searches.insert(0, partial(near.improve, best.paths, worth * (best.value - best.bound), work, deadline))
            else:
                searches.insert(0, partial(repair.mend, work, deadline))
            for paths in side_by_side(searches):
                best.consider(paths)
            leader = max(proofs, key=lambda tree: tree.bound)
            best.prove(leader.bound)
            yield
            proofs = [leader] if seconds >= RACE[1] else proofs
            stalled = self._stalled(before * (1 - WHOLE_PROGRESS), seconds * WHOLE_WORTH, seconds > 2 * PATIENCE)
            if leader.finished or (stalled and seconds >= PATIENCE):
                return

    def _search_on(self, tree: Tree, work: float, slack: float) -> Ints | None:
        if self.best.paths is not None:
            tree.start_from(self.best.paths)
        tree.run(work, slack, self._deadline)
        return tree.paths

    def _stalled(self, expected: float, least: float, even_if_loose: bool) -> bool:
        gap = self.best.gap
        return self._is_within(least) or (gap >= expected and (gap <= LOOSE or even_if_loose))

    def _is_within(self, least: float) -> bool:
        """Whoever asks for less than the usual gap finds a smaller one worth the wait."""
        return self.best.gap < least * min(self.best.target / SolveOptions().gap, 1)

    def _by_solver(self, solver: str) -> None:
        """A plan costs at least the relaxation's bound plus its detours. If that rules out most arcs, try the rest."""
        best, problem = self.best, self.best.problem
        if problem.areas > FEW_ARCS:
            return
        room = best.value - self._proof.bound + 1e-9 * best.base
        detours = arc_detours(problem, self._proof.prices)
        hopeful = np.isfinite(detours) & (detours <= room)
        leading_on(problem.origin, problem.target, problem.states, hopeful)
        if hopeful.sum() - problem.periods * problem.areas > FEW_ARCS:
            return
        rest = replace(problem, cost=np.where(hopeful, problem.cost, np.inf))
        search = Search(flow_model, rest, solver, self._deadline, absolute_gap=best.allowed, start=best.paths)
        nodes = max(SOLVER_WORK // int(hopeful.sum()), 20)
        outcome = run_search(replace(search, nodes=nodes, good_enough=best.bound + best.allowed))
        best.timed_out |= outcome.timed_out
        best.consider(outcome.paths)
        best.prove(outcome.bound)
