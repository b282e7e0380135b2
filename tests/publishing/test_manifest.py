"""The typed manifest, against the files that the releases wrote."""

import json
import shutil
from pathlib import Path

import pytest
from pydantic import ValidationError
from support.village import plan_village

import fibreplan
from fibreplan.cli import main
from fibreplan.results.manifest import Totals

STORED = Path(__file__).parents[1] / "api"
FIRST_RELEASE = next(STORED.glob("format-1/runs/*"))
SECOND_RELEASE = max(STORED.glob("format-1-ledger/out/runs/*"))


def written(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def edited(tmp_path, edit, run=SECOND_RELEASE):
    folder = shutil.copytree(run, tmp_path / "run")
    manifest = written(folder)
    edit(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


def test_the_keys_of_the_last_release_are_written_with_its_order_and_types(tmp_path):
    run, released = plan_village(tmp_path), written(SECOND_RELEASE)
    assert run.manifest == written(run.run_dir)
    assert [key for key in run.manifest if key in released] == list(released)
    totals = run.manifest["totals"]
    assert [key for key in totals if key in released["totals"]] == list(released["totals"])
    known = [key for key, value in released["totals"].items() if None not in (value, totals[key])]
    assert [type(totals[key]) for key in known] == [type(released["totals"][key]) for key in known]


def test_a_run_of_the_first_release_has_defaults_that_users_do_not_see():
    run = fibreplan.open_run(FIRST_RELEASE)
    assert (run.facts.totals.capex, run.facts.totals.spent, run.facts.cost_range) == (10_000, 0, None)
    assert run.manifest == written(FIRST_RELEASE)


def test_keys_of_a_later_release_are_passed_over_and_kept(tmp_path):
    def add_keys(manifest):
        scenario = manifest["scenario"]
        for part in (manifest, manifest["totals"], manifest["inputs"], scenario, *scenario["technologies"]):
            part["novelty"] = {"a": 1}

    todays = plan_village(tmp_path).run_dir
    folder = edited(tmp_path, add_keys, todays)
    summaries = [fibreplan.open_run(each).summary().split("Published in")[0] for each in (folder, todays)]
    assert summaries[0] == summaries[1]
    assert main(["report", str(folder)]) == 0
    assert "report.html" in written(folder)["files"]
    assert written(folder)["totals"]["novelty"] == {"a": 1}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda manifest: manifest["totals"].pop("cost"), "totals.cost is missing"),
        (lambda manifest: manifest.update(gap="low"), "gap cannot be 'low'"),
        (lambda manifest: manifest.update(created="Monday"), "created cannot be 'Monday'"),
        (lambda manifest: manifest.update(scenario=None), "scenario cannot be None"),
        (lambda manifest: manifest["totals"].update(capex=float("nan")), "totals.capex cannot be nan"),
        (lambda manifest: manifest["totals"].clear(), r"totals.opex is missing; and \d+ more"),
    ],
)
def test_a_damaged_manifest_is_refused_with_the_key_at_fault(tmp_path, edit, words):
    with pytest.raises(fibreplan.InputError, match=f"manifest.json is damaged: .*{words}.*Restore it"):
        fibreplan.open_run(edited(tmp_path, edit))


def test_a_writer_cannot_add_a_total_that_is_not_declared():
    totals = Totals.from_json(written(SECOND_RELEASE)["totals"])
    with pytest.raises(ValidationError, match="spend"):
        totals.replace(spend=1.0)
