"""Getting the compiled kernel ready, so that no time limit and no timing counts that.

`python -m fibreplan.solving.loading` does it ahead of the first run, as when building an image.

Numba compiles on one core. So a second process compiles the kernel into the cache, from the shortest paths on, and a
run starts that as soon as it has read a large inventory. When this process needs the kernel, it compiles from the other
end, the simplex and the rounding, and then waits. Whatever is still not in the cache after that is compiled here.
"""

import atexit
import contextlib
import gc
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from fibreplan.model.problem import EVERYWHERE, REACH, STATE_TYPE, Problem, Row, RowKind, Rows
from fibreplan.sharing import begin
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import graph_of
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.decompose.threads import THREADS
from fibreplan.solving.decompose.tree import Tree
from fibreplan.solving.kernel.branching import grow
from fibreplan.solving.kernel.compiled import FAULTS, has_cache_folder, is_in_cache, on_compile, share_compiled
from fibreplan.solving.kernel.paths import add_up
from fibreplan.solving.kernel.rounding import dive, exchange
from fibreplan.solving.kernel.simplex import Program, dual_simplex
from fibreplan.solving.solve_log import SECONDS_APART, announce

COMPILING = "Compiling the solver for this machine. That takes about 15 s, and is done once."
DAMAGED = "Warning: The compiled solver in {folder} is damaged, so it is compiled again."
NO_FOLDER = (
    "Warning: Compiling the solver takes about 20 s on every run, since there is no folder to keep it in. "
    "Set NUMBA_CACHE_DIR to a writable one."
)
NOT_SAVED = (
    "Warning: The compiled solver could not be saved ({reason}), so the next run compiles it again. "
    "Make room, or set NUMBA_CACHE_DIR to another folder."
)
TINY_INVENTORY_BYTES = 20_000
SECOND_PROCESS = "import gc; gc.disable(); from fibreplan.solving import loading; loading._use_the_kernel()"
_loading, _loaded = threading.Lock(), threading.Event()


def load_solvers(say: Callable[[str], object] | None = None) -> None:
    """Load the compiled kernel, or compile it on a first run, which is told to `say` or else to the solve's log."""
    say = say or announce
    with _loading:
        if _loaded.is_set():
            return
        progress = _Progress(say)
        with _without_collecting(), on_compile(lambda _: progress.tell()):
            if second := _second_process():
                _use_the_rounding()
                while second.poll() is None and share_compiled() < 1:
                    progress.tell()
                    time.sleep(0.1)
                _end(second)
            _use_the_kernel()
        if FAULTS.failed_writes:
            say(NOT_SAVED.format(reason=FAULTS.failed_writes[0].strerror))
        _loaded.set()


def load_if_compiled(say: Callable[[str], object] | None = None) -> None:
    """For a spare moment before the problem is known, which may need no kernel."""
    if is_in_cache(grow):
        load_solvers(say)


def compile_ahead(inventory_bytes: int, say: Callable[[str], object] | None = None) -> None:
    """If a run will need the kernel, begin to compile or load it beside the stages that come before the solve."""
    if inventory_bytes > TINY_INVENTORY_BYTES and not _loaded.is_set() and not _second_process():
        begin(load_if_compiled, say)


@cache
def _second_process() -> subprocess.Popen[bytes] | None:
    """It is started at most once, where it can help, and does not outlive this one."""
    if THREADS == 1 or not has_cache_folder(grow) or (is_in_cache(grow) and is_in_cache(dive)):
        return None
    command, quiet = [sys.executable, "-P", "-c", SECOND_PROCESS], subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None
    atexit.register(_end, process)
    return process


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Collecting garbage would take a tenth of the time to compile."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Progress:
    """Says why the run waits, and then now and then that it still does."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say, self._began = say, time.monotonic()
        self._spoke: float | None = None

    def tell(self) -> None:
        now = time.monotonic()
        if self._spoke is None:
            self._say(_why_compiling())
        elif now - self._spoke >= SECONDS_APART:
            self._say(f"After {now - self._began:,.0f} s: {share_compiled():.0%} of the solver's parts are compiled")
        else:
            return
        self._spoke = now


def _why_compiling() -> str:
    if FAULTS.damaged:
        return DAMAGED.format(folder=FAULTS.damaged[0].parent)
    return COMPILING if has_cache_folder(grow) else NO_FOLDER


def _use_the_kernel() -> None:
    """Call every function, by solving a problem of two areas."""
    problem, prices = _two_areas(), np.ones(1)
    tree = Tree(Subproblem.whole(problem, prices), prices)
    tree.run(0, 0.0, Deadline())
    tree.start_from(np.ones((1, 2), STATE_TYPE))
    _use_the_rounding()


def _use_the_rounding() -> None:
    one, taken = np.ones(1), np.zeros(1, np.int64)
    program = Program(first=np.arange(2), size=one, cost=one, use=one[None], limit=one.copy(), low=0 * one, high=one)
    dual_simplex(program, 0, one.copy(), np.inf, one.copy())
    dive(program, one.copy(), taken)
    exchange(program, one.copy(), taken)
    graph = graph_of(_two_areas())
    add_up(graph, np.zeros(2, np.int64), np.empty_like(graph.lowest), np.zeros(1), np.zeros((REACH + 1, 1, 1)))


def _two_areas() -> Problem:
    spent = np.array([[0.0, 0.0], [2.0, 3.0]])
    goal = Row(RowKind.GOAL, "", 0, REACH, EVERYWHERE, limit=1.0, scale=1.0, weight=0.0, by_period=np.ones(1))
    return Problem.of_arcs(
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
        start=np.zeros(2, STATE_TYPE),
        region=np.full((1, 2), EVERYWHERE),
        reach=spent[None],
        rows=Rows.of([goal], periods=1),
    )


if __name__ == "__main__":
    load_solvers(print)
    sys.exit(bool(FAULTS.failed_writes))
