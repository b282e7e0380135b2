"""The methods by name, each solving all of a problem's periods at once."""

from collections.abc import Callable
from dataclasses import replace

from fibreplan.errors import OutOfTimeError
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import Method, SolveOptions
from fibreplan.solving.anneal import anneal
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.method import decompose
from fibreplan.solving.greedy import greedy
from fibreplan.solving.milp import solve_integer
from fibreplan.solving.paper import paper

# Up to this many areas times periods the whole model is solved in a moment.
AUTO_EXACT_SIZE = 30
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
    small = problem.areas * problem.periods <= AUTO_EXACT_SIZE
    return (exact if small else decompose)(problem, options, deadline)


METHODS: dict[Method, Callable[[Problem, SolveOptions, Deadline], Plan]] = {
    "auto": auto,
    "decompose": decompose,
    "exact": exact,
    "paper": paper,
    "greedy": greedy,
    "anneal": anneal,
}


def solve_at_once(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    return METHODS[options.method](problem, options, deadline)
