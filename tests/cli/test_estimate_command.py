"""`fibreplan init` and `fibreplan estimate`, and the synthetic inventories."""

import json
import runpy
import sys
from pathlib import Path

import polars as pl
import pytest

from fibreplan.cli import main
from fibreplan.errors import InputError
from fibreplan.synthetic import synthetic_inventory

ROOT = Path(__file__).parents[2]
FEED_BACK = "tables: {reach: e/reach.parquet, migrations: e/migrations.parquet, opex: e/opex.parquet}\n"
OWN_TECHNOLOGIES = """
inventory: areas.csv
years: [2027, 2030]
technologies:
  - {name: adsl, nodes: 1}
  - {name: vplus, design: {share: 0.85, within_m: 400}, node_cost: 11000, line_cost: 55}
"""
GOALS = "goals: [{within_m: 400, share: {2027: 0.4, 2030: 0.8}}, {min_mbps: 100, share: {2030: 0.9}}]\n"


def planned(scenario, out, capsys):
    capsys.readouterr()
    assert main(["run", str(scenario), "--out", str(out), "--direct", "--json", "--gap", "0.01"]) == 0
    result = json.loads(capsys.readouterr().out)
    return result, pl.read_parquet(Path(result["run_dir"], "plan.parquet"))


@pytest.fixture
def starter(tmp_path):
    assert main(["init", str(tmp_path / "new town")]) == 0
    return tmp_path / "new town" / "scenario.yaml"


def test_the_starter_plans_also_with_its_commented_limits(starter, tmp_path, capsys):
    text = starter.read_text()
    starter.write_text(text.replace("# budget", "budget").replace("# capacity", "capacity"))
    result, plan = planned(starter, tmp_path / "runs", capsys)
    assert (result["status"], result["areas"], result["premises"]) == ("optimal", 24, 12_000)
    assert plan["technology"].n_unique() >= 3


@pytest.mark.parametrize("name", ["scenario.yaml", "areas.csv"])
def test_init_never_overwrites(tmp_path, name, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path)]) == main(["init", str(tmp_path / name)]) == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
    assert f"already has {name}" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [GOALS, GOALS + "geometry: {model: paper}\n", GOALS + "include_opex: false\n", ""],
    ids=["square", "paper", "no opex", "no goals"],
)
@pytest.mark.slow
def test_an_estimate_fed_back_gives_the_same_plan(tmp_path, text, capsys):
    (tmp_path / "areas.csv").write_text(
        "area_id,premises,technology,cable_length_m,nodes\n"
        "01,1000,adsl,875000,1\n02,400,adsl,150000,1\n03,0,adsl,0,1\n04,3,adsl,2700,1\n05,300,vplus,60000,4\n"
    )
    first, second = tmp_path / "first.yaml", tmp_path / "second.yaml"
    first.write_text(OWN_TECHNOLOGIES + text)
    second.write_text(OWN_TECHNOLOGIES + text + FEED_BACK)
    assert main(["estimate", str(first), "--out", str(tmp_path / "e")]) == 0
    designs = pl.read_parquet(tmp_path / "e" / "designs.parquet")
    assert designs.columns == ["area_id", "technology", "nodes", "trench_m", "fibre_m", "basis"]
    (result, plan), (again, same) = (planned(each, each.with_suffix(""), capsys) for each in (first, second))
    assert again["objective"] == pytest.approx(result["objective"], rel=1e-12)
    assert same.equals(plan)


def test_estimate_spares_corrected_tables_and_published_runs(starter, capsys):
    out = starter.parent / "e"
    assert main(["estimate", str(starter), "--out", str(out)]) == 0
    corrected = out / "migrations.parquet"
    pl.read_parquet(corrected).with_columns(checked_by=pl.lit("me")).write_parquet(corrected)
    starter.write_text(starter.read_text() + "tables: {migrations: e/migrations.parquet}\n")
    assert main(["estimate", str(starter), "--out", str(out)]) == 0
    assert "checked_by" in pl.read_parquet(corrected).columns

    run_dir = planned(starter, starter.parent / "runs", capsys)[0]["run_dir"]
    assert main(["estimate", str(starter), "--out", run_dir]) == 2
    assert not Path(run_dir, "designs.parquet").exists()


def test_the_demo_ends_with_a_mix_of_technologies(tmp_path, capsys):
    result, plan = planned(ROOT / "configs" / "demo.yaml", tmp_path, capsys)
    areas = plan.filter(year=2033)["technology"].value_counts()["count"]
    assert result["status"] == "optimal"
    assert len(areas) == 5 and areas.min() >= 10


@pytest.mark.parametrize(("areas", "premises"), [(1, 1), (2, 9), (7, 7), (500, 123_457)])
def test_a_synthetic_city_has_the_size_asked_for(areas, premises):
    city = synthetic_inventory(areas, premises, seed=3)
    assert (city["area_id"].n_unique(), city["name"].n_unique(), city["premises"].sum()) == (areas, areas, premises)
    assert city["premises"].min() >= 1 and city["latitude"].is_finite().all() and city["longitude"].is_finite().all()
    assert not city.equals(synthetic_inventory(areas, premises, seed=4))


def test_a_synthetic_city_needs_premises_for_each_area():
    with pytest.raises(InputError, match="premises for each"):
        synthetic_inventory(5, 4)


def test_the_bundled_inventories_are_the_generators(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["generate.py", str(tmp_path)])
    for name in runpy.run_path(str(ROOT / "data" / "generate.py"), run_name="__main__")["CITIES"]:
        assert pl.read_csv(tmp_path / name).equals(pl.read_csv(ROOT / "data" / name))
