"""The `paper` method: the printed formulation, given whole to the solver."""

from fibreplan.model.plan import Plan
from fibreplan.model.printed import printed_model
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.milp import solve_integer
from fibreplan.solving.schedule import refuse_pace


def paper(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    """The same optimum as `exact`, but far slower to prove, because equation 4 relaxes to free migrations."""
    refuse_pace(problem, "paper")
    return solve_integer(printed_model, problem, options, deadline, "paper")
