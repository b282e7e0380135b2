"""What `tables.progress` may hold, and what is said of the rest."""

from datetime import date

import pytest
from support.living import entries, said, village

import fibreplan
from fibreplan.errors import InputError

HEADER = "area_id,technology,status,date,capex,fibred_premises\n"


def scenario_with(folder, text):
    operator = village(folder)
    operator.keys["tables"]["progress"] = "progress.csv"
    (folder / "progress.csv").write_text(text)
    return operator


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,vplus,bilt,,,", 'row 2, status: "bilt" is not ordered, partial, built, corrected or cancelled. Did you'),
        ("A,vplus,,,,", "row 2, status: is missing."),
        ("a,vplus,built,,,", 'row 2, area_id: "a" is not an area of the inventory. It has "A"'),
        ("A,fibre2,built,,,", "row 2, technology: "),
        ("A,adsl,built,,,", "row 2, technology: adsl is the first technology"),
        ("A,vplus,built,,-5,", "row 2, capex: -5 is negative."),
        ("A,vplus,built,01/02/2027,,", "date: "),
        ("A,vplus,built,,,\nA,vplus,built,,,", 'row 3, area_id: "A" is repeated from row 2'),
        ("A,ftth,partial,,500,", "row 2, fibred_premises: is missing."),
        ("A,ftth,partial,,,50", "row 2, capex: is missing."),
        ("A,ftth,partial,,500,101", "is 101, but the area has only 100 premises."),
        ("A,vplus,partial,,500,50", "only fibre to the home is built in pieces"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    scenario = scenario_with(tmp_path, HEADER + rows).write("2027-06-01", validation={"set_aside": 0.5})
    with pytest.raises(InputError) as error:
        fibreplan.validate(scenario)
    assert str(error.value).startswith("progress.csv")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("rows", "message", "spent"),
    [
        ("A,vplus,built,2019-05-01,900,", "is before 2027, so it is charged to no budget", 0),
        ("A,vplus,built,2027-12-01,900,", "is after as_of (2027-06-01)", 900),
        ("D,vplus,planned,,,", "binds no plan", 0),
        ("A,ftth,built,,900,40", "counts only where the status is partial", 900),
    ],
)
def test_a_doubtful_row_is_warned_of(tmp_path, rows, message, spent):
    run = scenario_with(tmp_path, HEADER + rows).night("2027-06-01")
    assert message in said(run)
    assert run.manifest["totals"]["spent"] == spent


def test_a_log_with_a_row_for_the_order_and_one_for_its_end(tmp_path):
    log = "Area ID;Technology;Status;Date;CapEx\nA;VPLUS;Done;2027-05-01;\nA;vplus;Ordered;2027-01-10;1250,50\n"
    run = scenario_with(tmp_path, log).night("2027-06-01")
    assert entries(run, "status", "date", "spent", area_id="A") == [("built", date(2027, 5, 1), 1250.5)]


def test_a_table_without_rows_is_fine(tmp_path):
    assert scenario_with(tmp_path, HEADER).night("2027-06-01").manifest["totals"]["migrations"] == 3


def test_an_order_that_is_not_on_offer_needs_its_price_and_its_reach(tmp_path):
    operator = scenario_with(tmp_path, HEADER + "A,ftth,ordered,,,")
    for name in ("migrations.csv", "reach.csv"):
        lines = (tmp_path / name).read_text().splitlines(keepends=True)
        (tmp_path / name).write_text("".join(line for line in lines if not (line[0] == "A" and "ftth" in line)))
    with pytest.raises(InputError, match="its cost is unknown"):
        operator.night("2027-06-01")
    (tmp_path / "progress.csv").write_text(HEADER + "A,ftth,ordered,,2000,")
    with pytest.raises(InputError, match=r'tables\.reach: has no row for 1 area \("A"\) on ftth'):
        operator.night("2027-06-01")
