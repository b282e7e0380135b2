import base64
import html
import json
import shutil
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
from support.reports import AREAS, MARKUP, YEARS, awkward_run, embedded, enlarged, unpacked, with_tables, write_town
from support.village import assert_whole, contents, goals, plan_village

import fibreplan
from fibreplan import limits
from fibreplan.cli import main
from fibreplan.reporting import document, run_page, spelling, workbook
from fibreplan.reporting.geojson import plan_geojson
from fibreplan.reporting.images import chart_images
from fibreplan.reporting.palette import technology_colours
from fibreplan.results.summary import summary
from fibreplan.synthetic import synthetic_inventory

FILES = {"report.html", "plan.xlsx", "plan.geojson"}


def words(run):
    """The page as far as the scripts."""
    return html.unescape(Path(run.run_dir, "report.html").read_text(encoding="utf-8").partition("</main>")[0])


def test_a_layer_is_the_same_in_batches_of_any_size(monkeypatch):
    whole = plan_geojson(awkward_run())
    monkeypatch.setattr(spelling, "BATCH_ROWS", 7)
    assert len(json.loads(whole)["features"]) > 7
    assert plan_geojson(awkward_run()) == whole


def test_compiled_templates_that_are_damaged_or_cannot_be_kept_change_nothing(tmp_path, monkeypatch):
    def page_with_cache_in(folder):
        monkeypatch.setattr(document, "cache_from_source", lambda _: folder / "document.pyc")
        monkeypatch.setattr(document, "_templates", cache(document._templates.__wrapped__))
        return run_page.run_page(awkward_run())

    first = page_with_cache_in(tmp_path)
    kept = list(tmp_path.iterdir())
    assert kept
    for file in kept:
        file.write_bytes(file.read_bytes()[:20])
    assert page_with_cache_in(tmp_path) == page_with_cache_in(tmp_path / "missing") == first


@pytest.fixture
def copied(tmp_path):
    return Path(shutil.copytree(awkward_run().run_dir, tmp_path / "run"))


def test_geojson_has_every_area_with_longitude_first():
    run = awkward_run()
    collection = json.loads(Path(run.run_dir, "plan.geojson").read_bytes())
    assert collection["type"] == "FeatureCollection"
    features, chosen = collection["features"], {(area, year): name for area, year, name in run.plan.rows()}
    fibre = {(area, year): count for area, year, count in run.table("served").select("area_id", "year", "fibre").rows()}
    for feature, area in zip(features, run.table("areas").to_dicts(), strict=True):
        point = area["latitude"] and {"type": "Point", "coordinates": [area["longitude"], area["latitude"]]}
        assert (feature["type"], feature["geometry"]) == ("Feature", point)
        moves = run.table("migrations").filter(area_id=area["area_id"])
        steps = [
            f"{'fibre' if name == MARKUP else f'cabinets ({name})'} {year}"
            for name, year in moves["to_technology", "year"].rows()
        ]
        assert feature["properties"] == {
            **{f"fibre_{year or 'today'}": fibre[area["area_id"], year] for year in (None, *YEARS)},
            "work": " → ".join(steps) or None,
            "closing_year": None,
            **{key: area[key] for key in ("area_id", "name", "region", "premises")},
            "technology_today": area["technology"],
            **{f"technology_{year}": chosen[area["area_id"], year] for year in YEARS},
            "capex": pytest.approx(moves["capex"].sum(), abs=0.01),
        }
    assert features[-1]["geometry"] is None


def test_without_coordinates_or_revenue_those_parts_are_left_out(tmp_path):
    run = plan_village(tmp_path, outputs={})
    assert FILES & run.manifest["files"].keys() == {"report.html", "plan.xlsx"}
    assert plan_geojson(run) is None
    page = words(run)
    assert 'id="map"' not in page
    assert "Cash flow" not in page
    assert "Taken from the scenario's own tables: coverage; CapEx" in page
    assert "Estimated from" not in page
    assert "Estimated from" in words(awkward_run())
    assert "illustrative" in words(awkward_run())
    assert "illustrative" not in page
    assert "illustrative" in summary(awkward_run())
    assert "illustrative" not in summary(run)


