"""Planning each region on its own. `split`, `solve_batch` and `merge` are pure, so that a flow can spread them.

Every region must meet every national goal by itself. It first gets the part of each national budget and capacity
that is its part of the premises. What is left unspent then goes, one region at a time, to those that need more.
A goal or a limit by another column is treated alike, among the regions that its areas lie in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fibreplan.analysis.diagnose import diagnose
from fibreplan.errors import InputError, NoPlanError, OutOfTimeError
from fibreplan.model.plan import Plan, Relaxation
from fibreplan.model.problem import EVERYWHERE, STATE_TYPE, Bools, Floats, Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.solve import load_solvers_for, solve

# Regions travel in at most this many batches, so that hundreds of small ones cost no more tasks than a few.
MAX_BATCHES = 16
# Setting up a solve takes about as long as solving this many areas.
SETUP_AREAS = 500
# The parts of a time limit.
FIRST_ROUND, SECOND_ROUND, BOUND = 0.7, 0.2, 0.1


@dataclass(frozen=True)
class Region:
    """A region's own problem, and where it sits in the national one."""

    name: str
    problem: Problem
    areas: Ints  # [area], in the national problem
    rows: Ints  # [row], in the national problem
    shared: Bools  # [row], whether it is a part of a limit that other regions share


@dataclass(frozen=True)
class Batch:
    """Regions that one task solves in turn."""

    regions: tuple[Region, ...]
    options: SolveOptions  # with the batch's part of the time limit

    @property
    def label(self) -> str:
        first, last = self.regions[0].name, self.regions[-1].name
        return first if len(self.regions) == 1 else f"{len(self.regions)} regions, {first} to {last}"


# A region without a plan does not end the first round: it may have one with more money.
Outcome = Plan | NoPlanError


def split(problem: Problem, options: SolveOptions) -> list[Batch]:
    """The regions, in batches of about equal work. Areas without a region make one more."""
    if (problem.region[0] == EVERYWHERE).all():
        raise InputError("partition_by is region, but no area has a region. Add a region column, or remove that key.")
    regions = [_region(problem, index) for index in np.unique(problem.region[0]).tolist()]
    work = np.array([_work(region) for region in regions])
    share = work / work.sum()
    number = np.arange(len(work)) if len(work) <= MAX_BATCHES else (MAX_BATCHES * (share.cumsum() - share)).astype(int)
    return [
        Batch(
            tuple(regions[index] for index in np.flatnonzero(number == batch)),
            options.model_copy(update={"time_limit": _part(options, FIRST_ROUND * share[number == batch].sum())}),
        )
        for batch in np.unique(number)
    ]


def solve_batch(batch: Batch) -> list[Outcome]:
    for region in batch.regions:
        load_solvers_for(region.problem, batch.options)
    deadline, work = Deadline(batch.options.time_limit), [_work(region) for region in batch.regions]
    return [
        _try(region.problem, batch.options, deadline.share(work[index] / sum(work[index:])))
        for index, region in enumerate(batch.regions)
    ]


def merge(problem: Problem, options: SolveOptions, batches: Sequence[Batch], solved: Sequence[list[Outcome]]) -> Plan:
    """Hand on what was left unspent, join the regions' plans, and measure the whole against the national bound."""
    relaxation = relax(problem, Deadline(_part(options, BOUND)))  # raises if the nation has no plan either
    regions = [region for batch in batches for region in batch.regions]
    plans = _hand_on_unspent(problem, options, regions, [outcome for outcomes in solved for outcome in outcomes])
    paths = np.empty((problem.periods, problem.areas), dtype=STATE_TYPE)
    for region, plan in zip(regions, plans, strict=True):
        paths[:, region.areas] = plan.paths
    return _national_plan(problem, options, paths, plans, relaxation)


def _region(problem: Problem, index: int) -> Region:
    is_inside, rows = problem.region[0] == index, problem.rows
    areas = np.flatnonzero(is_inside)
    counts = problem.in_regions(is_inside.astype(float))[rows.region]  # [row], how many of these areas it covers
    premises = problem.in_regions(problem.premises * is_inside)[rows.region]
    is_own = (rows.region != EVERYWHERE) & (counts == problem.in_regions(np.ones(problem.areas))[rows.region])
    share = np.where(is_own, 1.0, premises / np.maximum(problem.in_regions(problem.premises)[rows.region], 1))
    kept = np.flatnonzero((counts > 0) & (~rows.is_goal | (share > 0)))
    own = replace(
        rows[kept],
        region=np.where(counts == len(areas), EVERYWHERE, rows.region)[kept],
        limit=(rows.limit * share)[kept],
        spent=np.zeros(len(kept)),
        scale=np.where(share > 0, rows.scale * share, 1.0)[kept],
    )
    name = "areas without a region" if index == EVERYWHERE else problem.regions[index].name
    return Region(name, problem.subset(areas, own), areas, kept, (~is_own & ~rows.is_goal)[kept])


