"""Under `npv`, the proof is told in money and against the gain wherever it is shown."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.asking import say
from support.input_files import write_scenario

import fibreplan
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan
from fibreplan.pipeline.order import load_case
from fibreplan.pipeline.stages import tabulate, verify_plan
from fibreplan.scenario.load import load_scenario
from fibreplan.text.figures import against_gain

# The budget buys A or B, and each gains 400. The relaxation takes A and half of B, which gains 200 more.
# C earns 100,000 whatever is built.
FILES = {
    "areas.csv": "area_id,premises,technology\nA,5,adsl\nB,6,adsl\nC,1000,new\n",
    "reach.csv": "area_id,technology,min_mbps,premises\n"
    "A,adsl,100,0\nB,adsl,100,0\nA,new,100,5\nB,new,100,6\nC,new,100,1000\n",
    "moves.csv": "area_id,from_technology,to_technology,capex\nA,adsl,new,100\nB,adsl,new,200\n",
}
KEYS = {
    "years": [2027],
    "objective": "npv",
    "technologies": [{"name": "adsl"}, {"name": "new"}],
    "tables": {"reach": "reach.csv", "migrations": "moves.csv"},
    "goals": [],
    "revenue": [{"min_mbps": 100, "take_up": 1, "per_year": 100}],
    "budget": {2027: 200},
    "method": "decompose",
    "gap": 0.01,
}
ROOM = "EUR 200 (50% of the gain)"


def test_a_tiny_gap_is_shown_as_half_of_the_gain(tmp_path, capsys):
    scenario = write_scenario(tmp_path, FILES, **KEYS)
    run = fibreplan.run(scenario, tmp_path / "out", direct=True)
    assert run.facts.gap == pytest.approx(200 / 100_600)
    assert f"proved to be within {ROOM} of the highest" in run.summary()
    with zipfile.ZipFile(Path(run.run_dir, "plan.xlsx")) as workbook:
        cells = "".join(workbook.read(name).decode() for name in workbook.namelist() if name.endswith(".xml"))
    shown = [
        cells,
        Path(run.run_dir, "report.html").read_text(encoding="utf-8"),
        say(capsys, "runs", tmp_path / "out"),
        say(capsys, "evaluate", scenario, Path(run.run_dir, "plan.parquet")),
    ]
    assert [ROOM in text for text in shown] == [True] * len(shown)


@pytest.mark.parametrize(("gap", "warned"), [(0.01, False), (0.0001, True)])
def test_a_search_that_stops_short_is_warned_of_by_the_gain(tmp_path, gap, warned):
    case = load_case(load_scenario(write_scenario(tmp_path, FILES, **KEYS | {"gap": gap})))
    problem = compile_problem(case)
    only_a = Plan(np.array([[1, 0, 1]]), "stalled", "decompose", -100_400.0, bound=-100_600.0)
    warnings = tabulate(case, problem, only_a, verify_plan(case, problem, only_a)).warnings
    assert any(f"far from the best: it is only proved to be within {ROOM}" in each for each in warnings) == warned


def test_the_gate_says_it_too(tmp_path):
    scenario = write_scenario(tmp_path, FILES, **KEYS, publish={"max_gap": 0.001})
    with pytest.raises(fibreplan.HeldBackError) as held:
        fibreplan.run(scenario, tmp_path / "out", direct=True)
    assert ROOM in str(held.value)


@pytest.mark.parametrize(("gain", "words"), [(-400, "EUR 10 (2.5% of the loss)"), (0, "EUR 10"), (None, "EUR 10")])
def test_a_plan_without_a_gain(gain, words):
    assert against_gain(10, gain, "EUR") == words