def test_the_answer_tells_of_missed_goals_and_of_changes(tmp_path):
    plan_village(tmp_path)
    # A and B are all that the money buys: 31% against the 50% asked for 2030.
    page = words(plan_village(tmp_path, outputs={}, objective="shortfall", budget={2027: 4000, 2030: 0}))
    assert "Upgrade 2 of 4 areas by 2027, with 300 of 1,000 premises, for EUR 4,000 of CapEx." in page
    assert "1 of 2" in page
    assert "19.0 points short of 50%" in page
    assert "EUR 4,508: the total cost (discounted) is lower." in page
    assert "1 area replanned." in page


@pytest.mark.parametrize(
    "keys",
    [
        {"goals": []},
        {"goals": goals(0.05, 0.05), "budget": {2027: 0, 2030: 0}},
        {"years": [2027], "goals": [{"within_m": 400, "share": {2027: 0.3}}], "discount_rate": 0},
        {"method": "greedy"},
        {"horizon": 1},
    ],
    ids=str,
)
def test_unusual_plans_are_drawn(tmp_path, keys):
    run = plan_village(tmp_path, outputs={}, **keys)
    assert run.manifest["warnings"] == []
    assert ("The plan upgrades no area." in words(run)) == run.table("migrations").is_empty()
    assert {"Technology mix", "Spending"} <= chart_images(run).keys()


def test_values_that_the_scenario_assumed_are_among_the_assumptions(tmp_path):
    town = synthetic_inventory(5, 2000).select("area_id", "premises")
    source = {"path": "areas.parquet", "defaults": {"technology": "adsl", "mean_cable_length_m": 1400}}
    write_town(tmp_path, town, inventory=source)
    page = words(fibreplan.run(tmp_path / "town.yaml", tmp_path / "out"))
    assert "mean_cable_length_m is 1400" in page
    assert "technology is adsl" in page


def test_rows_set_aside_are_listed_on_the_page_and_in_the_workbook(tmp_path):
    town = synthetic_inventory(12, 5000)
    town = town.with_columns(town["technology"].scatter(3, "pigeon"))
    run = fibreplan.run(write_town(tmp_path, town, validation={"set_aside": 0.5}), tmp_path / "out")
    area, premises = town["area_id"][3], town["premises"][3]
    assert f"Set aside and not planned: 1 row of the inventory, with {premises:,} premises." in words(run)
    sheet = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))["Set aside"]
    assert [(row[0], row[2]) for row in sheet.values] == [("Area", "Premises"), (area, premises)]


def test_one_area_on_one_technology_is_drawn(tmp_path):
    scenario = write_town(tmp_path, synthetic_inventory(1, 100), technologies=["adsl"], goals=[])
    run = fibreplan.run(scenario, tmp_path / "out")
    assert (run.manifest["warnings"], FILES - run.manifest["files"].keys()) == ([], set())


