"""From a `Problem` to a `Plan`, by any method and over any horizon."""

from collections.abc import Callable

from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.backends import load_pyomo
from fibreplan.solving.clock import Deadline
from fibreplan.solving.horizon import is_rolling, solve_rolling
from fibreplan.solving.loading import load_solvers
from fibreplan.solving.methods import needs_kernel, solve_at_once
from fibreplan.solving.plugins import find_plugin

__all__ = ["load_solvers", "load_solvers_for", "solve"]


def load_solvers_for(problem: Problem, options: SolveOptions, say: Callable[[str], object] | None = None) -> None:
    """Load or compile what this solve will need. A tiny problem mostly needs nothing."""
    if needs_kernel(problem, options):
        load_solvers(say)


def solve(problem: Problem, options: SolveOptions, deadline: Deadline | None = None) -> Plan:
    load_solvers_for(problem, options)
    if options.method in ("exact", "paper") or options.solver != "highs":
        load_pyomo()
    deadline = deadline or Deadline(options.time_limit)
    if options.solver != "highs":
        find_plugin(options.solver)
    if is_rolling(problem, options):
        return solve_rolling(problem, options, deadline)
    return solve_at_once(problem, options, deadline)
