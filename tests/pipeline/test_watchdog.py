"""A run that hangs, is interrupted or fills the memory ends with a message, and publishes nothing."""

import json
import signal
import sqlite3
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from support.prefect_runs import eventually, started
from support.village import plan_village, run_ids, write_village

from fibreplan import machine
from fibreplan.cli import main
from fibreplan.errors import DeadlineError, OutOfMemoryError
from fibreplan.pipeline.stopwatch import STAGES
from fibreplan.synthetic import synthetic_inventory
from fibreplan.watchdog import current_watchdog, watched

ENDLESS = "with recursive n(x) as (select 1 union all select x from n) select count(*) from n"
# The command, with a stage that is stuck where Python cannot reach it.
STUCK = """
import sqlite3, sys
from fibreplan import cli, interrupting, watchdog
from fibreplan.cli import flags

def stuck(line):
    if "Reading" not in line:
        return
    watchdog.current_watchdog().deadline_minutes = {minutes}
    print(line, file=sys.stderr, flush=True)
    sqlite3.connect(":memory:").execute("{query}")

interrupting.GRACE_SECONDS, flags.show_progress = 0.5, stuck
sys.exit(cli.main())
"""


def pass_the_deadline():
    current_watchdog().deadline_minutes = 1e-6


@pytest.mark.parametrize("stage", ["read", "estimate", "solve", "publish"])
def test_the_deadline_ends_a_wait_in_any_stage(tmp_path, stage):
    def hang(line):
        if STAGES[stage] in line:
            pass_the_deadline()
            threading.Event().wait()

    with pytest.raises(DeadlineError, match=f"at its deadline of .* while {STAGES[stage].lower()}"):
        plan_village(tmp_path, progress=hang)
    assert not run_ids(tmp_path / "out")


def test_a_library_that_swallows_the_interruption_does_not_get_the_run_published(tmp_path):
    def swallow(line):
        if "Publishing" in line:
            with suppress(KeyboardInterrupt):
                pass_the_deadline()
                threading.Event().wait()

    with pytest.raises(DeadlineError):
        plan_village(tmp_path, progress=swallow)
    assert not run_ids(tmp_path / "out")


def test_the_deadline_holds_off_the_main_thread():
    def spin():
        with watched(1e-6):
            while True:
                time.sleep(0.01)

    with ThreadPoolExecutor() as threads, pytest.raises(DeadlineError):
        threads.submit(spin).result()


def test_the_scenarios_deadline_cancels_a_query_and_ends_with_status_1(tmp_path, capsys):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        database.execute("create table a (x)")
    scenario = write_village(tmp_path, inventory={"path": "a.db", "query": ENDLESS}, deadline_minutes=0.005)
    assert main(["run", str(scenario), "--out", str(tmp_path / "out"), "--direct", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == "deadline_passed"


@pytest.mark.slow
@pytest.mark.parametrize(("minutes", "status"), [(0.01, "deadline_passed"), (None, "interrupted")])
def test_a_command_that_is_stuck_in_a_library_is_ended(tmp_path, minutes, status):
    command = "run", write_village(tmp_path), "--out", tmp_path / "out", "--direct", "--json"
    with started("python", "-c", STUCK.format(minutes=minutes, query=ENDLESS), *command, stderr=subprocess.PIPE) as run:
        assert "Reading" in run.stderr.readline()
        if minutes is None:
            await_work(run)
            run.send_signal(signal.SIGINT)
        answer, said = run.communicate(timeout=120)
    assert (run.returncode, json.loads(answer)["status"], len(said.splitlines())) == (1, status, 1)


@pytest.mark.slow
def test_a_flow_that_is_stuck_in_a_library_is_recorded_as_failed_and_announced(api, name, tmp_path):
    command = "run", write_village(tmp_path, name=name), "--out", tmp_path / "out"
    with started("python", "-c", STUCK.format(minutes=0.01, query=ENDLESS), *command) as run:
        assert run.wait(180) == 1
    ((event, payload),) = api.events(name, 1)
    assert (event, payload["status"]) == ("fibreplan.run.failed", "deadline_passed")
    assert api.first_run(name)["state_name"] == "Failed"


def await_work(run, seconds=0.3):
    process = psutil.Process(run.pid)
    before = process.cpu_times().user
    eventually(lambda: process.cpu_times().user > before + seconds)


@pytest.mark.slow
def test_ctrl_c_ends_an_exact_solve_without_another_try(api, name, tmp_path):
    synthetic_inventory(60, 30_000).write_csv(tmp_path / "city.csv")
    years = list(range(2027, 2037))
    goals = [{"min_mbps": mbps, "share": dict.fromkeys(years, 0.9)} for mbps in (100, 1000)]
    scenario = {"name": name, "inventory": "city.csv", "years": years, "goals": goals, "objective": "shortfall"}
    (tmp_path / "city.yaml").write_text(json.dumps(scenario | {"gap": 0, "budget": dict.fromkeys(years, 900_000)}))
    command = "run", tmp_path / "city.yaml", "--out", tmp_path / "out", "--method", "exact"
    with started("fibreplan", *command, stderr=subprocess.PIPE) as run:
        assert any("best plan" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        said = run.stderr.read()
        assert run.wait() == 1
    assert said.endswith("Interrupted.\n")
    assert "Trying again" not in said
    assert "Traceback" not in said
    assert [event for event, _ in api.events(name, 1)] == ["fibreplan.run.failed"]


def test_memory_that_is_refused_is_explained(tmp_path):
    def take_too_much(line):
        if "Building" in line:
            bytearray(2**60)

    with pytest.raises(
        OutOfMemoryError, match=r"while building the problem\. 4 areas over 2 periods need about 0\.6 GB"
    ):
        plan_village(tmp_path, progress=take_too_much)


def test_a_run_is_warned_of_a_limit_and_stopped_just_before_it(tmp_path, monkeypatch, caplog):
    used = 0
    monkeypatch.setattr(machine, "memory", lambda: machine.Memory(200_000_000, used))
    monkeypatch.setattr(machine, "free_swap", lambda: 0)

    def fill(line):
        nonlocal used
        if "Solving" in line:
            used = 199_000_000
            threading.Event().wait()

    with pytest.raises(OutOfMemoryError, match=r"while solving, at the limit of 0\.2 GB"):
        plan_village(tmp_path, progress=fill)
    assert "need about 0.6 GB, and more with addresses or many rules. This run may use 0.2 GB" in caplog.text
