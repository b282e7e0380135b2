import hashlib
import json
import subprocess
import sys
from pathlib import Path
from typing import get_args

import polars as pl
import pytest
from support.village import COST, assert_whole, goals, latest, plan_village, write_village

import fibreplan
from fibreplan.cli import flags, main
from fibreplan.results.business import payback_year
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.solving import Method


@pytest.fixture
def run_command(tmp_path, capsys):
    def call(*flags, **keys):
        scenario = write_village(tmp_path / "in", **keys)
        status = main(["run", str(scenario), "--out", str(tmp_path / "out"), "--direct", *flags])
        return status, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    return plan_village(tmp_path_factory.mktemp("village"), budget={2027: 5000}, capacity={2027: 25, 2030: 25})


def test_json_is_one_object_with_the_promised_keys(run_command, tmp_path):
    status, out, err = run_command("--json")
    answer = json.loads(out)
    assert status == 0
    assert set(answer) == {"run_dir", "status", "objective", "bound", "gap", "areas", "premises", "seconds"}
    assert (answer["status"], answer["areas"], answer["premises"]) == ("optimal", 4, 1000)
    assert answer["objective"] == pytest.approx(COST)
    assert answer["gap"] == pytest.approx((answer["objective"] - answer["bound"]) / answer["objective"], abs=1e-12)
    assert {"validate", "estimate", "solve", "verify", "publish"} <= set(answer["seconds"])
    assert latest(tmp_path / "out")["run_dir"] == answer["run_dir"]
    assert Path(answer["run_dir"]).is_absolute()
    assert "Solving" in err


def test_flags_replace_scenario_keys_and_a_heuristic_proves_nothing(run_command, tmp_path):
    _, out, _ = run_command("--json", "--method", "greedy", "--horizon", "1", "--gap", "1%", "--time-limit", "60")
    answer, run = json.loads(out), fibreplan.open_run(tmp_path / "out")
    assert (answer["bound"], answer["gap"]) == (None, None)
    assert [run.manifest["scenario"][key] for key in flags.SOLVE_KEYS] == ["greedy", 1, "highs", 0.01, 60, None]
    assert "nothing is proved" in run.summary()


def test_help_names_every_method():
    assert get_args(Method) == flags.METHODS


@pytest.mark.parametrize(
    ("flags", "keys", "exit_status", "status", "words"),
    [
        ([], {"yeras": [2027]}, 2, "bad_input", "years"),
        (["--gap", "nan"], {}, 2, "bad_input", "gap"),
        (["--horizon", "0"], {}, 2, "bad_input", "horizon"),
        (["--method", "quick"], {}, 2, "bad_input", "method"),
        ([], {"budget": {2027: 100, 2030: 100}}, 3, "infeasible", "2027"),
    ],
)
def test_a_refusal_has_its_exit_status_and_writes_nothing(
    run_command, tmp_path, flags, keys, exit_status, status, words
):
    code, out, err = run_command("--json", *flags, **keys)
    assert (code, json.loads(out)["status"]) == (exit_status, status)
    assert words in err
    assert not (tmp_path / "out").exists()


def test_an_unusable_output_folder_is_refused_before_any_work(village, tmp_path, capsys):
    scenario = write_village(tmp_path)
    for out, words in ((scenario / "plans", "is a file"), (village.run_dir, "is a run folder"), ("", "empty")):
        assert main(["run", str(scenario), "--out", str(out), "--direct"]) == 2
        err = capsys.readouterr().err
        assert words in err
        assert "Reading" not in err


@pytest.mark.parametrize("name", ["plans [2027] *", "a::b é"])
def test_a_folder_name_is_never_a_pattern(tmp_path, name):
    first = plan_village(tmp_path, out=tmp_path / name)
    second = plan_village(tmp_path, out=tmp_path / name, stability={"min_saving": 1}, publish={"keep_runs": 1})
    assert second.manifest["changes"]["previous_run_id"] == first.run_id
    assert fibreplan.open_run(tmp_path / name).plan.equals(first.plan)


