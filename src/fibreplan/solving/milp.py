"""Solving a whole formulation as one integer program, on any solver, within the time limit."""

import math
from dataclasses import replace

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError, SolverError
from fibreplan.model.formulation import Formulate
from fibreplan.model.plan import Plan, Status
from fibreplan.model.problem import Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.backends import run_here
from fibreplan.solving.clock import Deadline
from fibreplan.solving.isolated import run_isolated
from fibreplan.solving.search import Outcome, Search, Tell
from fibreplan.solving.solve_log import report

# Up to this many arcs a model builds in a moment and HiGHS and GLPK keep to their own time limits.
TRUSTED_ARCS = 10_000
# Among plans of one shortfall above zero, proving the cheapest can take far longer than finding it.
THEN_COST_NODES = 500
NO_PLAN = "No plan meets the rules."


def out_of_time(method: str) -> OutOfTimeError:
    other = "" if method == "decompose" else ", or use method decompose"
    return OutOfTimeError(f"No plan was found in time, and none was proved impossible. Raise time_limit{other}.")


def open_arcs(problem: Problem) -> int:
    return int(np.isfinite(problem.cost).sum())


def run_search(search: Search, tell: Tell | None = None) -> Outcome:
    """Run a search. The paths that come back, if any, keep every row to the evaluator's tolerance."""
    problem = search.problem
    outcome = latest = _run_in_time(search, tell)
    rows, margin = problem.rows, 1e-7
    while latest.paths is not None and not problem.allows(latest.paths):
        if margin > 1e-4 or not (broken := rows.broken(problem.activity(latest.paths))).any():
            return replace(outcome, paths=None)
        # The solver's tolerance let a row slip. Ask again with room to spare, but keep the first bound.
        rows = replace(rows, limit=rows.limit - broken * problem.rows.sign * margin * rows.scale)
        latest = _run_in_time(replace(search, problem=replace(problem, rows=rows), start=None))
        margin *= 10
    return replace(latest, bound=outcome.bound)


def _run_in_time(search: Search, tell: Tell | None = None) -> Outcome:
    if search.deadline.passed:
        return Outcome(timed_out=True)
    limited = math.isfinite(search.deadline.remaining)
    if limited and (search.solver not in ("highs", "glpk") or open_arcs(search.problem) > TRUSTED_ARCS):
        return run_isolated(search, tell)
    return run_here(search, tell)


def whole_search(formulate: Formulate, problem: Problem, options: SolveOptions, deadline: Deadline) -> Search:
    """A search to the gap that was asked for. A solver takes its own gap of the objective, whatever that means."""
    if problem.objective != "shortfall" or not problem.rows.is_goal[problem.rows.is_soft].all():
        return Search(formulate, problem, options.solver, deadline, relative_gap=options.gap)
    standing = max(problem.shortfall(np.tile(problem.start, (problem.periods, 1))), 1e-12)
    least_coverage = max(float(problem.rows.weight @ problem.rows.limit) - standing, 0.0)
    relative = min(options.gap * least_coverage / standing, 0.5)
    return Search(formulate, problem, options.solver, deadline, relative, options.gap * least_coverage)


def solve_integer(
    formulate: Formulate, problem: Problem, options: SolveOptions, deadline: Deadline, method: str
) -> Plan:
    """Solve the whole problem in one formulation, which must be a module-level function."""
    search = whole_search(formulate, problem, options, deadline.share(0.9 if problem.objective == "shortfall" else 1))
    outcome = run_search(search, _teller(problem))
    if outcome.paths is None:
        raise failure(outcome, options.solver, method)

    paths, timed_out = outcome.paths, outcome.timed_out
    if problem.objective == "shortfall":
        cheaper = then_cost(replace(search, deadline=deadline, relative_gap=options.gap), paths)
        paths, timed_out = paths if cheaper.paths is None else cheaper.paths, timed_out or cheaper.timed_out
    return proved_plan(problem, paths, outcome.bound, options.gap, timed_out, method)


def _teller(problem: Problem) -> Tell:
    value, bound = math.inf, -math.inf

    def tell(news: Outcome) -> None:
        nonlocal value, bound
        value, bound = value if news.paths is None else problem.value(news.paths), max(bound, news.bound)
        report(problem, value, min(bound, value))

    return tell


def then_cost(search: Search, paths: Ints) -> Outcome:
    """A cheaper plan whose shortfall is no larger than that of `paths`, if the search finds one."""
    problem, shortfall = search.problem, search.problem.shortfall(paths)
    if shortfall <= 1e-12:
        second, nodes = hardened(problem), search.nodes
    else:
        second, nodes = replace(problem, objective="cost", max_shortfall=shortfall), search.nodes or THEN_COST_NODES
    outcome = run_search(replace(search, problem=second, nodes=nodes, start=paths))
    cheaper = outcome.paths is not None and second.value(outcome.paths) < second.value(paths)
    return outcome if cheaper else replace(outcome, paths=None)


def hardened(problem: Problem) -> Problem:
    """The cheapest plan without any shortfall."""
    return replace(problem, objective="cost", rows=replace(problem.rows, weight=np.zeros(len(problem.rows))))


def failure(outcome: Outcome, solver: str, method: str) -> NoPlanError | SolverError:
    """Why a search of the whole problem has no plan."""
    if outcome.bound == math.inf:
        return InfeasibleError(NO_PLAN)
    if outcome.timed_out:
        return out_of_time(method)
    return SolverError(f"The solver {solver} ended without a plan that keeps the rules, and without a reason.")


def proved_plan(problem: Problem, paths: Ints, bound: float, target: float, timed_out: bool, method: str) -> Plan:
    """A plan with its true gap, and the status that goes with it."""
    value = problem.value(paths)
    bound = min(max(bound, 0.0) if problem.objective == "shortfall" else bound, value)
    if not math.isfinite(bound):
        return Plan(paths, "time_limit" if timed_out else "feasible", method, value)
    status: Status = "time_limit" if timed_out else "stalled"
    proved = problem.gap(value, bound) <= target + 1e-9
    return Plan(paths, "optimal" if proved else status, method, value, bound)