def test_an_output_can_be_switched_off_and_made_later(tmp_path, capsys):
    run = plan_village(tmp_path, outputs={"report": False})
    assert FILES & run.manifest["files"].keys() == {"plan.xlsx"}
    assert main(["report", str(tmp_path / "out"), "--only", "report", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"] == [str(Path(run.run_dir, "report.html"))]
    assert_whole(run.run_dir)


def test_a_failure_to_draw_loses_neither_the_plan_nor_the_other_files(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbook, "plan_workbook", lambda run: 1 / 0)
    run = plan_village(tmp_path, outputs={})
    assert run.manifest["warnings"] == ["plan.xlsx could not be made: division by zero"]
    assert {"plan.parquet", "report.html"} <= run.manifest["files"].keys()
    assert main(["report", run.run_dir]) == 1
    assert "plan.xlsx could not be made" in capsys.readouterr().err


def test_the_published_tables_alone_give_the_same_files_again(copied):
    published = contents(copied)
    shutil.rmtree(copied / "case")
    for name in FILES:
        (copied / name).unlink()
    assert main(["report", str(copied)]) == 0
    assert [name for name in FILES if (copied / name).read_bytes() != published[name]] == []


def test_an_edited_workbook_is_replaced_only_by_force(copied, capsys):
    (copied / "plan.xlsx").write_text("an afternoon's work")
    assert main(["report", str(copied)]) == 0
    assert (copied / "plan.xlsx").read_text() == "an afternoon's work"
    assert "plan.xlsx was edited, and is left alone" in capsys.readouterr().err
    assert main(["report", str(copied), "--force"]) == 0
    assert_whole(copied)


def test_another_folder_gets_all_the_files_or_none(tmp_path, capsys):
    command = ["report", awkward_run().run_dir, "--out", str(tmp_path)]
    (tmp_path / "plan.xlsx").write_text("last week's")
    assert main(command) == 2
    assert "already has another plan.xlsx" in capsys.readouterr().err
    assert contents(tmp_path) == {"plan.xlsx": b"last week's"}
    assert main([*command, "--force"]) == 0
    assert contents(tmp_path) == {name: Path(awkward_run().run_dir, name).read_bytes() for name in FILES}


def test_a_missing_table_is_bad_input(copied, capsys):
    (copied / "mix.parquet").unlink()
    assert main(["report", str(copied)]) == 2
    assert "mix.parquet is missing" in capsys.readouterr().err


def test_at_ten_times_a_country_the_page_aggregates_and_says_so():
    run = enlarged(awkward_run(), 261_640)
    content = run_page.run_page(run)
    assert len(content) < 10_000_000
    page = content.decode().partition("</main>")[0]
    assert "Areas are grouped in squares" in page
    assert "Of the 261,640 areas, this lists the" in page
    cells, premises = embedded(page, "map")["marks"], run.table("areas")["premises"].sum()
    assert (sum(unpacked(cells["areas"])), sum(unpacked(cells["premises"]))) == (261_640, premises)
    regions = {column["heading"]: unpacked(column) for column in embedded(page, "regions")}
    assert sum(regions["Premises"]) == premises


def test_the_map_opens_on_the_bulk_also_across_the_date_line():
    run = awkward_run()
    east = pl.Series("longitude", [(179.95, -179.95)[number % 2] for number in range(AREAS - 1)] + [0])
    areas = run.table("areas").with_columns(east, latitude=0.0)
    drawn = embedded(run_page.run_page(with_tables(run, areas=areas)).decode(), "map")
    west_km, east_km = drawn["view"]["x"]
    assert east_km - west_km == pytest.approx(11.1, rel=0.1)  # a tenth of a degree, and a margin
    assert "zoom out to see: 1 area." in drawn["notes"][0]


def test_artifact_images_are_plain_svg_in_the_technologies_colours():
    images = chart_images(awkward_run())
    assert images.keys() == {"Coverage against goals", "Spending", "Crews", "Technology mix", "Who is served by what"}
    kind, _, encoded = images["Technology mix"].partition(",")
    assert kind == "data:image/svg+xml;base64"
    picture = base64.b64decode(encoded).decode()
    elements = list(ElementTree.fromstring(picture).iter())
    assert MARKUP in [element.text for element in elements]
    assert not [key for element in elements for key in element.attrib if key.endswith("href")]
    assert all(colour in picture for colour in technology_colours(["adsl", "vplus", MARKUP]).values())


def test_no_two_technologies_share_a_colour():
    for count in range(1, limits.TECHNOLOGIES + 1):
        assert len(set(technology_colours(list(map(str, range(count)))).values())) == count