def test_the_tables_match_a_hand_calculation(village):
    folder = Path(village.run_dir)
    tables = {name: pl.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    assert {name: table.schema for name, table in tables.items()} == {name: t.schema for name, t in TABLES.items()}
    assert tables["plan"]["technology"].to_list() == ["vplus"] * 4 + ["adsl", "vplus", "adsl", "adsl"]
    moves = tables["migrations"].select("area_id", "year", "capex", "nodes", "trench_m").sort("area_id").rows()
    assert moves == [("A", 2027, 1000, 2, 500), ("B", 2027, 3000, 2, 500), ("C", 2030, 6000, 2, 500)]
    assert tables["coverage"].select("year", "premises_reached", "met").rows() == [(2027, 310, True), (2030, 520, True)]
    spending = tables["spending"].select("year", "region", "capex", "budget", "effort", "capacity")
    assert spending.rows() == [(2027, None, 4000, 5000, 20, 25), (2030, None, 6000, None, 10, 25)]
    assert tables["mix"].filter(year=2030).rows() == [
        (2030, "adsl", 1, 400),
        (2030, "vplus", 3, 600),
        (2030, "ftth", 0, 0),
    ]
    assert_whole(folder)


def test_the_manifest_says_what_was_planned(village):
    manifest = json.loads(Path(village.run_dir, "manifest.json").read_text())
    inventory = Path(manifest["inputs"]["paths"]["inventory"])
    assert manifest == village.manifest
    assert manifest["inputs"]["hashes"]["inventory"] == hashlib.sha256(inventory.read_bytes()).hexdigest()
    assert (manifest["format_version"], manifest["versions"]["fibreplan"]) == (1, fibreplan.__version__)
    expected = {"cost": COST, "capex": 10_000, "premises_upgraded": 600, "goals_met": 2, "fibre_m": 1800, "effort": 30}
    assert {key: manifest["totals"][key] for key in expected} == pytest.approx(expected)


def test_the_summary_gives_the_answer_in_plain_words(village):
    text = " ".join(village.summary().split())
    assert "Upgrade 3 areas with 600 premises for EUR 10,000 of CapEx, EUR 16.67 per premises." in text
    assert "Total cost: EUR 8,508 (CapEx, discounted to 2027). Every goal is met." in text
    assert "CapEx, EUR (budget) 4,000 (5,000) 6,000" in text
    assert "Premises reached, within 400 m (goal) 31.0% (30.0%) 52.0% (50.0%)" in text
    assert village.run_dir in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"goals": []}, ["No area is upgraded.", "There are no goals."]),
        (
            {"objective": "shortfall", "budget": {2027: 1000, 2030: 0}, "goals": goals(0.1, 0.5)},
            ["Goals missed: 1 of 2. The widest miss is within 400 m in 2030, 33.0 points short of 50%."],
        ),
    ],
)
def test_the_summary_of_other_outcomes(run_command, keys, words):
    status, out, _ = run_command(**keys)
    assert status == 0
    assert [sentence for sentence in words if sentence in out] == words


@pytest.mark.parametrize(
    ("capex", "gains", "year"),
    [
        ([9, 0, 0, 0], [-9, -1, 2, 5], 2029),
        ([1, 0, 9, 0], [-1, 1, -6, 1], 2030),
        ([0, 0, 1, 0], [0, 0, 1, 3], 2029),
        ([9, 0, 0, 0], [-9, -8, -7, -6], None),
        ([0, 0, 0, 0], [0, 0, 0, 0], None),
    ],
)
def test_payback_is_when_building_stays_ahead(capex, gains, year):
    cash_flow = pl.DataFrame({"year": range(2027, 2031), "capex": capex, "cumulative_discounted_gain": gains})
    assert payback_year(cash_flow) == year


def test_the_docs_describe_every_column_and_key(village):
    page = (Path(__file__).parents[2] / "docs" / "reference" / "outputs.md").read_text()
    for name, table in TABLES.items():
        (row,) = [line for line in page.split("## Tables")[1].splitlines() if line.startswith(f"| `{name}` |")]
        assert row.split("`")[3::2] == list(table.columns)
    assert [key for key in [*village.manifest, *village.manifest["totals"]] if f"`{key}`" not in page] == []


def test_importing_the_package_and_its_help_load_no_heavy_library():
    code = (
        "import sys, fibreplan.cli; fibreplan.cli.build_parser().format_help();"
        "print({'polars', 'numpy', 'pydantic', 'prefect', 'pyomo', 'fsspec'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
