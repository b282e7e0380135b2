"""The main flow against a real server, on the village whose plan is known by hand."""

import asyncio
import json
import os

import pytest
from support.prefect_runs import started, write_country
from support.village import COST, PREMISES, assert_whole, goals, latest, run_ids, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.errors import FibreplanError, SolverError
from fibreplan.flows.plan import plan
from fibreplan.serving.launch import launch
from fibreplan.solving import horizon, methods
from fibreplan.tasks import cache

STAGES_CACHED = {"Validate", "Estimate", "Solve", "Make the tables"}
KILLED_WHEN_VERIFYING = """
import os, sys
from fibreplan.serving.launch import launch
launch("plan", *sys.argv[1:], progress=lambda line: "Verifying" in line and os.kill(os.getpid(), 9))
"""


def test_a_run_publishes_shows_and_announces_its_plan(api, name, tmp_path, capsys):
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    assert main(["run", str(scenario), "--out", str(out), "--json"]) == 0

    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    assert answer["objective"] == pytest.approx(COST)
    assert answer["run_dir"] == latest(out)["run_dir"]
    assert [line[:5] for line in printed.err.splitlines()] == [f"[{stage}/9]" for stage in range(1, 10)]
    (run,) = api.runs(name)
    artifacts = api.artifacts(run)
    assert artifacts["progress"] == 100
    assert "Every goal is met" in artifacts[f"{name}-summary"]
    assert "All 4 areas passed" in artifacts[f"{name}-validation"]
    assert [row["reached, %"] for row in json.loads(artifacts[f"{name}-coverage"])] == [31, 52]
    assert any("-chart-" in key and data.startswith("data:image/") for key, data in artifacts.items())
    ((event, payload),) = api.events(name, 1)
    assert (event, payload["run_dir"]) == ("fibreplan.run.published", answer["run_dir"])


def test_the_cache_serves_an_unchanged_night_and_never_a_changed_file(api, name, tmp_path):
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    first, second = launch("plan", scenario, out), launch("plan", scenario, out)
    assert api.cached(api.runs(name)[1]) == STAGES_CACHED
    assert second.plan.equals(first.plan)

    table = tmp_path / "migrations.csv"
    before = table.stat()
    table.write_text(table.read_text().replace("A,adsl,vplus,1000", "A,adsl,vplus,1500"))
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert launch("plan", scenario, out).manifest["objective"] == pytest.approx(COST + 500)
    events = [event.removeprefix("fibreplan.run.") for event, _ in api.events(name, 4)]
    assert events == ["published", "published", "published", "changed-materially"]
    assert "material" in api.artifacts(api.runs(name)[2])[f"{name}-changes"]


@pytest.mark.slow
def test_a_stable_night_is_cached_although_the_last_plan_has_a_new_path(api, name, tmp_path):
    scenario, out = str(write_village(tmp_path, name=name)), str(tmp_path / "out")
    fibreplan.run(scenario, out)
    runs = [plan(scenario, out, stability=100) for _ in range(2)]
    assert runs[0].run_id in runs[1].manifest["inputs"]["paths"]["previous_plan"]
    assert api.cached(api.runs(name)[1]) == STAGES_CACHED


@pytest.mark.slow
def test_damaged_cache_entries_are_worked_out_again(api, name, tmp_path):
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    launch("plan", scenario, out)
    damages = [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-40] + data[-40:-30].swapcase() + data[-30:],
        lambda data: b"\0" * len(data),
    ]
    for entry, damage in zip(sorted(cache.FOLDER.iterdir()), damages, strict=True):
        entry.write_bytes(damage(entry.read_bytes()))
    assert launch("plan", scenario, out).manifest["objective"] == pytest.approx(COST)
    assert api.cached(api.runs(name)[1]) == set()


def test_a_cache_that_cannot_be_written_loses_no_plan(api, name, tmp_path):
    cache.FOLDER.touch()
    try:
        assert launch("plan", write_village(tmp_path, name=name), tmp_path / "out").manifest["status"] == "optimal"
    finally:
        cache.FOLDER.unlink()


@pytest.mark.slow
def test_a_killed_run_is_closed_and_the_next_resumes(api, name, tmp_path):
    scenario, out = write_village(tmp_path, name=name), tmp_path / "out"
    with started("python", "-c", KILLED_WHEN_VERIFYING, scenario, out, PREFECT_API_URL=api.url) as process:
        assert process.wait(180) == -9
    assert not run_ids(out)
    assert api.runs(name)[0]["state_type"] == "RUNNING"

    assert_whole(launch("plan", scenario, out).run_dir)
    killed, resumed = api.runs(name)
    assert killed["state_type"] == "CRASHED"
    assert api.cached(resumed) == {"Validate", "Estimate", "Solve"}
    assert [payload["status"] for _, payload in api.events(name, 2)] == ["crashed", "optimal"]


