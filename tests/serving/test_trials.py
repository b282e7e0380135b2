"""A trial never costs a night or wakes anyone. Against a real server, with the runs' states set by hand."""

import asyncio
from datetime import UTC, datetime
from uuid import UUID

import httpx
import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route
from support.village import run_ids, write_village

import fibreplan
from fibreplan.flows.plan import plan
from fibreplan.serving.busy import patient
from fibreplan.tasks.cancelling import PUBLISHED, mend_late_cancels
from fibreplan.tasks.skipped import announce_skipped
from fibreplan.tasks.trials import deployment_of, give_slot_back, is_trial

LEAN = {"budget": [{"year": 2030, "amount": 9000}]}
UNTOUCHED = {"budget": [], "objective": "unchanged", "as_of": None}


@pytest.fixture
def nightly(api, name, tmp_path):
    def deploy(**saved):
        barred = [{"rule": "bar", "areas": ["D"], "technology": "ftth"}]
        places = {"scenario": str(write_village(tmp_path, name=name, commitments=barred)), "out": str(tmp_path / "out")}
        return api.post(
            "/deployments/",
            name=name,
            flow_id=api.post("/flows/", name="fibreplan-plan")["id"],
            parameters=places | saved,
            schedules=[{"schedule": {"cron": "0 0 29 2 *"}, "active": True, "slug": "nightly"}],
            concurrency_limit=1,
            concurrency_options={"collision_strategy": "CANCEL_NEW"},
        )

    return deploy


def read(run):
    with get_client(sync_client=True) as client:
        return client.read_flow_run(UUID(run["id"]))


def carried_out(run):
    """As a runner's process would, but in this one."""
    flow_run = read(run)
    run_flow(plan, flow_run, flow_run.parameters, return_type="state")
    return read(run)


def test_what_counts_as_a_trial(api, nightly, tmp_path):
    deployment = nightly()
    for parameters, expected in [
        ({"changes": UNTOUCHED, "what_if": False, "overrides": "", "accept_inventory": True}, False),
        ({"out": f"{tmp_path}/out/"}, False),
        ({"out": f"{tmp_path}/mine"}, True),
        ({"changes": UNTOUCHED | {"total_budget": 0}}, True),
        ({"overrides": "gap: 1%"}, True),
    ]:
        run = read(api.start(deployment, **parameters))
        assert is_trial(run, deployment_of(run)) == expected, parameters


def test_a_night_that_finds_a_trial_in_its_slot_still_runs(api, nightly, name):
    deployment, since = nightly(), datetime.now(UTC)
    trial, night, late_trial = (api.start(deployment, changes=each) for each in (LEAN, {}, LEAN))
    for run in (trial, night):
        api.set_state(run, "PENDING")
    assert read(night).state.is_cancelled()
    give_slot_back(deployment_of(read(trial)))
    announce_skipped([UUID(deployment["id"])], since)
    for run in (night, late_trial):
        api.set_state(run, "PENDING")
    assert read(night).state.is_pending()
    announce_skipped([UUID(deployment["id"])], since)
    assert [event for event, _ in api.events(name, 1)] == ["fibreplan.what-if.failed"]


def test_a_night_leaves_out_saved_changes_and_a_refused_trial_wakes_nobody(api, nightly, name, tmp_path):
    deployment = nightly(changes=LEAN, what_if=True, overrides="commitments: []")
    assert carried_out(api.start(deployment)).state.is_completed()
    manifest = fibreplan.open_run(tmp_path / "out").manifest
    assert not manifest["scenario"]["budget"] and not run_ids(tmp_path / "out", "what-ifs")
    assert "edit the scenario's file" in manifest["warnings"][0]
    assert "commitments dropped: bar ftth in areas D" in manifest["warnings"][2]
    assert carried_out(api.start(deployment, changes={"goals": [{"year": 2030, "share": 0.7}]})).state.is_failed()
    assert [event for event, _ in api.events(name, 2)] == ["fibreplan.run.published", "fibreplan.what-if.failed"]


def test_a_run_that_was_cancelled_after_publishing_says_so(api, nightly):
    deployment = nightly()
    runs = [
        api.post(f"/deployments/{deployment['id']}/create_flow_run", labels=each) for each in ({PUBLISHED: "x"}, {})
    ]
    for run in runs:
        for state in ("PENDING", "RUNNING", "CANCELLING", "CANCELLED"):
            api.set_state(run, state)
    mend_late_cancels()
    late, in_time = (read(run).state for run in runs)
    assert late.is_completed() and "too late" in late.message and in_time.is_cancelled()


def test_a_request_that_finds_the_database_busy_is_made_again_with_its_body():
    bodies = []

    async def submit(request):
        bodies.append(await request.body())
        if len(bodies) < 3:
            raise TimeoutError
        return Response(bodies[-1], 201)

    async def ask():
        handlers = {Exception: lambda *_: Response(status_code=503)}
        app = Starlette(routes=[Route("/", submit, methods=["POST"])], exception_handlers=handlers)
        async with httpx.AsyncClient(transport=httpx.ASGITransport(patient(app))) as client:
            return await client.post("http://127.0.0.1/", content=b"form")

    answer = asyncio.run(ask())
    assert (answer.status_code, answer.content, bodies) == (201, b"form", [b"form"] * 3)
