"""Time limits, solvers that misbehave, and horizons."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest
from support.graphs import brute_force, random_problem, score
from support.problems import problem_of

from fibreplan.errors import InfeasibleError, InputError, NoPlanError, OutOfTimeError, SolverError
from fibreplan.model.flow import flow_model
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.isolated import run_isolated
from fibreplan.solving.plugins import find_plugin
from fibreplan.solving.search import Search
from fibreplan.solving.solve import solve


def fake_cbc(folder, monkeypatch, body):
    """A program named cbc that answers Pyomo's questions about it, and runs `body` when asked to solve."""
    program = folder / "cbc"
    program.write_text(f'#!/bin/sh\ncase "$*" in *-solve*) {body};; *) echo "Version: 2.10.5";; esac\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_search_in_its_own_process_finds_the_optimum(solver):
    problem = random_problem(0, "cost")
    outcome = run_isolated(Search(flow_model, problem, solver, Deadline(120)))
    assert score(problem, outcome.paths) == pytest.approx(brute_force(problem))


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is a shell script")
@pytest.mark.slow
def test_a_solver_that_ignores_its_limit_is_ended(tmp_path, monkeypatch):
    fake_cbc(tmp_path, monkeypatch, f"echo $$ > {tmp_path}/pid; exec sleep 600")
    outcome = run_isolated(Search(flow_model, random_problem(0, "cost"), "cbc", Deadline(3)))
    assert outcome.timed_out
    assert outcome.paths is None
    for record in tmp_path.glob("pid"):
        pid = int(record.read_text())
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is a shell script")
def test_a_solver_that_takes_its_process_down_is_a_solver_error(tmp_path, monkeypatch):
    fake_cbc(tmp_path, monkeypatch, "kill -9 $PPID")
    with pytest.raises(SolverError, match="died"):
        run_isolated(Search(flow_model, random_problem(0, "cost"), "cbc", Deadline(120)))


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is a shell script")
def test_a_solver_is_looked_up_on_the_path_each_time(tmp_path, monkeypatch):
    for folder in (tmp_path / "old", tmp_path / "new"):
        folder.mkdir()
        fake_cbc(folder, monkeypatch, "exit 1")
        assert find_plugin("cbc").executable() == str(folder / "cbc")


@pytest.mark.parametrize("objective", ["cost", "shortfall"])
@pytest.mark.parametrize("name", ["exact", "decompose"])
def test_with_no_time_at_all_there_is_still_a_plan_and_a_true_gap(name, objective):
    problem = random_problem(1, objective, areas=400, periods=3)
    plan = solve(problem, SolveOptions(method=name), Deadline(0))
    assert plan.status == ("optimal" if problem.gap(plan.objective, plan.bound) <= 1e-4 else "time_limit")
    assert plan.objective == pytest.approx(score(problem, plan.paths)[objective == "cost"])
    assert plan.bound <= solve(problem, SolveOptions(gap=1e-2)).objective


def test_out_of_time_is_not_called_impossible():
    with pytest.raises(OutOfTimeError, match="none was proved impossible"):
        solve(random_problem(1, "cost"), SolveOptions(method="paper"), Deadline(0))


def test_glpk_stopped_early_gives_the_bound_from_its_log():
    problem = random_problem(2, "cost", areas=40, periods=3)
    plan = solve(problem, SolveOptions(method="exact", solver="glpk", gap=0.02))
    assert 0.98 * plan.objective <= plan.bound < plan.objective
    assert plan.bound <= solve(problem, SolveOptions(gap=1e-3)).objective


def test_an_unknown_solver_is_bad_input():
    with pytest.raises(InputError, match='no solver "hihgs"'):
        solve(random_problem(0, "cost"), SolveOptions(solver="hihgs"))


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_threads_solve_side_by_side(solver):
    problems = [random_problem(seed, "shortfall") for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        plans = list(pool.map(lambda each: solve(each, SolveOptions(method="exact", solver=solver, gap=0)), problems))
    assert [plan.objective for plan in plans] == pytest.approx([brute_force(each)[0] for each in problems])


def test_a_longer_view_skips_the_step_that_is_thrown_away():
    problem = problem_of(reach=[[0, 50, 100]], capex=[[0, 10, 30]], goals=[50, 50, 100])
    plans = {view: solve(problem, SolveOptions(horizon=view)) for view in ("per-period", 2, 3, "full")}
    assert {view: plan.objective for view, plan in plans.items()} == {"per-period": 31, 2: 31, 3: 30, "full": 30}
    assert [plan.bound is None for plan in plans.values()] == [True, True, False, False]


def test_a_short_sighted_step_names_the_period_that_it_ruins():
    problem = problem_of(reach=[[0, 100], [0, 100]], capex=[[0, 10], [0, 10]], goals=[0, 0, 200], budget=[10, 0, 10])
    problem = replace(problem, years=(2027, 2030, 2033))
    assert np.array_equal(np.sort(solve(problem, SolveOptions()).paths), [[0, 1], [0, 1], [1, 1]])
    for view in ("per-period", 2):
        with pytest.raises(NoPlanError, match=r"short-sighted.* for 2033") as caught:
            solve(problem, SolveOptions(horizon=view))
        assert not isinstance(caught.value, InfeasibleError)


def test_goals_that_no_horizon_meets_are_not_blamed_on_the_horizon():
    with pytest.raises(InfeasibleError):
        solve(problem_of(reach=[[0, 100]], capex=[[0, 10]], goals=[0, 101]), SolveOptions(horizon="per-period"))


def test_the_pipeline_starts_without_pyomo():
    script = "import sys, fibreplan.pipeline.without_prefect; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
