"""One call of an integer solver: what is asked of it, and what comes back."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fibreplan.model.formulation import Formulate
from fibreplan.model.problem import Ints, Problem
from fibreplan.solving.clock import Deadline


@dataclass(frozen=True)
class Search:
    """Solve a formulation of a problem until either gap, the node limit or the deadline is reached."""

    formulate: Formulate
    problem: Problem
    solver: str
    deadline: Deadline
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    good_enough: float = -math.inf  # a value at which to stop, whatever the solver's own bound
    nodes: int | None = None  # limits the work without reading the clock, so that the result repeats
    start: Ints | None = None


@dataclass(frozen=True)
class Outcome:
    """The best paths found, if any, and the solver's bound: infinite when it proved that there are none."""

    paths: Ints | None = None
    bound: float = -math.inf
    timed_out: bool = False
    seconds: float = 0.0  # inside the solver


# Hears of each better plan or bound during a search.
Tell = Callable[[Outcome], None]
