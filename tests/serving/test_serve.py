"""`fibreplan serve` with a server of its own, prefect.yaml with a worker, and first runs on a new Prefect home."""

import json
import os
import sqlite3
from pathlib import Path

import httpx
import psutil
import pytest
from support.prefect_runs import BIN, Api, serving, started, stop
from support.village import COST, assert_whole, latest, run_ids, write_village

import fibreplan

PREFECT_YAML = Path(__file__).parents[2] / "deployments" / "prefect.yaml"


@pytest.mark.slow
def test_a_real_server_fires_the_schedule_and_a_restart_keeps_it(api, name, tmp_path):
    scenario, out = write_village(tmp_path, name=name), tmp_path / name
    flags = (scenario, "--out", tmp_path, "--cron", "* * * * * */10", "--timezone", "Europe/Paris", "--stability", 50)
    soon = {"PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": 6, "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": 2}
    with serving(*flags, "--port", 0, PREFECT_API_URL=None, **soon) as (process, ui):
        own = Api(f"{ui}/api")
        assert httpx.get(ui, follow_redirects=True, trust_env=False, headers={"accept": "text/html"}).is_success
        assert own.get("/admin/settings")["server"]["analytics_enabled"] is False
        nightly = own.deployment(f"fibreplan-plan/{name}-nightly")
        first = own.first_run(name)
        own.post(f"/deployments/{nightly['id']}/pause_deployment")
        assert (own.ended(first)["state_name"], first["auto_scheduled"]) == ("Completed", True)
        assert own.ended(first)["name"].startswith(f"{name} run ")
        family = psutil.Process(process.pid).children()
        assert stop(process) == 0
    assert not psutil.wait_procs(family, timeout=30)[1]
    run = fibreplan.open_run(out)
    assert run.manifest["objective"] == pytest.approx(COST)
    assert run.manifest["scenario"]["stability"]["min_saving"] == 50

    with serving(*flags, PREFECT_API_URL=api.url) as (process, _):  # the shared server has the same database
        again = api.deployment(f"fibreplan-plan/{name}-nightly")
        assert stop(process) == 0
    (schedule,) = again["schedules"]
    assert (again["id"], again["paused"]) == (nightly["id"], True)
    assert (schedule["active"], schedule["schedule"]["timezone"]) == (True, "Europe/Paris")


@pytest.mark.slow
def test_prefect_yaml_deploys_to_a_process_pool_whose_worker_runs_it(api, name, tmp_path):
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    environment = {"PREFECT_API_URL": api.url, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "cwd": tmp_path}
    api.post("/work_pools/", name="fibreplan", type="process", base_job_template=process_template())
    deploy = ("prefect", "--no-prompt", "deploy", "--all", "--prefect-file", PREFECT_YAML)
    with started(*deploy, FIBREPLAN_SCENARIO=scenario, FIBREPLAN_OUT=out, **environment) as process:
        assert process.communicate(timeout=180) and process.returncode == 0

    nightly, on_demand = (api.deployment(f"fibreplan-plan/{kind}") for kind in ("nightly", "on-demand"))
    assert api.deployment("fibreplan-sweep/sweep")["parameters"] == {"scenario": str(scenario), "out": str(out)}
    for changes in ({"buget": []}, {"budget": [{"year": 2027, "amount": -1}]}, {"method": "fast"}):
        with pytest.raises(httpx.HTTPStatusError, match="409"):
            api.start(on_demand, changes=changes)
    holder, overlapping = api.start(nightly), api.start(nightly)
    claims = [api.post(f"/flow_runs/{run['id']}/set_state", state={"type": "PENDING"}) for run in (holder, overlapping)]
    assert [claim["state"]["type"] for claim in claims] == ["PENDING", "CANCELLED"]

    official = fibreplan.run(scenario, out)
    another = api.start(on_demand, overrides={"discount_rate": 0})
    with started("prefect", "worker", "start", "--pool", "fibreplan", "--run-once", **environment) as worker:
        worker.communicate(timeout=180)
    assert api.ended(another)["state_name"] == "Completed"
    assert "| Goal, within 400 m | 30% | 50% |" in api.deployment("fibreplan-plan/on-demand")["description"]
    (what_if,) = run_ids(out, "what-ifs")
    assert fibreplan.open_run(out / "what-ifs" / what_if).manifest["objective"] == pytest.approx(10_000)
    assert latest(out)["run_id"] == official.run_id


def process_template():
    from prefect.workers.process import ProcessWorker

    return ProcessWorker.get_default_base_job_template()


@pytest.mark.slow
def test_two_first_runs_at_once_on_a_new_prefect_home(tmp_path):
    home, out = tmp_path / "new" / "home", tmp_path / "out"
    command = ("fibreplan", "run", write_village(tmp_path), "--out", out, "--json")
    log = tmp_path / "stderr.log"
    with (
        log.open("a") as shared,
        started(*command, stderr=shared, PREFECT_HOME=home) as one,
        started(*command, stderr=shared, PREFECT_HOME=home) as two,
    ):
        answers = [json.loads(process.communicate(timeout=300)[0]) for process in (one, two)]
    assert (one.returncode, two.returncode) == (0, 0)
    assert [line for line in log.read_text().splitlines() if not line.startswith(("[", "Warning", "Compiling"))] == []
    assert len(run_ids(out)) == 2
    for answer in answers:
        assert_whole(answer["run_dir"])
    with sqlite3.connect(home / "fibreplan" / "prefect.db") as database:
        last_tasks = database.execute("select state_name from task_run where name = 'Show the results'").fetchall()
    assert not (home / "prefect.db").exists()
    assert last_tasks == [("Completed",)] * 2
