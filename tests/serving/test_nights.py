"""Which nights are made up, against a real server."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

import pytest

from fibreplan.serving import nights


@pytest.fixture
def nightly(api, name):
    flow, never = api.post("/flows/", name=name), {"schedule": {"cron": "0 0 29 2 *"}, "active": True}
    return api.post("/deployments/", name=name, flow_id=flow["id"], schedules=[never])


def night(api, nightly, *states, **labels):
    run = api.post(f"/deployments/{nightly['id']}/create_flow_run", labels=labels)
    for state in states:
        api.set_state(run, state)
    return run


def made_up(api, nightly):
    assert nights.make_up(UUID(nightly["id"]), datetime.now(UTC))
    return len(
        api.post(
            "/flow_runs/filter", flow_runs={"deployment_id": {"any_": [nightly["id"]]}, "tags": {"all_": ["made-up"]}}
        )
    )


@pytest.mark.parametrize(
    ("end", "labels", "count"),
    [
        ("CRASHED", {}, 1),
        ("CANCELLED", {nights.INTERRUPTED: True}, 1),
        ("CANCELLED", {}, 0),
        ("FAILED", {}, 0),
        ("CRASHED", {nights.MADE_UP: nights.MOST_MAKE_UPS}, 0),
    ],
)
def test_a_night_is_made_up_once_and_only_if_it_was_cut_short(api, nightly, end, labels, count):
    night(api, nightly, "PENDING", "RUNNING", end, **labels)
    night(api, nightly, "CANCELLED")  # skipped, because the first was still running
    assert [made_up(api, nightly) for _ in range(2)] == [count, count]


def test_a_pause_or_a_later_night_makes_it_needless(api, nightly):
    night(api, nightly, "PENDING", "RUNNING", "CRASHED")
    api.post(f"/deployments/{nightly['id']}/pause_deployment")
    assert made_up(api, nightly) == 0
    api.post(f"/deployments/{nightly['id']}/resume_deployment")
    night(api, nightly)
    assert made_up(api, nightly) == 0


def test_a_night_that_was_killed_as_it_started_is_found(api, nightly, monkeypatch):
    run = night(api, nightly, "PENDING")
    assert not nights.make_up(UUID(nightly["id"]), datetime.now(UTC))
    monkeypatch.setattr(nights, "LONGEST_START", timedelta(0))
    assert not nights.make_up(UUID(nightly["id"]), datetime.now(UTC))
    assert (api.ended(run)["state_type"], made_up(api, nightly)) == ("CRASHED", 1)


def test_an_orphan_is_waited_for_and_made_up_if_it_fails(api, nightly):
    run, restart = night(api, nightly, "PENDING", "RUNNING"), datetime.now(UTC)
    assert not nights.make_up(UUID(nightly["id"]), restart)
    api.set_state(run, "FAILED")
    assert nights.make_up(UUID(nightly["id"]), restart)
    assert made_up(api, nightly) == 1
