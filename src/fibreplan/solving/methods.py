"""The methods by name, each solving all of a problem's periods at once."""

from collections.abc import Callable
from importlib import import_module

from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.milp import solve_integer


def exact(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    """The whole flow model, given to the solver."""
    return solve_integer(flow_model, problem, options, deadline, "exact")


def solve_at_once(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    if options.method in ("auto", "exact", "decompose"):
        return exact(problem, options, deadline)
    method: Callable = getattr(import_module(f"fibreplan.solving.{options.method}"), options.method)
    return method(problem, options, deadline)
