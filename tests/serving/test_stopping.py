"""`serve` is stopped, killed or upgraded. Holding the output folder's lock keeps a run from ending meanwhile."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from support.prefect_runs import Api, answering, eventually, serving, started, stop
from support.village import latest, run_ids, write_village

from fibreplan.storage.folders import folder_at

pytestmark = pytest.mark.slow
NEVER = ("--cron", "0 0 29 2 *")
NOTIFY = Path(__file__).parents[2] / "deployments" / "notify.py"


def test_a_night_that_a_stop_cuts_short_is_notified_and_made_up_also_across_an_upgrade(tmp_path):
    home, out, messages = tmp_path / "home", tmp_path / "village", []
    scenarios = write_village(tmp_path / "in"), write_village(tmp_path / "other", name="other")
    flags, own = (*scenarios, "--out", tmp_path, "--port", 0, *NEVER), {"PREFECT_HOME": home, "PREFECT_API_URL": None}
    with answering(200, posted=messages) as chat, serving(*flags, **own) as (process, ui), folder_at(out).locked():
        api = Api(f"{ui}/api")
        with started("python", NOTIFY, f"http://{chat}/hook", PREFECT_HOME=home, PREFECT_API_URL=api.url) as script:
            assert script.wait(180) == 0
        nightly, other = (api.deployment(f"fibreplan-plan/{name}-nightly") for name in ("village", "other"))
        api.post(f"/deployments/{other['id']}/pause_deployment")
        night = api.start(nightly)
        api.await_stage(night, "Publishing")
        assert stop(process) == 0
    (message,) = messages
    assert json.loads(message)["text"].startswith("village: fibreplan.run.failed\ninterrupted: ")
    assert not run_ids(out)

    # Earlier releases kept the same database where Prefect keeps its own.
    with closing(sqlite3.connect(home / "fibreplan" / "prefect.db")) as database:
        database.execute("VACUUM INTO ?", [str(home / "prefect.db")])
    (home / "fibreplan" / "prefect.db").unlink()
    earlier = (home / "prefect.db").read_bytes()
    with serving(*flags, **own) as (process, ui):
        api = Api(f"{ui}/api")
        cut_short, made_up = eventually(lambda: len(runs := api.runs("village")) == 2 and runs)
        assert (cut_short["id"], cut_short["state_name"]) == (night["id"], "Cancelled")
        assert (api.ended(made_up)["state_name"], made_up["tags"]) == ("Completed", ["made-up"])
        again = api.deployment("fibreplan-plan/other-nightly")
        assert (again["id"], again["paused"]) == (other["id"], True)
        assert [schedule["schedule"]["cron"] for schedule in again["schedules"]] == [NEVER[1]]
        assert stop(process) == 0
    assert run_ids(out) == {latest(out)["run_id"]}
    assert (home / "prefect.db").read_bytes() == earlier


def test_the_orphan_of_a_killed_serve_does_not_publish_once_it_is_cancelled(api, name, tmp_path):
    flags, out = (write_village(tmp_path, name=name), "--out", tmp_path, *NEVER), tmp_path / name
    with serving(*flags, PREFECT_API_URL=api.url) as (process, _), folder_at(out).locked():
        night = api.start(api.deployment(f"fibreplan-plan/{name}-nightly"))
        api.await_stage(night, "Publishing")
        eventually(
            lambda: api.post(
                "/task_runs/filter",
                flow_runs={"id": {"any_": [night["id"]]}},
                task_runs={"name": {"any_": ["Publish"]}},
            )
        )
        orphans = psutil.Process(process.pid).children()
        process.kill()
        process.wait()
        api.set_state(night, "CANCELLING")
    assert api.ended(night)["state_name"] == "Cancelled"
    psutil.wait_procs(orphans, timeout=10)
    assert not run_ids(out)
