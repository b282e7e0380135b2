"""Bad exports among good ones: the books are held against those of an operator who never had them."""

import random
from datetime import date, timedelta

import polars as pl
import pytest
from support.living import Operator, town

import fibreplan

PREMISES, FIBRED, LENGTH = pl.col("premises"), pl.col("fibred_premises"), pl.col("cable_length_m")
FAULTS = {
    "feet": {"cable_length_m": LENGTH * 3.28},
    "zeroed area": {"premises": 0, "fibred_premises": 0},
    "zeroed fibre": {"fibred_premises": 0},
    "homes counted twice": {"premises": PREMISES * 2, "fibred_premises": FIBRED * 2},
    "all passed": {"fibred_premises": PREMISES},
    "all built": {"technology": pl.lit("ftth")},
    "old export": {"technology": pl.lit("adsl"), "fibred_premises": 0},
    "other ids": {"area_id": pl.col("area_id") + "x"},
    "left out": {"area_id": None},
}
KEYS = {
    "technologies": ["adsl", "ftth"],
    "goals": [{"min_mbps": 1000, "share": {2027: 0.8, 2029: 1}}],
    "method": "exact",
}
DAYS = [date(2028, 12, 27) + timedelta(days) for days in range(9)]  # the first period ends after the fifth


def books(run):
    done = run.table("progress").filter(pl.col("spent") > 0).group_by("area_id", "period").agg(pl.col("spent").sum())
    return {(area, period): spent for area, period, spent in done.rows()}


def spoiled(inventory, faults):
    """The export with a fault in each of these areas."""
    for kind, values in FAULTS.items():
        hit = pl.col("area_id").is_in([area for area, fault in faults.items() if fault == kind])
        inventory = inventory.with_columns(
            pl.when(hit).then(value).otherwise(name).alias(name) for name, value in values.items()
        )
    return inventory.drop_nulls("area_id")


def work(operator, due, chance):
    """Crews pass more homes or finish, and now and then homes are built."""
    for area in operator.inventory.filter(pl.col("area_id").is_in(due), technology="adsl").iter_rows(named=True):
        draw, homes = chance.random(), area["premises"]
        if draw < 0.12:
            operator.edit(area["area_id"], technology="ftth", fibred_premises=homes)
        elif draw < 0.6:
            fibred = area["fibred_premises"] + (homes - area["fibred_premises"]) // 4
            operator.edit(area["area_id"], fibred_premises=fibred, premises=homes + chance.choice([0, 0, 3]))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "bad_days"), [(1, (2, 4, 7)), (2, (2, 5, 6))])
def test_after_a_good_night_the_books_are_those_without_the_bad_exports(tmp_path, seed, bad_days):
    """The gate is overruled throughout. In the twin's export, a spoiled area is just as it was the night before."""
    chance = random.Random(seed)
    crews, twin, unlucky = (
        Operator(tmp_path / name, town(areas=45).with_columns(fibred_premises=0), **KEYS) for name in "abc"
    )
    due = twin.night("2027-01-01").table("migrations").filter(year=2027)["area_id"].to_list()
    unlucky.night("2027-01-01")
    kinds, spared = list(FAULTS), []
    for number, day in enumerate(DAYS):
        work(crews, due, chance)
        # An area is not spoiled again on the next night but one: of a, b, a, b, nobody can tell which is wrong.
        areas = [area for area in due if area not in spared]
        hit = chance.sample(areas, min(len(areas), 2 * len(kinds))) if number in bad_days else []
        faults, spared = dict(zip(hit, kinds * 2, strict=False)), hit if number + 1 not in bad_days and hit else spared
        unlucky.inventory = spoiled(crews.inventory, faults)
        twin.inventory = twin.inventory.update(crews.inventory.filter(~pl.col("area_id").is_in(hit)), on="area_id")
        expected, run = twin.night(day, accept=True), unlucky.night(day, accept=True)
        assert (books(run) == pytest.approx(books(expected))) == (not faults), day
        moved = run.manifest["reconciliation"]
        assert moved["spent_before"] + moved["added"] - moved["refunded"] == pytest.approx(moved["spent_now"])
        assert moved["spent_now"] == pytest.approx(run.manifest["totals"]["spent"])
    assert {period for _, period in books(run)} == {2027, 2029}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "nights_later"), [(4, 2)])
def test_after_a_withdrawal_the_books_are_those_without_the_night(tmp_path, seed, nights_later):
    """The bad night is the period's last. It also brings a wrong invoice, which no later export takes back."""
    chance = random.Random(seed)
    twin, unlucky = (Operator(tmp_path / name, town(areas=20).with_columns(fibred_premises=0), **KEYS) for name in "ab")
    due = twin.night("2027-01-01").table("migrations").filter(year=2027)["area_id"].to_list()
    unlucky.night("2027-01-01")
    for number, day in enumerate(DAYS[3 : 6 + nights_later]):
        work(twin, due, chance)
        if number == 1:
            unlucky.inventory = spoiled(twin.inventory, dict(zip(due[1:], FAULTS, strict=False)))
            unlucky.progress = [{"area_id": due[0], "technology": "ftth", "status": "built", "capex": 9e6}]
            bad, unlucky.progress = unlucky.night(day, accept=True), None
            continue
        if number == 2 + nights_later:
            fibreplan.withdraw(bad)
        unlucky.inventory = twin.inventory
        expected, run = twin.night(day), unlucky.night(day, accept=1 < number < 2 + nights_later)
    assert books(run) == pytest.approx(books(expected))
    # The ended period's coverage is worked out again, and so counts the few homes that are new since.
    assert run.table("coverage")["share"][0] == pytest.approx(expected.table("coverage")["share"][0], abs=0.002)
