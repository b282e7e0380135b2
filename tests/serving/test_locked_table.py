"""Nights of `serve` on a real PostgreSQL, with a chat's webhook that hears of those that fail."""

import json
from pathlib import Path

import pytest
from support.prefect_runs import Api, answering, eventually, serving, started, stop
from support.village import COST, PREMISES, run_ids, write_village

import fibreplan

NOTIFY = Path(__file__).parents[2] / "deployments" / "notify.py"


@pytest.mark.slow
def test_a_locked_table_fails_one_night_aloud_and_the_next_publishes(postgres, tmp_path):
    rows = ", ".join(f"('{area}', {premises}, 'adsl')" for area, premises in PREMISES.items())
    postgres.execute(
        "create table areas (area_id text, premises integer, technology text)", f"insert into areas values {rows}"
    )
    source = {"path": postgres.path(), "query": "select * from areas order by area_id"}
    flags = write_village(tmp_path, inventory=source), "--out", tmp_path, "--port", 0, "--cron", "0 0 29 2 *"
    home, out, posted = tmp_path / "home", tmp_path / "village", []

    def heard(count):
        eventually(lambda: len(posted) >= count)
        return json.loads(posted[count - 1])["text"].removeprefix("village: fibreplan.run.failed\n")

    with answering(200, posted=posted) as chat, serving(*flags, PREFECT_HOME=home, PREFECT_API_URL=None) as (serve, ui):
        api = Api(f"{ui}/api")
        with started("python", NOTIFY, f"http://{chat}/hook", PREFECT_HOME=home, PREFECT_API_URL=api.url) as script:
            assert script.wait(180) == 0
        nightly = api.deployment("fibreplan-plan/village-nightly")

        with postgres.connect() as other:
            other.execute("lock table areas")
            write_village(tmp_path, inventory=source, deadline_minutes=0.4)
            hanging = api.start(nightly)
            eventually(postgres.waiting_for_locks)
            assert api.ended(api.start(nightly))["state_name"] == "Cancelled"
            assert api.ended(hanging)["state_name"] == "Failed"
            late, skipped = sorted([heard(1), heard(2)])
            assert late.startswith("deadline_passed: The run was stopped at its deadline of 0.4 minutes, while reading")
            assert skipped.startswith("skipped: The run that was due at")
            eventually(lambda: not postgres.waiting_for_locks())

            write_village(tmp_path, inventory=source | {"timeout_seconds": 2})
            assert api.ended(api.start(nightly))["state_name"] == "Failed"
            assert heard(3).startswith("failed: inventory.query: the database gave no answer for 2 s")
            assert not run_ids(out)

        write_village(tmp_path, inventory=source)
        assert api.ended(api.start(nightly))["state_name"] == "Completed"
        assert stop(serve) == 0
    assert fibreplan.open_run(out).manifest["objective"] == pytest.approx(COST)
    assert len(posted) == 3
