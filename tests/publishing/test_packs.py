"""The work packs that `orders` writes."""

import json
from pathlib import Path

import openpyxl
import pyogrio
import pytest
from support.half_fibred import AREAS, SCENARIO, half_fibred_run
from support.packs import fill_in, orders_of
from support.village import plan_village

import fibreplan
from fibreplan.cli import main
from fibreplan.errors import InputError
from fibreplan.reporting import workbook

CONTRACTORS = ["=1+1", "../A/S", "a:s", "a s", ""]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Ste-Anne has duct along half of its route, and poles along a fifth."""
    root = tmp_path_factory.mktemp("packs")
    more = ["contractor,duct_share,pole_share", *(f"{name},," for name in CONTRACTORS)]
    more[4] = "a s,0.5,0.2"
    lines = [f"{line},{added}" for line, added in zip(AREAS.splitlines(), more, strict=True)]
    (root / "areas.csv").write_text("\n".join(lines), encoding="utf-8")
    (root / "scenario.yaml").write_text(SCENARIO + "outputs: {report: false, xlsx: false}\n")
    return fibreplan.run(root / "scenario.yaml", root / "out")


def test_a_pack_has_the_orders_worked_out_by_hand(tmp_path):
    said = []
    (pack,) = fibreplan.orders(plan_village(tmp_path), tmp_path / "packs", progress=said.append)
    shown = ("Year", "Work", "New trench (m)", "In duct (m)", "Fibre (m)", "Nodes", "Crew-days", "Planned cost")
    assert {number: tuple(row[x] for x in shown) for number, row in orders_of(pack).items()} == {
        "A/vplus": (2027, "cabinets (vplus)", 500, 0, 600, 2, 10, 1000),
        "B/vplus": (2027, "cabinets (vplus)", 500, 0, 600, 2, 10, 3000),
    }
    assert ("In all", 2, 0, 1000, 0, 0, 1200, 4, 20, 4000) in openpyxl.load_workbook(pack)["Summary"].values
    assert said == ["There is no layer for 2027-all, whose areas have no coordinates."]


def test_the_packs_hold_each_order_once(run, tmp_path):
    files = [file for year in (2027, 2028, 2029) for file in fibreplan.orders(run, tmp_path, year=year, by="Region")]
    rows = [row for file in files if file.endswith(".xlsx") for row in orders_of(file).values()]
    assert len(rows) == len({row["Order"] for row in rows}) == 6
    assert sum(row["Planned cost"] for row in rows) == pytest.approx(run.manifest["totals"]["capex"], abs=0.03)
    orders = {row["Order"]: row for row in rows}
    fibre, closure = orders["10056/ftth"], orders["10056/fibre-only"]
    assert (fibre["Fibred before"], fibre["Premises passed"]) == (500, 500)
    route = run.table("migrations").filter(area_id="10056", year=2027)["trench_m"].item()
    ways = [fibre[heading] for heading in ("New trench (m)", "In duct (m)", "On poles (m)")]
    assert ways == pytest.approx([0.3 * route, 0.5 * route, 0.2 * route], abs=1) and sum(ways) == round(route) > 100
    assert (closure["Work"], closure["Customers to move"], closure["Planned cost"]) == ("closure", 100, 10_000)


def test_the_layer_has_the_year_as_a_number(run, tmp_path):
    _, layer = fibreplan.orders(run, tmp_path, year=2027)
    info = pyogrio.read_info(layer)
    assert dict(zip(info["fields"], info["dtypes"], strict=True))["PHASE"] == "int32"
    first = json.loads(Path(layer).read_text())["features"][0]
    assert (first["properties"]["order"], first["properties"]["PHASE"]) == ("10056/ftth", 2027)
    assert first["geometry"]["coordinates"] == [3.13, 47.0]


def test_any_text_makes_a_file_name_of_its_own_and_stays_text(run, tmp_path):
    said = []
    for year in (2027, 2028, 2029):
        fibreplan.orders(run, tmp_path, year=year, by="contractor", progress=said.append)
    titles = {path.name: openpyxl.load_workbook(path)["Summary"]["A1"] for path in tmp_path.glob("*.xlsx")}
    assert {cell.value.split(", ")[1] for cell in titles.values()} == {
        *(f"contractor {name}" for name in CONTRACTORS[:4]),
        "without a contractor",
    }
    assert len(titles) == 6 and {"2028-A-S.xlsx", "2028-unassigned.xlsx", "2029-1-1.xlsx"} < set(titles)
    assert said == ["The pack unassigned has 1 order without a contractor."]


def test_a_pack_that_may_be_filled_in_is_not_overwritten(run, tmp_path, capsys):
    command = ["orders", run.run_dir, "--out", str(tmp_path), "--json"]
    assert main(command) == main(command) == 0
    pack = json.loads(capsys.readouterr().out.splitlines()[0])["files"][0]
    fill_in(pack, {"10056/ftth": {"Actual cost": 5}})
    assert main(command) == 2 and "may be filled in" in capsys.readouterr().err
    assert orders_of(pack)["10056/ftth"]["Actual cost"] == 5
    assert main([*command, "--force"]) == 0 and orders_of(pack)["10056/ftth"]["Actual cost"] is None


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"year": 2031}, "Choose 2027, 2028, 2029"),
        ({"by": "contracter"}, 'Did you mean "contractor"'),
        ({"by": "lot"}, '"lot" is not a column'),
        ({"by": ["region"]}, "one column"),
    ],
)
def test_a_wrong_request_writes_nothing(run, tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        fibreplan.orders(run, tmp_path, **asked)
    assert not list(tmp_path.iterdir())


def test_a_long_list_of_work_orders_starts_with_the_first_years_by_kind(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "READABLE_ORDERS", 5)
    (tmp_path / "plan.xlsx").write_bytes(workbook.plan_workbook(half_fibred_run()))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    areas = {sheet.title: [row[1] for row in sheet.values][1:] for sheet in book.worksheets[1:4]}
    assert areas == {
        "Builds 2027": ["10056"],
        "Wireless 2027": ["11055"],
        "Work orders": ["10056", "11055", "10054", "10057", "10053", "10056"],
    }
