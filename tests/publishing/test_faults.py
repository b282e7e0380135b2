"""No fault damages a published run, and the next run goes through."""

import errno
import hashlib
import itertools
import multiprocessing
import os
import pickle
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from support import victims
from support.village import COST, PREMISES, assert_whole, contents, latest, plan_village, run_ids, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.pipeline import steps as pipeline_steps
from fibreplan.pipeline.stopwatch import STAGES
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish


@pytest.fixture(scope="module")
def last_night(tmp_path_factory):
    root = tmp_path_factory.mktemp("last-night")
    plan_village(root)
    return root / "out"


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    return victims.ready_to_publish(write_village(tmp_path_factory.mktemp("in"), publish={"keep_runs": 1}))


@pytest.fixture
def out(last_night, tmp_path):
    return shutil.copytree(last_night, tmp_path / "out")


@pytest.mark.slow
def test_kill_at_each_stage(out, tmp_path):
    scenario, before = write_village(tmp_path / "in"), contents(out)
    for stage in STAGES.values():
        assert victims.finish(victims.start(victims.killed_at_stage, scenario, out, stage)) == -signal.SIGKILL
        assert contents(out) == before
    assert plan_village(tmp_path).run_id == latest(out)["run_id"]


@pytest.mark.slow
def test_kill_before_each_change_to_the_disk_while_publishing_and_deleting(last_night, ready, tmp_path):
    old, outcomes = latest(last_night)["run_id"], set()
    for steps in itertools.count():
        out = shutil.copytree(last_night, tmp_path / str(steps))
        exit_code = victims.finish(victims.start(victims.killed_while_publishing, ready, out, steps))
        in_force = fibreplan.open_run(out)
        assert_whole(in_force.run_dir)
        for run_id in run_ids(out):
            if run_id != old or (out / "runs" / old / "manifest.json").exists():  # else retention is deleting it
                assert_whole(out / "runs" / run_id)
        outcomes.add((in_force.run_id == old, len(run_ids(out))))

        following = publish(start_run(out), *pickle.loads(ready))
        assert [path.name for path in (out / "runs").iterdir()] == [following.run_id]
        if exit_code == 0:
            break
        assert exit_code == -signal.SIGKILL
    assert outcomes == {(True, 1), (True, 2), (False, 2), (False, 1)}


@pytest.mark.slow
def test_a_write_that_the_kernel_cuts_short(out, tmp_path):
    before = contents(out)
    assert victims.finish(victims.start(victims.out_of_room, write_village(tmp_path / "in"), out, 2500)) == 1
    assert contents(out) == before


@pytest.mark.slow
def test_a_disk_that_fills_at_each_write_and_is_then_cleared(last_night, ready, tmp_path, monkeypatch):
    for writes in itertools.count():
        out, room = shutil.copytree(last_night, tmp_path / str(writes)), iter(range(writes))
        attempt = start_run(out)

        def fsync(descriptor, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                publish(attempt, *pickle.loads(ready))
                break
            except OSError as error:
                assert "No space left on device" in str(error)
        assert contents(last_night).items() <= contents(out).items()
        assert {path.name for path in (out / "runs").iterdir()} == run_ids(out)
        assert_whole(publish(attempt, *pickle.loads(ready)).run_dir)
        assert latest(out)["run_id"] == attempt.run_id
    assert writes > 15
    assert_whole(fibreplan.open_run(out).run_dir)


def test_a_crashing_solver(out, tmp_path, monkeypatch, capsys):
    solver = tmp_path / "cbc"
    solver.write_text('#!/bin/sh\ncase "$*" in *.lp*) kill -SEGV $$;; *) echo "Version: 2.10.8";; esac\n')
    solver.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    scenario, before = write_village(tmp_path / "in", method="exact", solver="cbc"), contents(out)
    assert main(["run", str(scenario), "--out", str(out), "--direct"]) == 1
    assert "The solver cbc failed" in capsys.readouterr().err
    assert contents(out) == before


def test_a_plan_that_fails_verification_is_not_published(out, tmp_path, monkeypatch):
    solve, before = pipeline_steps.solve_scenario, contents(out)

    def builds_nothing(problem, options, progress):
        plan = solve(problem, options)
        return replace(plan, paths=plan.paths * 0, objective=0.0, bound=0.0)

    monkeypatch.setattr(pipeline_steps, "solve_scenario", builds_nothing)
    with pytest.raises(fibreplan.VerificationError):
        plan_village(tmp_path)
    assert contents(out) == before


def test_inputs_replaced_mid_run_change_nothing(out, tmp_path):
    scenario = write_village(tmp_path / "in")
    original = (tmp_path / "in" / "areas.csv").read_bytes()

    def replace_inputs(line):
        if "Reading" not in line:
            write_village(tmp_path / "in", {"Z": 7}, goals=[])

    run = fibreplan.run(scenario, out, progress=replace_inputs)
    assert run.manifest["inputs"]["hashes"]["inventory"] == hashlib.sha256(original).hexdigest()
    assert run.table("areas")["area_id"].to_list() == list(PREMISES)
    assert run.manifest["objective"] == pytest.approx(COST)


def test_runs_that_publish_at_once_in_a_new_folder(tmp_path):
    ready, out = victims.ready_to_publish(write_village(tmp_path / "in")), tmp_path / "out"
    attempts = [start_run(out) for _ in range(4)]
    barrier = multiprocessing.get_context("forkserver").Barrier(len(attempts))
    processes = [victims.start(victims.publish_together, ready, attempt, barrier) for attempt in reversed(attempts)]
    assert [victims.finish(process) for process in processes] == [0] * 4
    assert latest(out)["run_id"] == attempts[-1].run_id
    for attempt in attempts:
        assert_whole(out / "runs" / attempt.run_id)


@pytest.mark.parametrize("part", ["fibreplan.pipeline.stages.price_table", "fibreplan.reporting.write.render_outputs"])
def test_a_failure_in_prices_or_drawing_never_loses_the_plan(out, tmp_path, monkeypatch, part):
    def fail(*arguments):
        raise RuntimeError("out of ink")

    monkeypatch.setattr(part, fail)
    run = plan_village(tmp_path)
    assert "out of ink" in fibreplan.open_run(out).summary()
    assert Path(latest(out)["run_dir"]) == Path(run.run_dir)
    assert_whole(run.run_dir)
