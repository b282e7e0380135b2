"""Getting the solvers ready, so that no time limit and no timing counts that.

`python -m fibreplan.solving.loading` does it ahead of the first run, as when building an image.
"""

import logging
import threading
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.core import event

from fibreplan.model.problem import EVERYWHERE, REACH, Problem, Row, RowKind, Rows
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.block import Block
from fibreplan.solving.decompose.pricing import plain_plans
from fibreplan.solving.decompose.tree import Tree
from fibreplan.solving.kernel.simplex import Menu, mix

COMPILING = "Compiling the solver for this machine. That takes about 20 s, and is done once."
NOT_KEPT = (
    "Warning: Compiling the solver takes about 20 s on every run, since there is no folder to keep it in. "
    "Set NUMBA_CACHE_DIR to a writable one."
)
_loading, _loaded = threading.Lock(), threading.Event()


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say: Callable[[str], object] | None = say

    def on_start(self, event: Any) -> None:
        if self._say:
            self._say(COMPILING if _is_kept() else NOT_KEPT)
        self._say = None

    def on_end(self, event: Any) -> None:
        pass


def load_solvers(say: Callable[[str], object] | None = None) -> None:
    """Load the compiled kernel, or compile it on a first run, by solving a problem of two areas.

    Compiling is announced to `say`, or else in the log.
    """
    with _loading:
        if not _loaded.is_set():
            with event.install_listener("numba:compile", _Announcer(say or logging.getLogger(__name__).warning)):
                _use_the_kernel()
            _loaded.set()


def _is_kept() -> bool:
    return cast(Any, mix).stats.cache_path is not None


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
    tree = Tree(Block.whole(problem, one), one)
    tree.run(0, 0.0, Deadline())
    tree.start_from(plain_plans(problem)[1])
    mix(Menu(np.arange(2), one, one, one[None], one, 0 * one, one), 0, one.copy(), np.inf, one.copy())


if __name__ == "__main__":
    load_solvers(print)
