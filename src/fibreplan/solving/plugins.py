"""GLPK and the other solvers that are run through their Pyomo plugins."""

import logging
import math
import re
import shutil
import sys
import sysconfig
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from fibreplan.errors import InputError, SolverError
from fibreplan.model.formulation import Formulation
from fibreplan.solving.search import Outcome, Search

# Each solver's names for its time limit, relative gap and node limit. No other could be held to them.
OPTION_NAMES = {
    "glpk": ("tmlim", "mipgap", None),
    "cbc": ("sec", "ratio", "maxNodes"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "mip_limits_nodes"),
    "gurobi": ("TimeLimit", "MIPGap", "NodeLimit"),
    "scip": ("limits/time", "limits/gap", "limits/nodes"),
}
OPTION_NAMES |= {f"{name}_direct": OPTION_NAMES[name] for name in ("cplex", "gurobi")}
# GLPK has no node limit, so the clock stands in for it.
GLPK_SECONDS_FOR_NODE_LIMIT = 3
GLPK_PROGRESS = re.compile(r"^\+\s*\d+: (?:mip =|>>>>>)\s+(?:not found yet|\S+) >=\s+(tree is empty|\S+)", re.MULTILINE)
# Pyomo keeps temporary files and captured output in process-wide state.
_one_at_a_time = threading.Lock()


def find_plugin(name: str) -> Any:
    """Pyomo's interface to a solver, or an error that says how to get one."""
    import pyomo.environ as pyo

    if name not in OPTION_NAMES:
        raise InputError(
            f'solver: there is no solver "{name}" that fibreplan can hold to a time limit and a gap. '
            f"Use one of highs, {', '.join(OPTION_NAMES)}."
        )
    program = _program(name)
    where = {"executable": program} if program else {}
    logging.getLogger("pyomo.opt").setLevel(logging.ERROR)
    plugin = pyo.SolverFactory(name, **where)
    if not plugin.available(exception_flag=False):
        raise InputError(f'solver: Pyomo finds no solver "{name}". Use highs or glpk, or put its program on PATH.')
    return plugin


def _program(name: str) -> str | None:
    """Where a solver's program is now. Pyomo would keep the first place it saw for the life of the process."""
    if name == "glpk":
        # The package's own GLPK sits beside the interpreter, which need not be on PATH.
        folders = (sysconfig.get_path("scripts"), str(Path(sys.executable).parent), None)
        return next(filter(None, (shutil.which("glpsol", path=folder) for folder in folders)), None)
    return shutil.which(name) if name == "cbc" else None


def run_plugin(search: Search, formulation: Formulation) -> Outcome:
    """Solve, and read the plan and the bound back."""
    began = time.perf_counter()
    with _one_at_a_time:
        plugin = find_plugin(search.solver)
        try:
            results = plugin.solve(formulation.model, load_solutions=False, options=_options(search))
        except Exception as error:
            raise SolverError(f"The solver {search.solver} failed: {error}") from error
    seconds = time.perf_counter() - began
    ending = str(results.solver.termination_condition)
    log = plugin._log if search.solver == "glpk" else ""
    if ending == "infeasible" or re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Outcome(bound=math.inf, seconds=seconds)

    paths = None
    if len(results.solution):
        results.solver.status = "ok"  # or Pyomo warns of loading a plan that a limit cut short
        formulation.model.solutions.load_from(results)
        values = np.array([variable.value or 0.0 for variable in formulation.choices.variables])
        paths = formulation.choices.paths(search.problem, values)
    bound = _glpk_bound(log, results) if log else _proved(search, formulation, results, paths is not None)
    timed_out = ending == "maxTimeLimit" or "TIME LIMIT EXCEEDED" in log
    return Outcome(paths, -math.inf if bound is None else float(bound) * formulation.unit, timed_out, seconds)


def _options(search: Search) -> dict[str, float]:
    time_name, gap_name, nodes_name = OPTION_NAMES[search.solver]
    seconds = search.deadline.remaining
    if search.solver == "glpk" and search.nodes is not None:
        seconds = min(seconds, GLPK_SECONDS_FOR_NODE_LIMIT)
    options = {
        time_name: max(int(seconds), 1) if seconds < 1e6 else None,
        gap_name: search.relative_gap / (1 + search.relative_gap),  # whichever end a solver takes it of
        nodes_name: search.nodes,
    }
    return {name: value for name, value in options.items() if name is not None and value is not None}


def _proved(search: Search, formulation: Formulation, results: Any, has_plan: bool) -> float | None:
    """A plugin may give the plan's own value as its bound, as CBC's does after a stop at the gap.

    So a bound that high is not believed. A solver that ended by itself has proved the gap that it was given.
    """
    stated: float | None = results.problem.lower_bound
    if not has_plan:
        return stated
    value = float(formulation.model.objective())
    if stated is not None and -math.inf < stated < value - 1e-6 * abs(value) - 1e-3:
        return stated
    ended = str(results.solver.termination_condition) == "optimal"
    share = search.relative_gap if value < 0 else search.relative_gap / (1 + search.relative_gap)
    return value - share * abs(value) if ended else None


def _glpk_bound(log: str, results: Any) -> float | None:
    """After a stop at a limit, GLPK's bound is only in its log, where it has ten digits."""
    if "INTEGER OPTIMAL SOLUTION FOUND" in log:
        return float(results.problem.upper_bound)
    bounds = [float(text) for text in GLPK_PROGRESS.findall(log) if text != "tree is empty"]
    return bounds[-1] - 1e-9 * abs(bounds[-1]) if bounds else None
