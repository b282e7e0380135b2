"""One measurement, in a process of its own so that its peak memory is its own. Prints one JSON object."""

import json
import math
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast
from unittest.mock import patch

from fibreplan.model.compile import compile_problem
from fibreplan.model.flow import flow_model
from fibreplan.model.printed import printed_model
from fibreplan.model.problem import Problem
from fibreplan.pipeline.order import load_case
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.solving import Method, SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.isolated import run_isolated
from fibreplan.solving.milp import whole_search
from fibreplan.solving.solve import load_solvers, solve

# The peer's limit is for the solver alone, so building its model gets this much time on top for each arc.
BUILD_SECONDS_AN_ARC = 2e-5
PEERS = {"highs": (flow_model, "highs"), "glpk": (flow_model, "glpk"), "printed": (printed_model, "highs")}


@contextmanager
def _moments_with_a_plan() -> Iterator[list[float]]:
    """When `decompose` has had a plan to report."""
    moments: list[float] = []

    def note(problem: Problem, value: float, bound: float) -> None:
        if value < math.inf:
            moments.append(time.perf_counter())

    with patch("fibreplan.solving.decompose.incumbent.report", note):
        yield moments


def ours(scenario: str, method: Method, gap: float) -> dict[str, Any]:
    """A method from Problem to Plan, with the plan verified."""
    case = load_case(load_scenario(scenario))
    problem = compile_problem(case)
    load_solvers()
    began, began_cpu = time.perf_counter(), time.process_time()
    with _moments_with_a_plan() as moments:
        plan = solve(problem, SolveOptions(method=method, gap=gap))
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
    verified = verify_plan(case, problem, plan)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "first_seconds": moments[0] - began if moments else seconds,
        "rows": len(problem.rows),
        "status": plan.status,
        "objective": plan.objective,
        "gap": verified.gap,
        "gap_base": problem.gap_base(plan.objective, plan.objective),
        "peak_gb": peak / 1e9,
    }


def peer(problem: Problem, name: str, gap: float, limit: float) -> dict[str, Any]:
    """A solver given the whole model: its own time alone, or the limit if it was stopped there."""
    formulate, solver = PEERS[name]
    deadline = Deadline(limit + BUILD_SECONDS_AN_ARC * int(problem.arcs().sum()))
    search = whole_search(formulate, problem, SolveOptions(solver=solver, gap=gap), deadline)
    if problem.objective == "shortfall":
        # Tell the peer just what the gap comes to, so that it proves no more than decompose does.
        bound = relax(problem).bound
        search = replace(search, absolute_gap=gap * problem.gap_base(bound, bound))
    outcome = run_isolated(search)
    value = None if outcome.paths is None else problem.value(outcome.paths)
    floor = outcome.bound if problem.objective == "npv" else max(outcome.bound, 0.0)
    return {
        "seconds": limit if outcome.timed_out else min(outcome.seconds, limit),
        "stopped": outcome.timed_out,
        "objective": value,
        "gap": None if value is None else problem.gap(value, floor) if floor > -math.inf else math.inf,
    }


if __name__ == "__main__":
    path, who, target, seconds_allowed = sys.argv[1:]
    if who in PEERS:
        whole = compile_problem(load_case(load_scenario(path)))
        print(json.dumps(peer(whole, who, float(target), float(seconds_allowed))))
    else:
        print(json.dumps(ours(path, cast(Method, who), float(target))))
