"""Nights that are held back for what the export says, and areas that change their ids."""

import polars as pl
import pytest
from support.living import Operator, entries, national, row, said, town

from fibreplan.errors import HeldBackError, InputError

KEYS = {"technologies": ["adsl", "ftth"], "goals": [{"min_mbps": 1000, "share": {2027: 1}}], "method": "exact"}


def areas(*rows):
    names = ["area_id", "premises", "technology", "fibred_premises"]
    return pl.DataFrame(list(rows), names, orient="row").with_columns(mean_cable_length_m=300)


A, B, C = ("A", 400, "ftth", 400), ("B", 1000, "adsl", 200), ("C", 600, "adsl", 0)


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    """A is built, and B is begun. The tests publish nothing more."""
    start = areas(*((area, premises, "adsl", 0) for area, premises, *_ in (A, B, C)))
    operator = Operator(tmp_path_factory.mktemp("begun"), start, publish={"max_inventory_change": None}, **KEYS)
    operator.first = operator.night("2027-01-01")
    operator.inventory = areas(A, B, C)
    operator.last = operator.night("2027-06-01")
    return operator


def test_a_night_is_reconciled(begun):
    spent = begun.last.manifest["totals"]["spent"]
    moved = {"spent_before": 0, "added": spent, "refunded": 0, "spent_now": spent}
    assert begun.last.manifest["reconciliation"] == pytest.approx(moved)
    assert f"Added: EUR {spent:,.0f}." in begun.last.summary()


@pytest.mark.parametrize(
    ("export", "table", "words"),
    [
        ([("A", 400, "adsl", 0), B, C], None, 'spending falls by .* the technology moves down in 1 area \\("A"\\)'),
        ([A, ("B", 1000, "adsl", 0), C], None, 'fibred_premises falls by 200 in 1 area \\("B"\\)'),
        ([A, B, ("C2", *C[1:])], None, 'ids are replaced: 1 area \\("C"\\) went and 1 area \\("C2"\\) came'),
        ([A, B, C], [row("A", "ftth", "built", capex=4e7)], "spending leaps by .* 3 times the estimate"),
    ],
)
def test_a_bad_export_is_held_back_with_its_fault(begun, export, table, words):
    begun.inventory, begun.progress = areas(*export), table
    with pytest.raises(HeldBackError, match=words):
        begun.night("2027-06-02")
    begun.progress = None


def test_a_town_is_not_built_in_a_night(tmp_path):
    operator = Operator(tmp_path, town(), **KEYS)
    operator.build(operator.night("2027-01-01").table("migrations"))
    with pytest.raises(HeldBackError, match=r"spending leaps .* the plan's pace"):
        operator.night("2027-01-02")


def with_changes(operator, export, *changes):
    operator.inventory = areas(*export)
    pl.DataFrame(list(changes), ["old_area_id", "new_area_id"], orient="row").write_csv(operator.root / "changes.csv")
    return operator.night("2027-06-02", what_if=True, tables={"area_changes": "changes.csv"})


def spent_by_area(run):
    return dict(run.table("progress").filter(pl.col("spent") > 0).group_by("area_id").agg(pl.sum("spent")).rows())


def test_renamed_and_split_areas_keep_their_spending(begun):
    before, price = spent_by_area(begun.last), dict(begun.first.table("migrations")["area_id", "capex"].rows())
    export = [("A1", 100, "ftth", 100), ("A2", 300, "ftth", 300), ("B", 700, "adsl", 0), ("B2", 300, "adsl", 200)]
    run = with_changes(begun, [*export, ("C2", 600, "ftth", 600)], ("A", "A1"), ("A", "A2"), ("B", "B2"), ("C", "C2"))
    expected = {"A1": before["A"] / 4, "A2": before["A"] * 3 / 4, "B2": before["B"], "C2": price["C"]}
    assert spent_by_area(run) == pytest.approx(expected)
    assert "held back" not in said(run)


def test_merged_areas_keep_their_spending(begun):
    run = with_changes(begun, [("B", 1400, "adsl", 600), C], ("A", "B"))
    assert spent_by_area(run) == pytest.approx({"B": begun.last.manifest["totals"]["spent"]})
    assert entries(run, "status", area_id="B") == [("partial",), ("partial",), ("planned",)]
    assert "held back" not in said(run)
    with pytest.raises(InputError, match=r"changes.csv, row 2, new_area_id: .* is not in the inventory"):
        with_changes(begun, [B, C], ("A", "b"))


def test_new_homes_do_not_hide_the_homes_that_were_passed(begun, tmp_path):
    begun.inventory = areas(A, B, ("C", 800, "adsl", 200))
    spent = spent_by_area(begun.night("2027-06-02", what_if=True))["C"]
    left = []
    for fibred in (0, 200):
        fresh = Operator(tmp_path / str(fibred), areas(("C", 800, "adsl", fibred)), **KEYS)
        left.append(national(fresh.night("2027-01-01"), "spending", "capex")[0])
    assert spent == pytest.approx(left[0] - left[1])
