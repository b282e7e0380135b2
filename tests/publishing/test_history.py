"""latest.json, what-ifs, the gate, changes, and the commands that show them."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support.victims import ready_to_publish
from support.village import COST, PREMISES, contents, goals, latest, plan_village, run_ids, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish

TRUNCATED = {"A": 100, "B": 200}


@pytest.fixture(scope="module")
def two_nights(tmp_path_factory):
    """The second night asks for 70% in 2030, which takes D too, and loses A to a new area E of the same size."""
    root = tmp_path_factory.mktemp("nights")
    first = plan_village(root)
    second = plan_village(root, {"E": 100, "B": 200, "C": 300, "D": 400}, goals=goals(0.3, 0.8), accept_inventory=True)
    what_if = plan_village(root, what_if=True, goals=[])
    return root / "out", first, second, what_if


def test_changes_are_published_with_the_run(two_nights):
    _, first, second, _ = two_nights
    changes = second.manifest["changes"]
    assert first.manifest["changes"] is None
    assert second.table("changes").drop("name", "premises").rows() == [
        ("E", "added", None, "adsl > vplus 2027"),
        ("A", "removed", "adsl > vplus 2027", None),
        ("D", "replanned", "adsl", "adsl > vplus 2030"),
    ]
    assert (changes["previous_run_id"], changes["scenario"], changes["material"]) == (first.run_id, ["goals"], True)
    assert set(changes["inputs"]) == {"inventory", "reach", "migrations"}
    assert changes["difference"]["cost"] == pytest.approx(10_000 / 1.1**3)
    assert "Worse by EUR 7,513: the total cost (discounted) is higher." in second.summary()
    assert "1 area replanned, 1 area added, 1 area removed: " in second.summary()
    page = (Path(__file__).parents[2] / "docs" / "reference" / "outputs.md").read_text()
    assert [key for key in changes if f"`{key}`" not in page] == []


def test_a_change_below_the_threshold_is_not_material(tmp_path):
    plan_village(tmp_path)
    same = plan_village(tmp_path).manifest["changes"]
    assert (same["material"], same["inputs"], same["scenario"], same["areas_replanned"]) == (False, [], [], 0)
    slight = plan_village(tmp_path, PREMISES | {"D": 410}, discount_rate=0.101).manifest["changes"]
    assert (slight["material"], slight["areas_edited"], slight["difference"]["premises"]) == (False, 1, 10)
    dearer = plan_village(tmp_path, discount_rate=0.05).manifest["changes"]
    assert dearer["reasons"] == ["the cost rose by more than 2%"]


def test_other_years_alone_replan_nothing(tmp_path):
    plan_village(tmp_path)
    assert plan_village(tmp_path, years=[2027, 2030, 2033]).table("changes").is_empty()


def test_a_what_if_leaves_the_plan_in_force(two_nights):
    out, first, second, what_if = two_nights
    assert latest(out)["run_id"] == second.run_id
    assert (run_ids(out), run_ids(out, "what-ifs")) == ({first.run_id, second.run_id}, {what_if.run_id})
    assert what_if.manifest["changes"]["previous_run_id"] == second.run_id
    assert what_if.summary().startswith("What-if")


def test_stability_follows_the_scenarios_own_last_run(tmp_path):
    stable = {"min_saving": 1e6}
    first = plan_village(tmp_path, stability=stable)
    plan_village(tmp_path, what_if=True, goals=[])
    plan_village(tmp_path, name="other", goals=[])
    kept = plan_village(tmp_path, stability=stable, goals=[])
    assert kept.manifest["inputs"]["hashes"]["previous_plan"] == first.manifest["files"]["plan.parquet"]
    assert kept.plan.equals(first.plan)
    assert "lowest possible cost, counting the charge for each change" in kept.summary()
    assert kept.manifest["changes"]["previous_run_id"] == first.run_id


def test_runs_lists_the_history(two_nights, capsys):
    out, first, second, what_if = two_nights
    assert main(["runs", str(out), "--json"]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [(run["run_id"], run["latest"], run["what_if"]) for run in runs] == [
        (what_if.run_id, False, True),
        (second.run_id, True, False),
        (first.run_id, False, False),
    ]
    assert runs[2]["cost"] == pytest.approx(COST)
    assert main(["runs", str(out)]) == 0
    assert capsys.readouterr().out.splitlines()[2].split()[:3] == [second.run_id, "latest", "village"]
    assert main(["runs", str(out / "nowhere")]) == 2


def test_diff_shows_inputs_areas_and_money(two_nights, capsys):
    out, first, second, _ = two_nights
    assert main(["diff", str(out)]) == 0
    text = capsys.readouterr().out
    assert main(["diff", first.run_dir, second.run_dir]) == 0
    assert capsys.readouterr().out == text
    text = " ".join(text.split())
    assert "the inventory file edited" in text
    assert "goals within 400 m share 2030 from 50% to 80%" in text
    assert "D replanned adsl adsl > vplus 2030" in text
    assert "CapEx, EUR 4,000 16,000 change 0 +10,000" in text

    assert main(["diff", second.run_dir, first.run_dir, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["difference"]["capex"] == -10_000
    assert main(["diff", first.run_dir]) == 2
    assert "Give two runs" in capsys.readouterr().err


def test_a_copied_output_folder_opens_its_own_runs(two_nights, tmp_path):
    out, _, second, _ = two_nights
    copy = shutil.copytree(out, tmp_path / "copy")
    for place in (copy, copy / "latest.json", copy.as_uri()):
        assert fibreplan.open_run(place).run_dir == str(copy / "runs" / second.run_id)
    assert main(["diff", str(copy)]) == 0


def test_the_gate_holds_back_a_truncated_export_until_it_is_accepted(tmp_path, capsys):
    plan_village(tmp_path)
    before = contents(tmp_path / "out")
    command = ["run", str(write_village(tmp_path / "in", TRUNCATED)), "--out", str(tmp_path / "out"), "--direct"]
    assert main(command) == 2
    err = capsys.readouterr().err
    assert "shrank from 4 to 2 areas (-50.0%)" in err
    assert "--accept-inventory" in err
    assert "Solving" not in err
    assert contents(tmp_path / "out") == before

    assert main([*command, "--what-if"]) == 0
    assert main(command) == 2
    assert main([*command, "--accept-inventory"]) == 0
    assert main(command) == 0
    assert fibreplan.open_run(tmp_path / "out").manifest["areas"] == 2


def test_the_gate_has_a_limit_in_both_directions(tmp_path):
    plan_village(tmp_path)
    with pytest.raises(fibreplan.HeldBackError, match="grew from 1,000 to 1,110 premises"):
        plan_village(tmp_path, PREMISES | {"D": 510})
    assert plan_village(tmp_path, PREMISES | {"D": 500}).manifest["warnings"] == []
    assert plan_village(tmp_path, TRUNCATED, publish={"max_inventory_change": None}).manifest["areas"] == 2


def test_another_scenario_neither_trips_the_gate_nor_resets_it(tmp_path):
    plan_village(tmp_path)
    other = plan_village(tmp_path / "elsewhere", TRUNCATED, out=tmp_path / "out", name="hamlet")
    assert other.manifest["changes"] is None
    assert "another scenario, 'village'" in other.manifest["warnings"][0]
    for name in ("village", "renamed"):
        with pytest.raises(fibreplan.HeldBackError):
            plan_village(tmp_path, TRUNCATED, name=name)


def test_the_gate_also_stops_a_run_that_began_before_there_was_a_baseline(tmp_path):
    attempt = start_run(tmp_path / "out")
    ready = pickle.loads(ready_to_publish(write_village(tmp_path / "in", TRUNCATED)))
    plan_village(tmp_path)
    with pytest.raises(fibreplan.HeldBackError):
        publish(attempt, *ready)


def test_latest_never_moves_back_to_a_run_that_started_earlier(tmp_path):
    overtaking = []
    slow = plan_village(tmp_path, progress=lambda line: "Solving" in line and overtaking.append(plan_village(tmp_path)))
    assert latest(tmp_path / "out")["run_id"] == overtaking[0].run_id
    assert run_ids(tmp_path / "out") == {slow.run_id, overtaking[0].run_id}
    assert "started later" in slow.manifest["warnings"][0]


def test_a_run_with_a_wrong_clock_does_not_block_later_ones(tmp_path):
    ready = pickle.loads(ready_to_publish(write_village(tmp_path)))
    future = replace(start_run(tmp_path / "out"), run_id="21990101T000000Z-000000", created="2199-01-01T00:00:00+00:00")
    publish(future, *ready)
    today = publish(start_run(tmp_path / "out"), *ready)
    assert latest(tmp_path / "out")["run_id"] == today.run_id


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"run_id": "../..", "created": "soon"}'])
def test_a_damaged_latest_is_explained_and_then_mended(two_nights, tmp_path, damage):
    out = shutil.copytree(two_nights[0], tmp_path / "out")
    (out / "latest.json").write_bytes(damage)
    with pytest.raises(fibreplan.InputError, match="does not name a run"):
        fibreplan.open_run(out)
    run = plan_village(tmp_path, accept_inventory=True)
    assert run.manifest["changes"]["previous_run_id"] == two_nights[2].run_id
    assert latest(out)["run_id"] == run.run_id


def test_a_damaged_previous_run_does_not_stop_the_next(tmp_path):
    Path(plan_village(tmp_path).run_dir, "plan.parquet").write_bytes(b"PAR1 and no more")
    run = plan_village(tmp_path)
    assert run.manifest["changes"] is None
    assert "plan.parquet is damaged" in run.manifest["warnings"][0]
