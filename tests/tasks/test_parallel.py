"""Partitions, comparisons and sweeps on local processes, and on a real Dask cluster."""

import json
import os
import socket
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
from distributed import Client
from prefect import flow, task
from prefect.settings import PREFECT_TASKS_RUNNER_PROCESS_POOL_MAX_WORKERS, temporary_settings
from support.addresses import grid, points, write_scenario
from support.prefect_runs import eventually, started, write_country
from support.streets import line, mapped
from support.village import COST, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.errors import FibreplanError
from fibreplan.serving.launch import launch
from fibreplan.tasks import dask, parallel


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers, each with a folder and a Prefect home of its own."""
    folder = tmp_path_factory.mktemp("dask")
    address_file, loopback = folder / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    loopback += ("--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", address_file))
        workers = {}
        for name in ("one", "two"):
            (home := folder / name).mkdir()
            options = ("--scheduler-file", address_file, "--name", name, "--nthreads", 2, "--no-nanny")
            workers[name] = stack.enter_context(
                started("dask", "worker", *loopback, *options, cwd=home, PREFECT_HOME=home)
            )
        client = stack.enter_context(Client(scheduler_file=str(address_file), set_as_default=False, timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.slow
def test_a_dask_worker_of_another_release_is_refused(cluster):
    def call_itself(version):
        import fibreplan

        fibreplan.__version__ = version

    client = cluster[0]
    client.run(call_itself, "0.1.0")
    try:
        refusal = rf"has fibreplan 0\.1\.0\. Install {fibreplan.__version__} there"
        with pytest.raises(FibreplanError, match=refusal), dask.dask_runner(client.scheduler.address):
            pass
    finally:
        client.run(call_itself, fibreplan.__version__)


@pytest.mark.slow
def test_a_comparison_runs_on_dask(api, name, tmp_path, cluster, capsys):
    arguments = [str(write_village(tmp_path, name=name)), "--out", str(tmp_path), "--json"]
    assert main(["compare", *arguments, "--methods", "exact", "paper", "--dask", cluster[0].scheduler.address]) == 0
    assert [row["objective"] for row in json.loads(capsys.readouterr().out)["methods"]] == pytest.approx([COST] * 2)
    (run,) = api.runs(name)
    assert "exact" in api.artifacts(run)[f"{name}-compare-summary"]
    assert api.tasks(run, "Try paper")["Try paper"]["state_name"] == "Completed"


@pytest.mark.slow
def test_a_sweep_on_dask_agrees_with_one_without_prefect(api, name, tmp_path, cluster, capsys):
    arguments = ["sweep", str(write_village(tmp_path, name=name)), "--out", str(tmp_path), "--goals", "10", "--json"]
    costs = []
    for where in (["--direct"], ["--dask", cluster[0].scheduler.address]):
        assert main([*arguments, *where]) == 0
        costs.append([row["cost"] for row in json.loads(capsys.readouterr().out)["cases"]])
    assert costs[0] == costs[1] and costs[0][0] == pytest.approx(COST)


@pytest.mark.slow
def test_addresses_are_measured_on_dask_and_only_once(api, name, tmp_path, cluster, monkeypatch):
    monkeypatch.setattr("fibreplan.measuring.batches.BATCH_POINTS", 50)
    monkeypatch.setattr("fibreplan.measuring.store.store_folder", lambda: tmp_path / "store")
    addresses = pl.concat(points(grid(8 + n, 60, x=3000 * n), area) for n, area in enumerate("AB"))
    scenario = write_scenario(tmp_path, addresses, [{"area_id": "A"}, {"area_id": "B"}], name=name)
    run, said = launch("plan", scenario, tmp_path / "out", dask_address=cluster[0].scheduler.address), []
    assert run.table("measurements")["trench_m"].to_list() == pytest.approx([63 * 60, 80 * 60], rel=0.002)
    assert api.tasks(api.runs(name)[0], "Measure areas 2 to 2")["Measure areas 2 to 2"]["state_name"] == "Completed"
    assert fibreplan.run(scenario, tmp_path / "direct", progress=said.append).plan.equals(run.plan)
    assert "Measuring 0 areas" in " ".join(said)


@pytest.mark.slow
def test_streets_are_measured_on_dask(api, name, tmp_path, cluster, monkeypatch):
    monkeypatch.setattr("fibreplan.measuring.store.store_folder", lambda: tmp_path / "store")
    scenario = mapped(tmp_path, [(100, 45)], [line((0, 0), (500, 0), (500, 40), (0, 40))], name=name)
    run = launch("plan", scenario, tmp_path / "out", dask_address=cluster[0].scheduler.address)
    assert run.table("routes")["length_m"].sum() == pytest.approx(500 + 40 + 400, abs=2)
    assert api.tasks(api.runs(name)[0], "Measure areas 1 to 1")["Measure areas 1 to 1"]["state_name"] == "Completed"


@pytest.mark.slow
def test_partitions_on_dask_survive_a_worker_killed_midway(api, name, tmp_path, cluster):
    client, workers = cluster
    scenario = write_country(tmp_path / "in", regions=32, name=name, partition_by="region")
    expected, interrupted = fibreplan.run(scenario, tmp_path / "direct"), []

    def meddle(line):
        if "Solving" in line:
            (tmp_path / "in" / "areas.csv").unlink()  # the workers get all they need from the scheduler
        if "1 of 16 finished" in line and not interrupted:
            names = {address: about["name"] for address, about in client.scheduler_info()["workers"].items()}
            address, tasks = max(client.processing().items(), key=lambda entry: len(entry[1]))
            workers[names[address]].kill()
            interrupted.extend(tasks)

    run = launch("plan", scenario, tmp_path / "out", dask_address=client.scheduler.address, progress=meddle)
    assert interrupted
    assert run.plan.equals(expected.plan)
    eventually(lambda: len(client.scheduler_info()["workers"]) == 1)


def test_a_scheduler_that_does_not_answer_is_named(api, monkeypatch):
    monkeypatch.setattr(dask, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(FibreplanError, match=f"No Dask scheduler .* at {address}"), dask.dask_runner(address):
            pass


@pytest.mark.slow
def test_partitions_run_on_local_processes_and_are_cached(api, name, tmp_path):
    scenario = write_country(tmp_path, name=name, partition_by="region")
    expected = fibreplan.run(scenario, tmp_path / "direct")
    with temporary_settings({PREFECT_TASKS_RUNNER_PROCESS_POOL_MAX_WORKERS: 1}):
        first, second = (launch("plan", scenario, tmp_path / "out") for _ in range(2))
    assert first.plan.equals(expected.plan) and second.plan.equals(expected.plan)
    assert "3 regions apart" in first.summary()
    assert {f"Solve Region 00{number}" for number in range(3)} <= api.cached(api.runs(name)[1])


@pytest.mark.slow
def test_a_local_process_that_dies_costs_no_result(api, tmp_path):
    @dataclass
    class Job:
        label: str

    @task
    def work(job, mark):
        if job.label == "fatal" and not Path(mark).exists():
            Path(mark).touch()
            os._exit(9)
        return 1 / 0 if job.label == "wrong" else job.label

    @flow
    def spread_out():
        return parallel.run_in_parallel(
            work, [Job("first"), Job("fatal"), Job("wrong")], None, mark=str(tmp_path / "mark")
        )

    with temporary_settings({PREFECT_TASKS_RUNNER_PROCESS_POOL_MAX_WORKERS: 1}):
        first, fatal, wrong = spread_out()
    assert (first, fatal, type(wrong)) == ("first", "fatal", ZeroDivisionError)
