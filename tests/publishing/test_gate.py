"""The limits on an input's age and on the proven gap."""

import os
import pickle
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from support.victims import ready_to_publish
from support.village import contents, latest, write_village

import fibreplan
from fibreplan.errors import HeldBackError, InputError
from fibreplan.publishing.gate import check_age
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish
from fibreplan.scenario.load import revise


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    return pickle.loads(ready_to_publish(write_village(tmp_path_factory.mktemp("in"))))


def test_a_dead_export_is_held_back_before_solving(tmp_path):
    scenario, out, lines = write_village(tmp_path, publish={"max_input_age_hours": 36}), tmp_path / "out", []
    os.utime(tmp_path / "areas.csv", (time.time(),) * 2)
    os.utime(tmp_path / "reach.csv", (86_400, 86_400))
    first = fibreplan.run(scenario, out)
    assert first.manifest["inputs"]["dates"]["reach"] == "1970-01-02T00:00:00+00:00"
    assert first.manifest["prefect"] is None

    os.utime(tmp_path / "areas.csv", (time.time() - 37 * 3600,) * 2)
    with pytest.raises(HeldBackError, match=r"the inventory is dated .* 37\.0 hours ago, and the limit is 36 hours"):
        fibreplan.run(scenario, out, progress=lines.append)
    assert not any("Solving" in line for line in lines)
    assert latest(out)["run_id"] == first.run_id
    for choice in ("what_if", "accept_inventory"):
        assert any(
            "37.0 hours ago" in line for line in fibreplan.run(scenario, out, **{choice: True}).manifest["warnings"]
        )


@pytest.mark.parametrize(
    ("limit", "hours", "fault"),
    [
        (24, {"inventory": 23, "progress": 23, "opex": 9000, "suite": None}, None),
        (24, {"inventory": 1, "progress": 240}, "`progress` is dated .* 10 days ago"),
        (24, {"inventory": 1, "inventory.join[1]": 25}, "join.* is dated"),
        (24, {"inventory": None}, "the inventory has no date"),
        (24, {"inventory": -48}, "ahead of this machine's clock"),
        ({"inventory": 24}, {"inventory": 1, "progress": None}, None),
        ({"opex": 100}, {"inventory": 9000, "opex": 101}, "`opex` is dated"),
        (None, {"inventory": None}, None),
    ],
)
def test_which_inputs_the_limit_covers(ready, tmp_path, limit, hours, fault):
    scenario = revise(ready[0].scenario, {"publish": {"max_input_age_hours": limit}})
    dates = {role: age and datetime.now(UTC) - timedelta(hours=age) for role, age in hours.items()}
    if fault is None:
        assert check_age(start_run(tmp_path), scenario, dates) == ()
    else:
        with pytest.raises(HeldBackError, match=fault):
            check_age(start_run(tmp_path), scenario, dates)


def test_a_limit_on_an_input_that_is_not_there_is_refused(ready, tmp_path):
    scenario = revise(ready[0].scenario, {"publish": {"max_input_age_hours": {"inventroy": 24}}})
    with pytest.raises(InputError, match='Did you mean "inventory"'):
        check_age(start_run(tmp_path), scenario, {"inventory": datetime.now(UTC)})


@pytest.mark.parametrize(
    ("gap", "status", "keys", "advice"),
    [
        (0.2, "time_limit", {}, "within 20% of the best, and the limit is 1%.*raise `time_limit`"),
        (None, "feasible", {"method": "greedy"}, "has no proof.*`method: auto`"),
        (0.03, "optimal", {"gap": 0.05}, "lower `gap`"),
        (0.0101, "stalled", {}, "`method: exact`"),
    ],
)
def test_a_plan_far_from_its_bound_never_replaces_the_last(ready, tmp_path, gap, status, keys, advice):
    case, snapshot, results, seconds = ready
    case = replace(case, scenario=revise(case.scenario, {"publish": {"max_gap": "1%"}, **keys}))

    def night(gap, **choices):
        loose = replace(results, facts=results.facts.replace(gap=gap, status=status))
        return publish(start_run(tmp_path, **choices), case, snapshot, loose, seconds)

    first = night(0.01)
    before = contents(tmp_path)
    with pytest.raises(HeldBackError, match=f"(?s){advice}.*--what-if.*raise publish.max_gap"):
        night(gap, accept_inventory=True)
    assert contents(tmp_path) == before
    assert any("publish.max_gap" in warning for warning in night(gap, what_if=True).manifest["warnings"])
    assert latest(tmp_path)["run_id"] == first.run_id
