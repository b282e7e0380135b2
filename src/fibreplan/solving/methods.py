"""The methods by name, each solving all of a problem's periods at once."""

from collections.abc import Callable
from dataclasses import replace

from fibreplan.errors import OutOfTimeError
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import Method, SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.anneal import anneal
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.method import decompose
from fibreplan.solving.decompose.pricing import is_tiny
from fibreplan.solving.greedy import greedy
from fibreplan.solving.lots.method import solve_with_lots
from fibreplan.solving.milp import solve_integer
from fibreplan.solving.paper import paper
from fibreplan.solving.race import can_race, exact_leads, race

LAST_RESORT_SECONDS = 1.0


def exact(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    """The whole flow model, given to the solver."""
    last_resort = min(deadline.remaining, LAST_RESORT_SECONDS)
    try:
        return solve_integer(flow_model, problem, options, deadline, "exact")
    except OutOfTimeError:
        plan = decompose(problem, options, Deadline(last_resort))
        note = "Method exact found no plan in time, so this one is from a moment of method decompose."
        return replace(plan, status="optimal" if plan.status == "optimal" else "time_limit", notes=(note,))


def auto(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    if auto_is_exact(problem):
        return exact(problem, options, deadline)
    return (race if can_race(problem, options) else decompose)(problem, options, deadline)


def auto_is_exact(problem: Problem) -> bool:
    """The whole model is then solved in a moment."""
    return problem.areas * problem.periods <= tuning.EXACT_SIZE


def needs_kernel(problem: Problem, options: SolveOptions) -> bool:
    """Whether to load the kernel ahead. If not, `decompose` loads it when called, and the clock runs on."""
    if not is_tiny(problem) or options.time_limit or options.method == "decompose":
        return True
    starts_with_exact = auto_is_exact(problem) or (can_race(problem, options) and exact_leads(problem, options))
    return options.method == "auto" and not starts_with_exact


METHODS: dict[Method, Callable[[Problem, SolveOptions, Deadline], Plan]] = {
    "auto": auto,
    "decompose": decompose,
    "exact": exact,
    "paper": paper,
    "greedy": greedy,
    "anneal": anneal,
}


def solve_at_once(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    if problem.lots is not None:
        return solve_with_lots(problem, options, deadline, METHODS[options.method])
    return METHODS[options.method](problem, options, deadline)