def _work(region: Region) -> int:
    return region.problem.areas + SETUP_AREAS


def _part(options: SolveOptions, fraction: float) -> float | None:
    return None if options.time_limit is None else options.time_limit * float(fraction)


def _try(problem: Problem, options: SolveOptions, deadline: Deadline) -> Outcome:
    try:
        return solve(problem, options, deadline)
    except NoPlanError as error:
        return error


def _hand_on_unspent(
    problem: Problem, options: SolveOptions, regions: list[Region], outcomes: list[Outcome]
) -> list[Plan]:
    """The second round: first the regions without a plan, then those that miss a goal or could earn more."""
    deadline, unspent = Deadline(_part(options, SECOND_ROUND)), problem.rows.limit.copy()
    for region, outcome in zip(regions, outcomes, strict=True):
        unspent[region.rows] -= _spent(region, outcome)
    plans: dict[int, Plan] = {}
    for index in sorted(range(len(regions)), key=lambda index: -_need(regions[index], outcomes[index])):
        region, outcome = regions[index], outcomes[index]
        unspent[region.rows] += _spent(region, outcome)
        richer = _with_limits(region, np.maximum(unspent[region.rows], _spent(region, outcome)))
        gains = (richer.rows.limit > region.problem.rows.limit).any()
        if isinstance(outcome, OutOfTimeError) or (gains and isinstance(outcome, NoPlanError)):
            outcome = _try(richer, options, deadline)
        elif isinstance(outcome, Plan) and gains and _need(region, outcome) and not deadline.passed:
            second = _try(richer, options, deadline)
            outcome = second if isinstance(second, Plan) and second.objective < outcome.objective else outcome
        if isinstance(outcome, NoPlanError):
            raise _no_plan(region, richer, options, outcome)
        unspent[region.rows] -= _spent(region, outcome)
        plans[index] = outcome
    return [plans[index] for index in range(len(regions))]


def _spent(region: Region, outcome: Outcome) -> Floats:
    """What a region takes from the national limits, by its own rows. One without a plan still owes its least work."""
    if isinstance(outcome, NoPlanError):
        return np.minimum(region.problem.rows.limit, 0.0) * region.shared
    return region.problem.activity(outcome.paths) * region.shared


def _need(region: Region, outcome: Outcome) -> float:
    """A region's claim on what is unspent. Nought is none."""
    if isinstance(outcome, NoPlanError):
        return np.inf
    if region.problem.objective == "npv":
        return float(region.problem.premises.sum())
    return region.problem.shortfall(outcome.paths)


def _with_limits(region: Region, left: Floats) -> Problem:
    rows = region.problem.rows
    limit, scale = np.where(region.shared, left, rows.limit), rows.scale
    return replace(region.problem, rows=replace(rows, limit=limit, scale=scale))


def _no_plan(region: Region, richer: Problem, options: SolveOptions, error: NoPlanError) -> NoPlanError:
    if isinstance(error, OutOfTimeError):
        return OutOfTimeError(f"{region.name}: {error}")
    limits = ", even with all the budget and capacity that the others leave" if region.shared.any() else ""
    cause = diagnose(richer, options) if error.status == "infeasible" else error
    return NoPlanError(
        f"With partition_by, every region must meet the goals on its own. No plan was found for {region.name}"
        f"{limits}. Remove partition_by to let other regions make up for it. In that region alone:\n{cause}"
    )


def _national_plan(
    problem: Problem, options: SolveOptions, paths: Ints, plans: list[Plan], relaxation: Relaxation
) -> Plan:
    """A region's bound says nothing of the nation, so the bound is that of the national relaxation."""
    value = problem.value(paths)
    bound = min(max(relaxation.bound, 0.0) if problem.objective == "shortfall" else relaxation.bound, value)
    gap = problem.gap(value, bound)
    loss = {
        "cost": f"costs at most {value - bound:,.0f}",
        "npv": f"gives up at most {value - bound:,.0f} of net present value",
        "shortfall": f"misses at most {100 * (value - bound):.2f} more points of coverage",
    }[problem.objective]
    note = f"Planning {len(plans):,} regions apart {loss} against the national bound, a gap of {gap:.2%}."
    notes = (note, *dict.fromkeys(text for plan in plans for text in plan.notes))
    plan = Plan(paths, "feasible", plans[0].method, value, bound, relaxation, notes)
    if gap <= options.gap:
        return replace(plan, status="optimal")
    return replace(plan, status="time_limit") if any(each.status == "time_limit" for each in plans) else plan
