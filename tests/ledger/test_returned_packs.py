"""Work packs that come back filled in, as `tables.progress`."""

import csv
from datetime import date, datetime

import polars as pl
import pytest
from support.living import Operator, entries, moves, said, village
from support.packs import fill_in, orders_of

import fibreplan
from fibreplan.errors import InputError

MAY, JUNE = date(2027, 5, 20), date(2027, 6, 1)


def fibre_town(root, **keys):
    """Two areas of 1,000 premises, both due for fibre in 2027."""
    areas = {"area_id": ["01", "02"], "premises": 1000, "fibred_premises": 0, "land_area_ha": 100, "technology": "adsl"}
    goals = [{"min_mbps": 1000, "share": {2027: 1}}]
    keys = {"years": [2027, 2028, 2029], "technologies": ["adsl", "ftth"], "goals": goals} | keys
    return Operator(root, pl.DataFrame(areas), **keys)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    operator = fibre_town(tmp_path_factory.mktemp("town"))
    (pack,) = fibreplan.orders(operator.night("2027-01-01"), operator.root / "packs")
    return operator, pack


def test_a_folder_of_packs_goes_through_the_ledger(tmp_path):
    operator, packs = village(tmp_path), tmp_path / "packs"
    first = operator.night("2027-01-01")
    (early,), (late,) = (fibreplan.orders(first, packs, year=year) for year in (2027, 2030))
    operator.keys["tables"]["progress"] = "packs"
    unfilled = operator.night("2027-02-01")
    assert moves(unfilled) == moves(first) and "packs" not in said(unfilled)

    finished = {"Ordered on": date(2027, 2, 3), "Finished on": datetime(2027, 5, 20, 16, 30), "Actual cost": 1234.5}
    fill_in(early, {"A/vplus": finished | {"Actual crew-days": 12}})
    fill_in(late, {"C/vplus": {"Ordered on": "1 June 2027", "Agreed cost": 6600}})
    (packs / "~$2027-all.xlsx").write_bytes(b"Excel's lock")
    (packs / "own.csv").write_text("area_id,technology,status\nD,vplus,corrected\n")
    run = operator.night(JUNE)
    assert entries(run, "area_id", "status", "date", "period", "spent", "effort_spent", "capex_left") == [
        ("A", "built", MAY, 2027, 1234.5, 12, 0),
        ("B", "planned", None, 2027, 0, 0, 3000),
        ("C", "ordered", JUNE, 2030, 0, 0, 6600),
    ]

    # The next pack has the same number and the order's terms, so that it can take the first one's place.
    fibreplan.orders(run, packs, year=2030, force=True)
    order = orders_of(late)["C/vplus"]
    assert (order["Ordered on"].date(), order["Agreed cost"]) == (JUNE, 6600)
    assert entries(operator.night("2027-06-02"), "status", "period", "capex_left", area_id="C") == [
        ("ordered", 2030, 6600)
    ]


@pytest.mark.slow
def test_an_order_that_is_done_in_parts_is_paid_once(tmp_path):
    operator = fibre_town(tmp_path)
    (pack,) = fibreplan.orders(operator.night("2027-01-01"), tmp_path / "packs")
    operator.keys["tables"] = {"progress": "packs"}
    part = {"Agreed cost": 900_000, "Passed so far": 400, "Actual cost": 300_000, "Counted on": MAY}
    fill_in(pack, {"01/ftth": part})
    run = operator.night(JUNE)
    assert entries(run, "status", "spent", "capex_left", area_id="01") == [
        ("partial", 300_000, 0),
        ("ordered", 0, 600_000),
    ]

    operator.edit("01", fibred_premises=400)
    fibreplan.orders(operator.night("2027-06-02"), tmp_path / "packs", force=True)
    shown = ("Fibred before", "Premises passed", "Earlier parts", "Planned cost", "Agreed cost")
    assert [orders_of(pack)["01/ftth"][heading] for heading in shown] == [400, 600, 300_000, 600_000, 600_000]
    fill_in(pack, {"01/ftth": {"Passed so far": 100, "Actual cost": 50_000}})
    assert entries(operator.night("2027-07-01"), "fibred_premises", "spent", "capex_left", area_id="01") == [
        (400, 300_000, 0),
        (500, 50_000, 0),
        (None, 0, 550_000),
    ]
    fill_in(pack, {"01/ftth": {"Passed so far": 600, "Actual cost": 650_000, "Finished on": date(2027, 9, 1)}})
    ledger = operator.night("2027-09-02").table("progress").filter(area_id="01")
    assert (ledger["status"][-1], ledger["spent"].sum(), ledger["capex_left"].sum()) == ("built", 950_000, 0)


