"""Each example in configs/rules runs, and its rule shows in the plan."""

from pathlib import Path

import polars as pl
import pytest
from support.packs import orders_of
from support.village import QUIET

import fibreplan

EXAMPLES = Path(__file__).parents[2] / "configs" / "rules"


@pytest.fixture
def run(tmp_path):
    def planned(name, **overrides):
        return fibreplan.run(
            EXAMPLES / f"{name}.yaml", tmp_path, overrides={"outputs": QUIET, "gap": 0.005, **overrides}
        )

    return planned


def builds(run, **where):
    return run.table("migrations").join(run.table("areas").select("area_id", "region"), on="area_id").filter(**where)


def test_commitments(run):
    planned = run("commitments")
    assert builds(planned, area_id="A300").select("year", "to_technology").rows() == [(2027, "ftth")]
    assert builds(planned, region="Eastwick")["year"].min() >= 2030
    assert builds(planned, region="Centre", to_technology="vdsl").is_empty()


def test_commitments_from_a_table(run):
    planned = run("commitments-table")
    assert builds(planned, area_id="A300").select("year", "to_technology").rows() == [(2027, "ftth")]
    assert set(builds(planned, area_id="A001")["year"]) <= {2033}


def test_switch_off(run):
    fibre = builds(planned := run("switch-off"), region="Centre", to_technology="ftth")
    assert fibre.height == planned.table("areas").filter(region="Centre").height
    assert fibre["year"].max() <= 2030


def test_regional_goals(run):
    shares = run("regional-goals").table("coverage").filter(pl.col("region").is_not_null(), year=2033)
    assert shares.height == 9
    assert 0.6 <= shares["share"].min() < 0.65


def test_regional_capacity(run):
    effort = builds(run("regional-capacity"), region="Centre").group_by("year").agg(pl.col("effort").sum())["effort"]
    assert 300 < effort.max() <= 400


def test_geographies(run):
    planned = run("geographies")
    moves = builds(planned).join(pl.read_csv(EXAMPLES / "contractors.csv"), on="area_id")
    assert 1_400_000 < moves.filter(region="Centre")["capex"].sum() <= 1_500_000
    assert 2400 < moves.group_by("contractor", "year").agg(pl.sum("effort"))["effort"].max() <= 2500


def test_npv(run):
    planned = run("npv")
    assert planned.table("cash_flow")["discounted_net"].sum() == pytest.approx(planned.manifest["objective"])
    assert 2027 < planned.manifest["totals"]["payback_year"] <= 2035


def test_subsidies(run):
    rural = builds(run("subsidies"), region="Countryside", to_technology="ftth")
    assert rural["subsidy"].unique().to_list() == [450_000]


def test_stability(run):
    first = run("stability")
    again = run("stability", discount_rate=0.09)
    assert again.plan.equals(first.plan)


def test_the_incumbent_closes_its_copper_within_every_limit(tmp_path):
    scenario = EXAMPLES.parent / "incumbent" / "scenario.yaml"
    planned = fibreplan.run(scenario, tmp_path, overrides={"outputs": QUIET, "gap": 0.005})
    totals, closures = planned.manifest["totals"], planned.table("closures")
    assert closures.height == 320 and closures["year"].min() == 2029  # after two years of notice
    assert totals["capex"] <= 100e6 and 0 < totals["incremental_npv"] < totals["npv"]
    assert planned.table("spending")["capex"].max() > 14e6  # with money carried over
    assert planned.manifest["warnings"] == [] and planned.table("findings").is_empty()

    assert closures.group_by("year").agg(pl.sum("customers_moved"))["customers_moved"].max() <= 3500
    announced = pl.read_csv(scenario.with_name("closures.csv"), try_parse_dates=True).join(closures, "area_id")
    assert announced.height == 15 and (announced["year"] == announced["date"].dt.year()).all()
    moves = planned.table("migrations")
    assert moves["premises_passed"].max() <= 1000 and not moves["finishes"].all()
    begun = moves.filter(kind="fibre").group_by("lot", "area_id").agg(pl.min("year"))
    assert begun.select("lot", "year").n_unique() == begun["lot"].n_unique() == 41

    for by in ("contractor", "lot"):
        files = fibreplan.orders(planned, tmp_path / by, by=by)
        packs = [list(orders_of(file).values()) for file in files if file.endswith(".xlsx")]
        assert sum(map(len, packs)) == moves.filter(year=2027).height
        assert max(sum(order["Crew-days"] for order in pack) for pack in packs) < 4001
    assert [{order["Lot"] for order in pack} for pack in packs] == [
        {lot} for lot in moves.filter(year=2027)["lot"].unique().sort()
    ]
