"""Getting the solvers ready, so that no time limit and no timing counts that.

`python -m fibreplan.solving.loading` does it ahead of the first run, as when building an image.
"""

import logging
import threading
from collections.abc import Callable

import numpy as np

from fibreplan.model.problem import EVERYWHERE, REACH, Problem, Row, RowKind, Rows
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import plain_plans
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.decompose.tree import Tree
from fibreplan.solving.kernel.compiled import is_cached, on_first_compile
from fibreplan.solving.kernel.simplex import Program, dual_simplex

COMPILING = "Compiling the solver for this machine. That takes about 20 s, and is done once."
NOT_KEPT = (
    "Warning: Compiling the solver takes about 20 s on every run, since there is no folder to keep it in. "
    "Set NUMBA_CACHE_DIR to a writable one."
)
_loading, _loaded = threading.Lock(), threading.Event()


def load_solvers(say: Callable[[str], object] | None = None) -> None:
    """Load the compiled kernel, or compile it on a first run, by solving a problem of two areas.

    Compiling is announced to `say`, or else in the log.
    """
    tell = say or logging.getLogger(__name__).warning
    with _loading:
        if not _loaded.is_set():
            with on_first_compile(lambda: tell(COMPILING if is_cached(dual_simplex) else NOT_KEPT)):
                _use_the_kernel()
            _loaded.set()


def _use_the_kernel() -> None:
    one, spent = np.ones(1), np.array([[0.0, 0.0], [2.0, 3.0]])
    goal = Row(RowKind.GOAL, "", 0, REACH, EVERYWHERE, limit=1.0, scale=1.0, weight=0.0, by_period=one)
    rows = Rows.of([goal], periods=1)
    problem = Problem.of_arcs(
        np.array([0, 0]),
        np.array([0, 1]),
        spent[None],
        spent,
        spent,
        objective="cost",
        years=(0,),
        technologies=("", ""),
        regions=(),
        measures=("",),
        area_ids=np.array(["", ""], dtype=object),
        premises=spent[1],
        start=np.zeros(2, np.int8),
        region=np.full(2, EVERYWHERE),
        reach=spent[None],
        rows=rows,
    )
    tree = Tree(Subproblem.whole(problem, one), one)
    tree.run(0, 0.0, Deadline())
    tree.start_from(plain_plans(problem)[1])
    program = Program(first=np.arange(2), size=one, cost=one, use=one[None], limit=one, low=0 * one, high=one)
    dual_simplex(program, 0, one.copy(), np.inf, one.copy())


if __name__ == "__main__":
    load_solvers(print)