@pytest.mark.parametrize(
    ("keys", "status", "exit_status", "task"),
    [
        ({"premises": PREMISES | {"D": -400}}, "bad_input", 2, "Validate"),
        ({"budget": {2027: 10, 2030: 10}}, "infeasible", 3, "Solve"),
    ],
)
def test_a_refusal_is_said_once_and_not_retried(api, name, tmp_path, capsys, keys, status, exit_status, task):
    arguments = ["run", str(write_village(tmp_path, name=name, **keys)), "--out", str(tmp_path / "out"), "--json"]
    assert main([*arguments, "--direct"]) == exit_status
    direct = capsys.readouterr()
    assert main(arguments) == exit_status
    assert capsys.readouterr() == direct

    (run,) = api.runs(name)
    assert api.tasks(run, task)[task]["run_count"] == 1
    ((event, payload),) = api.events(name, 1)
    assert (event, payload["status"]) == ("fibreplan.run.failed", status)
    assert payload["error"] == json.loads(direct.out)["error"]
    assert status != "bad_input" or "areas.csv, row 5" in api.artifacts(run)[f"{name}-validation"]
    assert status != "infeasible" or "- budget in 2027" in api.artifacts(run)[f"{name}-diagnosis"]
    logs = api.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
    assert logs and not any("Traceback" in log["message"] for log in logs)


def test_a_solver_that_keeps_crashing_is_given_up_on(api, name, tmp_path, monkeypatch):
    def crash(*_):
        raise SolverError("The solver died.")

    monkeypatch.setitem(methods.METHODS, "auto", crash)
    with pytest.raises(SolverError):
        launch("plan", write_village(tmp_path, name=name), tmp_path / "out")
    assert api.tasks(api.runs(name)[0], "Solve")["Solve"]["run_count"] == 4
    assert not run_ids(tmp_path / "out")


@pytest.mark.slow
def test_each_step_of_a_rolling_horizon_is_retried_and_cached_alone(api, name, tmp_path, monkeypatch):
    scenario, out = write_country(tmp_path, name=name, horizon="per-period"), tmp_path / "out"
    expected, solve, faults = fibreplan.run(scenario, tmp_path / "direct"), horizon.solve_at_once, [2030] + [2033] * 4

    def flaky(window, *rest):
        if window.years[0] in faults:
            faults.remove(window.years[0])
            raise SolverError("The solver died.")
        return solve(window, *rest)

    monkeypatch.setattr(horizon, "solve_at_once", flaky)
    with pytest.raises(SolverError):
        launch("plan", scenario, out)
    assert launch("plan", scenario, out).plan.equals(expected.plan)

    failed, resumed = api.runs(name)
    tasks = api.tasks(failed, "Solve from 2033")
    assert [tasks[f"Solve from {year}"]["run_count"] for year in (2027, 2030, 2033)] == [1, 2, 4]
    assert api.cached(resumed) == {"Validate", "Estimate", "Solve from 2027", "Solve from 2030"}


def test_a_change_on_the_form_makes_a_what_if(api, name, tmp_path):
    scenario, out = str(write_village(tmp_path, name=name)), tmp_path / "out"
    nightly = fibreplan.run(scenario, out)
    run = plan(scenario, str(out), {"goals": [{"year": 2030, "within_m": 400, "share": 0.3}]})
    assert run.manifest["objective"] == pytest.approx(4000)
    assert (latest(out)["run_id"], run_ids(out, "what-ifs")) == (nightly.run_id, {run.run_id})
    assert api.runs(name)[0]["name"] == f"{name} what-if: within 400 m 2030 0.3"
    assert [event for event, _ in api.events(name, 1)] == ["fibreplan.what-if.published"]


def test_the_flow_runs_from_a_notebook_with_a_running_event_loop(api, name, tmp_path):
    scenario = write_village(tmp_path, name=name)

    async def cell():
        return fibreplan.run(scenario, tmp_path / "out", overrides={"goals": goals(0.3, 0.3)}, direct=False)

    assert asyncio.run(cell()).manifest["objective"] == pytest.approx(4000)
    assert api.events(name, 1)[0][0] == "fibreplan.run.published"


def test_a_wrong_server_address_is_explained(api, tmp_path):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    without_api = api.url.removesuffix("/api")
    with temporary_settings({PREFECT_API_URL: without_api}), pytest.raises(FibreplanError, match="ends in /api"):
        launch("plan", write_village(tmp_path), tmp_path / "out")
