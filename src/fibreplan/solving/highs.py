"""HiGHS, given Pyomo's model as one matrix.

Pyomo's own HiGHS interface passes variables one by one and captures the process's output, which hangs when two
threads solve at once. Its standard-form compiler does neither.
"""

import math
import threading
import time
from typing import Any

import highspy
import numpy as np

from fibreplan.errors import SolverError
from fibreplan.interrupting import call_interruptibly
from fibreplan.model.formulation import Formulation
from fibreplan.model.problem import Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.search import Outcome, Search, Tell

Status = highspy.HighsModelStatus
ORDINARY_ENDS = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit, Status.kObjectiveTarget, Status.kInterrupt)
# These do not pay for themselves within a few hundred nodes: without them a core takes half the time.
SHORT_SEARCH = {
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}


def quiet_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS {highs.version()} refused {value} for its option {name}. Upgrade highspy.")
    return highs


def run_highs(search: Search, formulation: Formulation, report: Tell | None = None) -> Outcome:
    """Solve, telling `report` of each better plan or bound on the way."""
    unit = formulation.unit
    highs = quiet_highs(
        parallel="off",  # or the plan would depend on the number of cores
        mip_rel_gap=search.relative_gap,
        mip_abs_gap=max(search.absolute_gap / unit, 1e-7),
        objective_target=search.good_enough / unit,
        **({} if search.nodes is None else {"mip_max_nodes": search.nodes, **SHORT_SEARCH}),
    )
    columns = _load(highs, formulation.model, formulation.choices.variables)
    if search.start is not None:
        highs.setSolution(len(columns), columns, formulation.choices.values(search.problem, search.start))

    def paths(values: Any) -> Ints:
        return formulation.choices.paths(search.problem, np.asarray(values)[columns])

    if report is not None:
        highs.cbMipImprovingSolution += lambda event: report(Outcome(paths(event.data_out.mip_solution)))
        highs.cbMipInterrupt += lambda event: report(Outcome(bound=event.data_out.mip_dual_bound * unit))

    _count_work(highs, search.deadline, len(columns) + tuning.HIGHS_BASE_SIZE)
    highs.setOptionValue("time_limit", search.deadline.remaining)
    began = time.perf_counter()
    _run_interruptibly(highs)
    seconds = time.perf_counter() - began
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Outcome(bound=math.inf, seconds=seconds)
    if status not in ORDINARY_ENDS:
        raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'.")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    best = paths(highs.getSolution().col_value) if found else None
    return Outcome(best, info.mip_dual_bound * unit, status in (Status.kTimeLimit, Status.kInterrupt), seconds)


def solve_for_values(
    model: Any, variables: np.ndarray, absolute_gap: float, nodes: int, deadline: Deadline
) -> Floats | None:
    """A short search of any Pyomo model: the values of some variables in the best solution, if one is found."""
    highs = quiet_highs(parallel="off", mip_rel_gap=0.0, mip_abs_gap=absolute_gap, mip_max_nodes=nodes, **SHORT_SEARCH)
    columns = _load(highs, model, variables)
    highs.setOptionValue("time_limit", deadline.remaining)
    _run_interruptibly(highs)
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.asarray(highs.getSolution().col_value)[columns] if found else None


def _count_work(highs: Any, deadline: Deadline, size: int) -> None:
    """Tell the deadline of the search's work, and stop when it has passed.

    HiGHS calls back after each round at the root and at each node, at the same points in every run.
    """
    deadline.count(size * tuning.HIGHS_MODEL_WORK)
    nodes_before = 0

    def called_back(event: Any) -> None:
        nonlocal nodes_before
        nodes = event.data_out.mip_node_count
        if not nodes:
            deadline.count(size * tuning.HIGHS_ROUND_WORK)
        elif nodes > nodes_before:
            deadline.count(size * tuning.HIGHS_NODE_WORK * (nodes - nodes_before))
            nodes_before = nodes
        if deadline.passed:
            event.interrupt()

    highs.cbMipInterrupt += called_back


def _run_interruptibly(highs: Any) -> None:
    """On the main thread, Ctrl-C would be raised inside a callback, which HiGHS takes for a failed solve."""
    if threading.current_thread() is not threading.main_thread():
        highs.run()
        return
    cancelled = threading.Event()

    def stop_if_cancelled(event: Any) -> None:
        if cancelled.is_set():
            event.interrupt()

    highs.cbMipInterrupt += stop_if_cancelled
    call_interruptibly(highs.run, cancelled.set)


def _load(highs: Any, model: Any, variables: np.ndarray) -> Ints:
    """Pass the model, and return the column of each of these variables."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    side, limit = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, dtype=float)
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
    lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
    lp.row_lower_, lp.row_upper_ = np.where(side > 0, -np.inf, limit), np.where(side < 0, np.inf, limit)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[variable.is_integer()] for variable in form.columns]
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Check the tables for extremely large numbers.")
    position = {id(variable): column for column, variable in enumerate(form.columns)}
    return np.array([position[id(variable)] for variable in variables], dtype=np.int32)
