import pickle
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from support.asking import LATER, ask, say
from support.village import goals, write_village

from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario
from fibreplan.solving.solve import solve
from fibreplan.studies import compare
from fibreplan.studies.trial import failed, run_trial

# 82% needs FttH in one area, and Vplus cannot be upgraded. Per period, the cheap area A is spent on Vplus first.
STEEP = goals(0.15, 0.82)
BEST, PER_PERIOD = 3000 + 19_000 * LATER, 1000 + 25_000 * LATER


@pytest.fixture
def compared(tmp_path, capsys):
    def compared(*flags, status=0, **keys):
        words = ["compare", write_village(tmp_path / "in", **keys), "--direct", "--out", tmp_path / "out", *flags]
        found = ask(capsys, *words, status=status)
        return found, {row["label"]: row for row in found.get("methods", [])}

    return compared


def test_every_method_is_measured_against_the_optimum(compared, tmp_path):
    found, rows = compared(goals=STEEP, outputs={}, anneal={"moves": 500})
    assert list(rows) == ["decompose", "exact", "paper", "per period", "greedy", "anneal"]
    assert [rows[label]["objective"] for label in ("decompose", "exact", "paper")] == pytest.approx([BEST] * 3)
    assert found["bound"] == pytest.approx(BEST, rel=1e-4)
    assert rows["per period"]["above_best"] == pytest.approx(PER_PERIOD / BEST - 1)
    assert rows["per period"]["gap"] == pytest.approx(1 - BEST / PER_PERIOD, abs=1e-4)
    assert rows["per period"]["bound"] is None

    folder = Path(found["folder"])
    assert not found["warnings"] and "per period" in (folder / "report.html").read_text()
    assert not (tmp_path / "out" / "latest.json").exists()
    mix = pl.read_parquet(folder / "mix.parquet").filter(label="per period")
    assert mix["areas"].to_list() == [3, 1, 0, 0, 3, 1]
    spending = pl.read_parquet(folder / "spending.parquet").filter(label="per period")
    assert spending["discounted_capex"].to_list() == pytest.approx([1000, 25_000 * LATER])


def test_under_shortfall_the_measure_is_the_coverage_realised(compared):
    keys = {"objective": "shortfall", "goals": goals(0.15, 1.0), "budget": {2027: 1000}}
    _, rows = compared("--methods", "exact,per-period", **keys)
    assert rows["exact"]["shortfall"] == pytest.approx(0.02)
    _, rows = compared("--methods", "exact", "per-period", **keys | {"budget": {2027: 3000}})
    assert [row["realised"] for row in rows.values()] == pytest.approx([1, 1.13 / 1.15])


def test_a_heuristic_alone_is_measured_against_the_relaxation(compared):
    found, _ = compared("--methods", "greedy")
    early = 1000 + 3000 * 130 / 140
    assert found["bound"] == pytest.approx(early + (4000 - early + 6000 * 190 / 210) * LATER, rel=1e-5)


def test_failures_are_rows(compared):
    _, rows = compared("--methods", "exact:glpk", "per-period", "exact:no-such-solver", goals=goals(0.15, 1.0))
    assert [row["status"] for row in rows.values()] == ["optimal", "no_plan", "refused"]
    assert "2030" in rows["per period"]["message"] and rows["per period"]["objective"] is None


def test_without_any_plan_the_table_is_still_written(compared):
    found, rows = compared("--methods", "paper", "--time-limit", "1e-9", status=1)
    assert rows["paper"]["status"] == "out_of_time"
    assert pl.read_parquet(Path(found["folder"], "methods.parquet")).to_dicts() == found["methods"]


def test_an_impossible_scenario_is_explained(compared):
    found, _ = compared("--methods", "exact", "greedy", budget={2027: 2000}, status=3)
    assert "budget in 2027: 2,000 more" in found["error"]


def test_a_wrong_claim_and_a_dead_worker_are_rows(tmp_path):
    case = load_case(load_scenario(write_village(tmp_path)))
    jobs = pickle.loads(pickle.dumps(compare.list_jobs(case.scenario, ["exact", "decompose", "greedy"])))
    boastful = run_trial(case, jobs[1].options, lambda *question: replace(solve(*question), objective=1.0, bound=None))
    attempts = pickle.loads(pickle.dumps([compare.run_job(case, jobs[0]), boastful, failed(MemoryError("killed"))]))
    comparison = compare.gather(case, jobs, attempts, str(tmp_path / "out"))
    assert comparison.methods["status"].to_list() == ["optimal", "failed", "failed"]
    assert "greedy: MemoryError: killed" in comparison.text()


@pytest.mark.parametrize("method", ["gredy", "exact:0", "exact:greedy", "exact:", "2:3", "²"])
def test_a_wrong_method_is_refused_before_any_work(tmp_path, capsys, method):
    words = ["compare", write_village(tmp_path), "--direct", "--out", tmp_path / "out", "--methods", method]
    assert f'Cannot compare "{method}"' in say(capsys, *words, status=2)
    assert not (tmp_path / "out").exists()


def test_rolling_horizons_are_among_the_defaults(tmp_path):
    scenario = load_scenario(write_village(tmp_path, years=[2027, 2030, 2033], horizon="per-period"))
    horizons = {job.label: job.options.horizon for job in compare.list_jobs(scenario)}
    assert (horizons["exact"], horizons["per period"], horizons["horizon 2"]) == ("full", "per-period", 2)
