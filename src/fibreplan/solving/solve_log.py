"""The log of a long solve: a line now and then with its best plan and gap."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fibreplan.model.problem import Problem
from fibreplan.text.figures import gap_percent

# Nothing is said in the first seconds. After that a change is told this often, and no change ten times less often.
SECONDS_APART = 3.0


class _Listener:
    def __init__(self, say: Callable[[str], object]) -> None:
        self.say, self._said = say, ""
        self._began = self._spoke = time.monotonic()
        self._best: tuple[Problem | None, float, float] = None, math.inf, -math.inf

    def tell(self, problem: Problem, value: float, bound: float) -> None:
        last_problem, last_value, last_bound = self._best
        if problem is last_problem:  # two methods may be at work on it
            value, bound = min(value, last_value), max(bound, last_bound)
        self._best = problem, value, bound
        silence = time.monotonic() - self._spoke
        if silence < SECONDS_APART:
            return
        line = _state(problem, value, bound)
        if line != self._said or silence >= 10 * SECONDS_APART:
            self._said, self._spoke = line, time.monotonic()
            self.say(f"After {self._spoke - self._began:,.0f} s: {line}")


_listener: ContextVar[_Listener | None] = ContextVar("solve_listener", default=None)


@contextmanager
def watched(say: Callable[[str], object] | None) -> Iterator[None]:
    """Solves in this block give `say` a line now and then. With None they are silent, as side questions should be."""
    token = _listener.set(_Listener(say) if say else None)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(line: str) -> None:
    """Say something at once: to whoever listens, or else in Python's log."""
    listener = _listener.get()
    (listener.say if listener else logging.getLogger(__name__).warning)(line)


def report(problem: Problem, value: float, bound: float) -> None:
    """The best plan's value and the best bound, both as they are minimised, and infinite while there is none."""
    if listener := _listener.get():
        listener.tell(problem, value, bound)


def _state(problem: Problem, value: float, bound: float) -> str:
    if value == math.inf:
        return "no plan yet"
    figure = {
        "cost": f"costs {value:,.0f}",
        "npv": f"has an NPV of {-value:,.0f}",
        "shortfall": f"misses the goals by {100 * value:,.2f} points",
    }[problem.objective]
    if bound == -math.inf:
        return f"the best plan {figure}"
    in_money = f" (at most {max(value - bound, 0.0):,.0f} more)" if problem.objective == "npv" else ""
    return f"the best plan {figure}, gap {gap_percent(problem.gap(value, bound))}{in_money}"
