import io
import json
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from support.half_fibred import half_fibred_run
from support.reports import AREAS, MARKUP, ODD_IDS, ODD_NAMES, YEARS, awkward_run, awkward_scenario, with_tables
from support.village import COST, plan_village

from fibreplan.cli import main
from fibreplan.reporting import sheets, spelling
from fibreplan.reporting.workbook import plan_workbook


def opened(run):
    return openpyxl.load_workbook(io.BytesIO(plan_workbook(run)))


def records(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def evaluated(capsys, scenario, path):
    main(["evaluate", str(scenario), str(path), "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    root = tmp_path_factory.mktemp("village")
    return plan_village(root), root / "in" / "scenario.yaml"


def test_work_orders_are_those_worked_out_by_hand(village):
    orders = records(opened(village[0])["Work orders"])
    shown = ("Year", "Area", "From", "To", "Premises", "Nodes", "Trench (m)", "Fibre (m)", "Crew-days", "CapEx (EUR)")
    assert [tuple(order[heading] for heading in shown) for order in orders] == [
        (2027, "A", "adsl", "vplus", 100, 2, 500, 600, 10, 1000),
        (2027, "B", "adsl", "vplus", 200, 2, 500, 600, 10, 3000),
        (2030, "C", "adsl", "vplus", 300, 2, 500, 600, 10, 6000),
    ]


def test_summary_holds_numbers_that_one_can_calculate_with(village):
    rows = list(opened(village[0])["Summary"].values)
    figures = {row[0]: row[1] for row in rows}
    assert figures["Total cost (EUR)"] == pytest.approx(COST)
    assert figures["Cost per premises upgraded (EUR)"] == pytest.approx(10_000 / 600)
    assert figures["Goals met"] == "2 of 2"
    assert (2027, 2, 300, 4, 1.0, 1.2, 4000, 20) in [row[:8] for row in rows]


def test_long_sheets_have_formats_filters_and_frozen_headers(village):
    book = opened(village[0])
    assert book.sheetnames == ["Summary", "Work orders", "Plan", "Areas"]
    orders, plan = book["Work orders"], book["Plan"]
    assert (orders.auto_filter.ref, orders.freeze_panes) == ("A1:N4", "C2")
    assert (plan.auto_filter.ref, plan.freeze_panes) == ("A1:G5", "B2")
    assert [orders[cell].number_format for cell in ("A4", "B4", "K4", "L4")] == ["0", "@", "#,##0.00", "#,##0"]
    (choice,) = plan.data_validations.dataValidation
    ((sheet, cells),) = book.defined_names[choice.formula1].destinations
    offered = book[sheet][cells.replace("$", "")]
    assert (str(choice.sqref), [cell.value for (cell,) in offered]) == ("F2:G5", ["adsl", "vplus", "ftth"])


def test_work_is_named_by_its_kind_and_each_region_has_its_years():
    run = half_fibred_run()
    book = opened(run)
    work = {(order["Name"], order["Year"]): order["Work"] for order in records(book["Work orders"])}
    assert (work["Ville-Haute", 2027], work["Hameau", 2028]) == ("wireless", "fibre, wireless")
    shown = ("Year", "Premises with fibre", "Areas upgraded", "Premises that get fibre", "Areas closed")
    years = [row for row in records(book["By region"]) if row["Region"] == "53"]
    assert [tuple(row[heading] for heading in shown) for row in years] == [
        ("Today", 3380, None, None, None),
        ("2027", 3880, 2, 500, 0),
        ("2028", 3880, 0, 0, 0),
        ("2029", 3880, 0, 0, 1),
    ]
    assert years[-1]["CapEx (EUR)"] == pytest.approx(1000 * 0.1 * 100)
    # Two of the six moves only close the copper. 500, 300, 300 and 120 premises had nothing better than ADSL or cable.
    in_all = [row for row in book["Summary"].values if row[0] == "In all"][-1]
    assert in_all[1:5] == (4, 1220, 785, 2)


def test_an_edited_plan_is_evaluated(village, tmp_path, capsys):
    run, scenario = village
    book = opened(run)
    book["Plan"]["G5"] = "ftth"  # area D, in 2030
    book.save(tmp_path / "plan.xlsx")
    score = evaluated(capsys, scenario, tmp_path / "plan.xlsx")
    assert (score["objective"], score["broken"]) == (pytest.approx(COST + 30_000 / 1.1**3), [])


def test_text_stays_text():
    run = awkward_run()
    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))
    plan = records(book["Plan"])
    assert [(row["area_id"], row["name"]) for row in plan[:6]] == list(zip(ODD_IDS, ODD_NAMES, strict=True))
    assert plan[0]["region"] == MARKUP
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert {(row["area_id"], year, row[str(year)]) for row in plan for year in YEARS} == set(run.plan.rows())


def test_characters_that_xml_cannot_hold_are_escaped_as_excel_does(village):
    run = village[0]
    names = pl.Series("name", ["a\x0bb", " two\nlines ", "x" * 40_000, None])
    plan = records(opened(with_tables(run, areas=run.table("areas").with_columns(names)))["Plan"])
    assert [row["name"] for row in plan] == ["a_x000B_b", " two\nlines ", "x" * 32_767, None]


def test_text_that_looks_like_a_spreadsheets_own_markup_stays_text(village):
    run, region = village[0], "<r>&</r>"
    regional = run.table("coverage").with_columns(region=pl.lit(region))
    assert any(region in row for row in opened(with_tables(run, coverage=regional))["Summary"].values)


def test_rows_past_the_limit_go_on_further_sheets_and_are_read_back(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(sheets, "EXCEL_ROWS", 21)
    monkeypatch.setattr(spelling, "BATCH_ROWS", 7)
    run, path = awkward_run(), tmp_path / "plan.xlsx"
    path.write_bytes(plan_workbook(run))
    book = openpyxl.load_workbook(path)
    assert {sheet.title: sheet.max_row for sheet in book if sheet.title.startswith("Plan")} == dict.fromkeys(
        ("Plan", "Plan 2", "Plan 3"), AREAS // 3 + 1
    )
    orders = [order for sheet in book if sheet.title.startswith("Work orders") for order in records(sheet)]
    assert len(orders) == run.table("migrations").height > 20
    assert sum(order["CapEx (<i>€)"] for order in orders) == pytest.approx(run.manifest["totals"]["capex"])
    assert any("Plan, Plan 2, Plan 3" in str(row[0]) for row in book["Summary"].values)
    score = evaluated(capsys, awkward_scenario(), path)
    assert (score["objective"], score["broken"]) == (pytest.approx(run.manifest["objective"]), [])
