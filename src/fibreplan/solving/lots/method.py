"""A problem with lots, from top to bottom. The package's own description has the steps."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fibreplan.errors import InfeasibleError, InputError, NoPlanError, OutOfTimeError
from fibreplan.model.calendars import held_to
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Floats, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.incumbent import Incumbent
from fibreplan.solving.decompose.method import decompose
from fibreplan.solving.lots.choice import choose_calendars
from fibreplan.solving.lots.relaxation import LotRelaxation
from fibreplan.solving.milp import hardened, open_arcs, proved_plan, run_search, solve_integer, then_cost, whole_search
from fibreplan.solving.solve_log import watched
from fibreplan.text.messages import listing, quoted

Method = Callable[[Problem, SolveOptions, Deadline], Plan]

# Each try at the calendars: how many of them each lot is offered, how many all lots are for each row with a price,
# the nodes of the integer program, and how many times its cap it pays for missing a row.
TRIES = ((4, 4, 50, 4.0), (8, 12, 300, 40.0), (16, 40, 500, 4000.0))
LEAST_ON_OFFER = 200
# A problem of up to so many arcs then goes whole to the integer solver, for so many nodes times arcs.
WHOLE_ARCS, WHOLE_WORK = 20_000, 3_000_000


def refuse_lots(problem: Problem, way: str, instead: str) -> None:
    """Raises InputError if the problem has lots."""
    if problem.lots is not None:
        raise InputError(f"{way} cannot keep lots together. Use {instead}, or leave out lots.")


def solve_with_lots(problem: Problem, options: SolveOptions, deadline: Deadline, method: Method) -> Plan:
    """`method` is the one for areas. Lots that are under way get more periods if there is no plan otherwise."""
    assert problem.lots is not None
    if options.method not in ("auto", "decompose", "exact"):
        refuse_lots(problem, f"Method {options.method}", "method auto")
    lots, afresh, free = problem.lots, problem.lots.afresh(), replace(problem, lots=None)
    with watched(None):
        without_lots = _without_lots(free, options, deadline.share(0.3), method)
    can_ease = (afresh.left > lots.left)[:, np.array(lots.names) != ""].any()
    try:
        plan = _solve(problem, options, deadline.share(0.7 if can_ease else 1), without_lots)
    except NoPlanError as error:
        if isinstance(error, OutOfTimeError) or not can_ease:
            raise
        plan = _solve(replace(problem, lots=afresh), options, deadline, without_lots)
        plan = replace(plan, notes=(*plan.notes, *_extra_periods(problem, plan)))
    return replace(plan, without_lots=min(without_lots.objective, plan.objective))


def _extra_periods(problem: Problem, plan: Plan) -> list[str]:
    assert problem.lots is not None
    overrun = problem.lots.overrun(problem.calendars(plan.paths))
    names = [quoted(problem.lots.names[lot]) for lot in np.flatnonzero(overrun)]
    note = "No plan was found in which the lots that are ordered or built keep their periods. These get another:"
    return [f"{note} {listing(names)}."] if names else []


def _without_lots(problem: Problem, options: SolveOptions, deadline: Deadline, method: Method) -> Plan:
    """A large problem is nearly solved by its first plan, and a longer search would only take the lots' time."""
    if options.method != "exact" and open_arcs(problem) > WHOLE_ARCS:
        try:
            return decompose(problem, options, deadline, tuning.SIDE_WORK)
        except (InfeasibleError, OutOfTimeError):
            raise
        except NoPlanError:
            pass
    return method(problem, options, deadline)


def _solve(problem: Problem, options: SolveOptions, deadline: Deadline, without_lots: Plan) -> Plan:
    is_tiny = problem.areas * problem.periods <= tuning.TINY_SIZE
    if options.method == "exact" or (options.method == "auto" and is_tiny):
        return solve_integer(flow_model, problem, options, deadline, "exact")
    prices = without_lots.relaxation.prices if without_lots.relaxation else None
    return _by_calendars(problem, options, deadline, prices)