@pytest.mark.slow
def test_a_build_of_three_years_is_one_order_with_a_row_in_each_pack(tmp_path):
    goals = [{"min_mbps": 1000, "share": {2029: 1}}]
    operator = fibre_town(tmp_path, pace={"premises": 400}, goals=goals)
    first = operator.night("2027-01-01")
    packs = [fibreplan.orders(first, tmp_path / "packs", year=year)[0] for year in (2027, 2028, 2029)]
    rows = [orders_of(pack)["01/ftth"] for pack in packs]
    shown = ("Fibred before", "Premises passed", "Last year")
    assert [tuple(map(row.get, shown)) for row in rows] == [(0, 200, 2029), (200, 400, 2029), (600, 400, None)]

    operator.keys["tables"] = {"progress": "packs"}
    operator.keys["goals"] = []
    for year, pack, cost in zip((2027, 2028, 2029), packs, (200_000, 410_000, 420_000), strict=True):
        fill_in(pack, {"01/ftth": {"Finished on": date(year, 12, 1), "Actual cost": cost}})
        run = operator.night(date(year, 12, 31), accept=True)
        left = run.table("migrations").filter(area_id="01")
        assert left["premises_passed"].sum() == {2027: 800, 2028: 400, 2029: 0}[year]
    assert entries(run, "status", "period", "spent", area_id="01") == [
        ("partial", 2027, 200_000),
        ("partial", 2028, 410_000),
        ("built", 2029, 420_000),
    ]


def test_a_pack_saved_as_csv_in_another_language_is_read(town, tmp_path):
    operator, pack = town
    rows = orders_of(pack)
    rows["02/ftth"] |= {"Finished on": "20.05.2027", "Actual cost": "812.345,60"}
    with (tmp_path / "pack.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows["02/ftth"]), delimiter=";")
        writer.writeheader()
        writer.writerows(rows.values())
    run = operator.night(JUNE, what_if=True, tables={"progress": str(tmp_path / "pack.csv")})
    assert entries(run, "area_id", "date", "spent", status="built") == [("02", MAY, 812_345.6)]


def test_the_next_pack_has_what_is_left_of_an_order(town, tmp_path):
    operator, pack = town
    returned = fill_in(pack, {"02/ftth": {"Passed so far": 400, "Actual cost": 5000}}, tmp_path / "back.xlsx")
    run = operator.night(JUNE, what_if=True, tables={"progress": str(returned)})
    assert entries(run, "status", "spent", area_id="02") == [("partial", 5000), ("ordered", 0)]
    (again,) = fibreplan.orders(run, tmp_path / "next")
    order = orders_of(again)["02/ftth"]
    assert (order["Fibred before"], order["Premises passed"], order["Earlier parts"]) == (400, 600, 5000)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Actual cost": 5}, "row 3, Finished on: is empty, but the row has an actual cost"),
        ({"Finished on": "done"}, 'row 3, Finished on: "done" is not a date'),
        ({"Finished on": "04/05/2027"}, "could be 2027-05-04 or 2027-04-05"),
        ({"Finished on": MAY, "Ordered on": JUNE}, "row 3, Finished on: 2027-05-20 is before the order"),
        ({"Finished on": MAY, "Passed so far": 400}, "row 3, Passed so far: is 400 of 1000"),
        ({"Finished on": MAY, "Actual cost": -5}, "row 3, Actual cost: -5 is negative"),
        ({"Finished on": MAY, "Area ID": 2}, 'row 3, Order: is "02/ftth", but'),
        ({"Passed so far": 400}, "row 3, Actual cost: is missing"),
        ({"Passed so far": 0.4, "Actual cost": 5}, "row 3, Passed so far: "),
        ({"Passed so far": 1001, "Actual cost": 5}, "row 3, Passed so far: is 1001, but the area has only 1000"),
    ],
)
def test_a_doubtful_row_is_refused_by_its_place(town, tmp_path, cells, message):
    operator, pack = town
    returned = fill_in(pack, {"02/ftth": cells}, tmp_path / "back.xlsx")
    with pytest.raises(InputError) as error:
        fibreplan.validate(operator.write(JUNE, tables={"progress": str(returned)}))
    assert str(error.value).startswith("back.xlsx, sheet Orders") and "\n" not in str(error.value)
    assert message in str(error.value)


def test_work_that_two_packs_report_is_refused(town, tmp_path):
    operator, pack = town
    fill_in(pack, {"01/ftth": {"Passed so far": 400, "Actual cost": 5}}, tmp_path / "april.xlsx")
    fill_in(pack, {"01/ftth": {"Finished on": MAY}}, tmp_path / "may.xlsx")
    with pytest.raises(InputError, match=r"may.xlsx, sheet Orders, row 2, Order: .* also reported in row 2 of april"):
        fibreplan.validate(operator.write(JUNE, tables={"progress": str(tmp_path)}))
