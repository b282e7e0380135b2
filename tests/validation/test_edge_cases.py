"""Small and odd inventories, from the files to a published plan."""

import math

import polars as pl
import pytest
from support.input_files import AREAS, HEADER, write_scenario

import fibreplan

GIGABIT = {"min_mbps": 1000, "share": {2030: 1}}
NO_PAGES = {"outputs": {"report": False, "xlsx": False}}


@pytest.fixture
def plan(tmp_path):
    def plan(content=AREAS, **keys):
        run = fibreplan.run(write_scenario(tmp_path, {"areas.csv": content}, **keys), tmp_path / "out", what_if=True)
        paths = run.table("plan").sort("year").group_by("area_id").agg("technology")
        return run.manifest, dict(paths.rows())

    return plan


UNCHANGED = {"A": ["adsl"] * 2, "B": ["adsl"] * 2, "C": ["vdsl"] * 2}


def test_one_area_builds_as_late_as_its_goal_allows(plan):
    manifest, paths = plan(HEADER + "01001,500,adsl,900\n", goals=[GIGABIT], include_opex=False)
    assert paths == {"01001": ["adsl", "ftth"]}
    assert manifest["objective"] == pytest.approx(manifest["totals"]["capex"] / 1.06**3)


def test_one_period(plan):
    _, paths = plan(years=[2030], goals=[GIGABIT])
    assert paths == {area: ["ftth"] for area in "ABC"}


def test_one_technology(plan):
    manifest, paths = plan(HEADER + "A,5,adsl,900\n", technologies=[{"name": "adsl"}])
    assert (paths, manifest["totals"]["capex"]) == ({"A": ["adsl"] * 2}, 0)


@pytest.mark.parametrize("goals", [[], [{"within_m": 5000, "share": {2027: 0.9}}]], ids=["no goals", "already met"])
def test_nothing_is_built_without_need(plan, goals):
    manifest, paths = plan(goals=goals, include_opex=False)
    assert (paths, manifest["objective"], manifest["gap"]) == (UNCHANGED, 0, 0)


def test_a_zero_budget(plan):
    keys = {"goals": [GIGABIT], "budget": {2027: 0, 2030: 0}}
    manifest, paths = plan(objective="shortfall", **keys)
    assert (paths, manifest["objective"]) == (UNCHANGED, 1)
    with pytest.raises(fibreplan.errors.InfeasibleError, match="budget"):
        plan(**keys)


@pytest.mark.parametrize("model", ["square", "paper"])
def test_areas_of_up_to_four_premises(plan, model):
    content = HEADER + "".join(f"P{count},{count},adsl,1500\n" for count in range(5))
    goals = [{"within_m": 200, "share": {2030: 1}}]
    manifest, paths = plan(content, goals=goals, geometry={"model": model}, **NO_PAGES)
    assert {area: path[-1] != "adsl" for area, path in paths.items()} == {f"P{n}": n > 0 for n in range(5)}
    assert 0 < manifest["totals"]["capex"] < math.inf


@pytest.mark.slow
def test_thousands_of_identical_areas_build_just_enough(plan):
    content = HEADER + "".join(f"A{n},200,adsl,900\n" for n in range(3000))
    goals = [{"min_mbps": 1000, "share": {2027: 0.1, 2030: 0.4001}}]
    _, paths = plan(
        content, goals=goals, include_opex=False, technologies=[{"name": "adsl"}, {"name": "ftth"}], **NO_PAGES
    )
    assert [sum(path[period] == "ftth" for path in paths.values()) for period in (0, 1)] == [300, 1201]


def test_a_spreadsheets_export_gives_the_plan_of_the_clean_file(plan):
    clean = HEADER + "01001,1250,adsl,1400.5\n2A004,980,adsl,875\n1E5,12218,vdsl,2100\nNA,0,adsl,640\n"
    export = (
        "Réseau;;;\r\n\r\nArea ID;Premises;Technology;Mean cable length (m)\r\n01001; 1\u00a0250 ;ADSL;1.400,5\r\n"
        "2A004;980;Adsl;875\r\n1E5;12\u00a0218;VDSL;2.100\r\nNA; - ;ADSL;640\r\nTotal;14\u00a0448;;\r\nSource : X\r\n"
    )
    keys = {"goals": [{"min_mbps": 100, "share": {2030: 0.9}}], **NO_PAGES}
    (one, paths), (other, same_paths) = plan(clean, **keys), plan(export.encode("cp1252"), **keys)
    assert (one["objective"], paths) == (other["objective"], same_paths)
    assert set(paths) == {"01001", "2A004", "1E5", "NA"}


def test_findings_and_rows_set_aside_are_published(tmp_path):
    path = write_scenario(
        tmp_path, {"areas.csv": AREAS + "D,4,cable,900\n"}, validation={"set_aside": "1%"}, **NO_PAGES
    )
    run = fibreplan.run(path, tmp_path / "out")
    assert run.table("set_aside").select("area_id", "row", "premises").rows() == [("D", 5, 4)]
    assert run.table("findings").filter(pl.col("message").str.contains("set aside")).height == 1
    assert run.manifest["areas"] == 3
