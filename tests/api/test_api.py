import asyncio
import json
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from support.asking import ask
from support.village import COST, assert_whole, plan_village, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.results.schemas import TABLES
from fibreplan.verification.evaluate import evaluate

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "api.md").read_text()
# The village, as the first release published it. Never regenerate it: a new format gets a folder of its own.
FORMAT_1 = Path(__file__).parent / "format-1"


def test_the_documented_example_runs_inside_an_event_loop_as_in_a_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}

    async def cell():
        exec(PAGE.split("```python")[1].split("```")[0], names)

    asyncio.run(cell())
    run, score = names["run"], names["score"]
    assert names["first_orders"]["year"].unique().to_list() == run.manifest["scenario"]["years"][:1]
    assert fibreplan.open_run("town/plans").run_id == run.run_id
    assert score.broken == []
    assert names["regrets"]["label"].to_list() == ["as given", "prices -20%", "prices +20%"]
    assert score.objective >= run.manifest["bound"]
    assert not [warning for warning in run.manifest["warnings"] if "could not" in warning]
    assert {"report.html", "plan.xlsx", "plan.geojson"} <= run.manifest["files"].keys()
    assert_whole(run.run_dir)


def test_the_page_names_exactly_the_public_interface():
    functions = re.findall(r"^\| `(\w+)\((?:scenario|folder|path|run)", PAGE, re.MULTILINE)
    assert {*functions, *re.findall(r"`(Run|(?!OS)\w+Error)`", PAGE)} == set(fibreplan.__all__)
    assert all(callable(getattr(fibreplan, name)) for name in fibreplan.__all__)


def test_validate_and_estimate_return_frames(tmp_path):
    scenario = write_village(tmp_path)
    assert "2030" in fibreplan.validate(scenario, overrides={"budget": {2027: 5}})["message"].item()
    assert fibreplan.estimate(scenario).migrations["capex"].sum() == 4 * 20_000
    (tmp_path / "areas.csv").write_text("area_id,premises,technology\nA,1oo,adsl\nB,200,adsl\nC,300,adsl\nD,400,adsl\n")
    with pytest.raises(fibreplan.InputError) as refusal:
        fibreplan.validate(scenario)
    assert refusal.value.findings.select("row", "column").rows() == [(2, "premises")]


def test_evaluate_scores_a_frame(tmp_path):
    plan = pl.DataFrame({"area_id": list("ABCD"), "2027": ["vplus", "vplus", "adsl", "adsl"]})
    score = fibreplan.evaluate(write_village(tmp_path), plan.with_columns(pl.col("2027").alias("2030")), solve=True)
    assert (score.objective, score.best) == pytest.approx((4000, COST))
    assert ["2030" in rule for rule in score.broken] == [True]


def test_a_run_rebuilds_its_case_without_the_input_files(tmp_path):
    plan_village(tmp_path)
    plan_village(tmp_path, goals=[], stability={"min_saving": 2000})
    shutil.rmtree(tmp_path / "in")
    run = fibreplan.open_run(tmp_path / "out")
    score = evaluate(run.case(), run.plan)
    assert score.stability_penalty > 0
    assert score.objective == pytest.approx(run.manifest["objective"])


def test_a_run_of_format_1_still_opens(tmp_path):
    run = fibreplan.open_run(shutil.copytree(FORMAT_1, tmp_path / "out"))
    assert_whole(run.run_dir)
    assert run.table("migrations")["capex"].sum() == 10_000
    assert "Total cost: EUR 8,508" in run.summary()
    assert evaluate(run.case(), run.plan).cost == pytest.approx(COST)
    assert main(["explain", run.run_dir, "C"]) == main(["report", run.run_dir]) == 0
    assert plan_village(tmp_path).manifest["changes"]["material"] is False


def test_todays_runs_have_every_column_and_key_of_format_1(tmp_path):
    old, new = fibreplan.open_run(FORMAT_1), plan_village(tmp_path)
    for file in Path(old.run_dir).glob("*.parquet"):
        assert pl.read_parquet_schema(file).items() <= TABLES[file.stem].schema.items()
    assert old.manifest.keys() <= new.manifest.keys()
    assert old.manifest["totals"].keys() <= new.manifest["totals"].keys()


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        ({"format_version": 2}, "format version 2.*Upgrade"),
        ({"name": "an app"}, "not the manifest"),
        (None, "no published run"),
    ],
)
def test_what_is_not_a_run_of_this_release_is_refused(tmp_path, manifest, words):
    if manifest:
        (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(fibreplan.InputError, match=words):
        fibreplan.open_run(tmp_path)


def test_an_unknown_table_is_refused_with_the_known_ones():
    with pytest.raises(fibreplan.InputError, match="plan, migrations"):
        fibreplan.open_run(FORMAT_1).table("../latest")


def test_a_run_can_be_evaluated_as_it_is_returned(tmp_path):
    scenario = write_village(tmp_path)
    assert fibreplan.evaluate(scenario, fibreplan.run(scenario, tmp_path / "out")).cost == pytest.approx(COST)


def test_the_questions_give_what_their_commands_print(tmp_path, capsys):
    def steady(answer):
        return re.sub(r'"(seconds|folder)": [^,}]*', "", json.dumps(answer | {"headline": None}))

    scenario, out = write_village(tmp_path), tmp_path / "out"
    run, study = fibreplan.run(scenario, out), [scenario, "--out", out, "--direct"]
    for answer, words in [
        (fibreplan.explain(run, "C"), ["explain", out, "C"]),
        (fibreplan.gain(scenario), ["gain", scenario]),
        (fibreplan.compare(scenario, out, methods="greedy"), ["compare", *study, "--methods", "greedy"]),
        (fibreplan.sweep(scenario, out, prices=["120%"]), ["sweep", *study, "--prices", 1.2]),
    ]:
        assert steady(answer.as_json()) == steady(ask(capsys, *words))
    assert answer.cases["cost"].to_list() == pytest.approx([COST, 1.2 * COST])
    assert pl.read_parquet(Path(answer.folder, "cases.parquet")).equals(answer.cases)


def test_an_argument_of_the_wrong_kind_is_named(tmp_path):
    scenario = write_village(tmp_path)
    for call, words in [
        (lambda: fibreplan.run({"years": [2027]}, tmp_path), "scenario must be a path.*overrides"),
        (lambda: fibreplan.run(scenario, None), "out must be a path"),
        (lambda: fibreplan.validate(None), "scenario must be a path"),
        (lambda: fibreplan.explain(None, "A"), "run must be a path"),
        (lambda: fibreplan.explain(tmp_path, 1001), "as text"),
        (lambda: fibreplan.sweep(scenario, tmp_path, budget={2027: 5}), "list of values.*overrides"),
        (lambda: fibreplan.compare(scenario, tmp_path, dask_address="tcp://127.0.0.1:1"), "direct=False"),
        (lambda: fibreplan.init(3), "folder must be a path"),
        (lambda: fibreplan.open_run(None), "path must be a path"),
        (lambda: fibreplan.evaluate(scenario, pl.DataFrame({"area_id": ["A"]}).to_pandas()), "from_pandas"),
    ]:
        with pytest.raises(fibreplan.InputError, match=words):
            call()