def _by_calendars(problem: Problem, options: SolveOptions, deadline: Deadline, prices: Floats | None) -> Plan:
    proof = guide = _relaxed(problem, options, deadline, prices)
    if problem.objective == "shortfall":
        if proof.bound <= 1e-9:
            with contextlib.suppress(NoPlanError):
                met = _by_calendars(hardened(problem), options, deadline.share(tuning.HARD_GOALS_TIME_SHARE), None)
                value = problem.value(met.paths)
                return replace(met, objective=value, bound=0.0, status="optimal", relaxation=proof.relaxation)
        guide = _blended(proof, options, deadline)

    best = Incumbent(problem, proof.bound, options.gap, deadline)
    for attempt in TRIES:
        gap_before = best.gap
        _try_calendars(best, guide, options, *attempt)
        if best.done or (best.paths is not None and best.gap >= 0.8 * gap_before):
            break
    if open_arcs(problem) <= WHOLE_ARCS:
        _search_whole(best, options)
    if best.paths is None and best.bound < math.inf and not best.timed_out:
        raise NoPlanError(
            "No plan was found, and none was proved impossible: the rules leave room only for splitting lots, or next "
            "to none. Use smaller lots, raise lots.campaigns, or ease a goal or a limit."
        )
    plan = proved_plan(problem, best.result(), best.bound, options.gap, best.timed_out, "decompose")
    return replace(plan, relaxation=proof.relaxation)


def _relaxed(problem: Problem, options: SolveOptions, deadline: Deadline, prices: Floats | None) -> LotRelaxation:
    relaxed = LotRelaxation(problem, prices)
    relaxed.run(min(max(0.1 * options.gap, 1e-7), 1e-4), deadline.share(0.5))
    return relaxed


def _blended(proof: LotRelaxation, options: SolveOptions, deadline: Deadline) -> LotRelaxation:
    """The cost, plus the shortfall at a high price: of calendars that come equally near the goals, the cheaper wins."""
    problem = proof.problem
    coverage = max(problem.gap_base(proof.bound, proof.bound), 1e-9)
    price = 10 * max(problem.capex.max(axis=0).sum(), 1.0) / (tuning.COST_WEIGHT * coverage)
    blended = replace(problem, objective="cost", rows=replace(problem.rows, weight=price * problem.rows.weight))
    return _relaxed(blended, options, deadline, price * proof.prices)


def _try_calendars(
    best: Incumbent, guide: LotRelaxation, options: SolveOptions, each: int, by_row: int, nodes: int, severity: float
) -> None:
    """Choose the calendars, and solve the areas under them."""
    problem, rows = best.problem, guide.problem.rows
    size = guide.problem.gap_base(guide.bound, guide.bound)
    guide.add_runners_up(each, within=min(best.gap, 1.0) * size)
    others = max(by_row * int(np.count_nonzero(guide.prices)), LEAST_ON_OFFER)
    penalties = np.where(rows.is_soft, rows.weight, severity * guide.caps)
    calendar = choose_calendars(guide, others, nodes, penalties, 0.5 * options.gap * size, best.deadline.share(0.5))
    held = held_to(problem, guide.calendars.every[..., calendar])
    with watched(None), contextlib.suppress(NoPlanError):
        closely = options.model_copy(update={"gap": options.gap / 4})
        plan = decompose(held, closely, best.deadline.share(0.8), tuning.SIDE_WORK)
        best.consider(plan.paths)
        guide.add_plans(calendar, plan.paths)


def _search_whole(best: Incumbent, options: SolveOptions) -> None:
    """With few lots, splitting one is worth much, so that only branching on them can close the gap."""
    problem = best.problem
    search = whole_search(flow_model, problem, options, best.deadline)
    search = replace(search, nodes=WHOLE_WORK // open_arcs(problem), start=best.paths)
    if not best.done:
        outcome = run_search(search)
        best.timed_out |= outcome.timed_out
        best.consider(outcome.paths)
        best.prove(outcome.bound)
    if problem.objective == "shortfall" and best.paths is not None and problem.areas <= tuning.FEW_AREAS:
        cheaper = then_cost(replace(search, relative_gap=options.gap, absolute_gap=0.0), best.paths).paths
        if cheaper is not None:
            best.paths, best.value = cheaper, problem.value(cheaper)
