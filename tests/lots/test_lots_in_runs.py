"""Lots in whole runs, and from night to night."""

from datetime import date

import polars as pl
import pytest
from support.living import Operator, moves, row, said

from fibreplan.errors import InfeasibleError, InputError
from fibreplan.verification.programme_gain import gain_by_year

YEARS = [2027, 2028, 2029]
# Each premises costs 1,000 to pass and earns 400 a year.
PREMISES = {"a": 100, "b": 60, "c": 90, "d": 50}
LOT = {"a": "east", "b": "east", "c": "west", "d": "west"}


def operator(root, budget=(200_000, 200_000, 200_000), **keys):
    """Two lots, of which a year has the money for one."""
    root.mkdir(exist_ok=True)
    ids, homes = list(PREMISES), list(PREMISES.values())
    costs = {"area_id": ids, "from_technology": "adsl", "to_technology": "ftth", "capex": [1000 * n for n in homes]}
    pl.DataFrame(costs).with_columns(effort=1).write_csv(root / "migrations.csv")
    reach = [(area, name, 1000, n * (name == "ftth")) for area, n in PREMISES.items() for name in ("adsl", "ftth")]
    pl.DataFrame(reach, ["area_id", "technology", "min_mbps", "premises"], orient="row").write_csv(root / "reach.csv")
    areas = pl.DataFrame({"area_id": ids, "premises": homes, "technology": "adsl", "lot": list(LOT.values())})
    scenario = {
        "years": YEARS,
        "value_until": 2036,
        "discount_rate": 0,
        "objective": "npv",
        "include_opex": False,
        "technologies": ["adsl", "ftth"],
        "goals": [],
        "revenue": [{"min_mbps": 1000, "take_up": 1, "per_year": 400}],
        "budget": dict(zip(YEARS, budget, strict=True)),
        "tables": {"migrations": "migrations.csv", "reach": "reach.csv"},
        "lots": {"by": "lot"},
    }
    return Operator(root, areas, **scenario | keys)


def years(run):
    return {area: year for area, _, year in moves(run)}


def build(town, run, *areas):
    town.build(run.table("migrations").filter(pl.col("area_id").is_in(areas)))


def test_a_run_names_each_moves_lot_and_says_what_lots_cost(tmp_path):
    run = operator(tmp_path, lots={"by": "lot", "setup_cost": 5000}).night(None)
    assert years(run) == {"a": 2027, "b": 2027, "c": 2028, "d": 2028}
    assert dict(run.table("migrations").select("area_id", "lot").rows()) == LOT
    # Without lots 200 premises (b, c and d) are built in 2027, so 40 earn for a year more.
    assert run.facts.totals.cost_of_lots == pytest.approx(40 * 400 + 2 * 5000)
    assert run.table("cash_flow")["opex"].to_list()[:3] == [5000, 5000, 0]
    assert "Lots cost EUR 26,000" in run.summary()


def test_building_to_plan_moves_neither_the_plan_nor_the_programmes_gain(tmp_path):
    # Once a is built, it would pay to leave b for later, and build the larger lot with the rest of 2027's money.
    town = operator(tmp_path, budget=(240_000, 200_000, 200_000), lots={"by": "lot", "setup_cost": 5000})
    first = town.night(date(2027, 1, 1))
    plan = years(first)
    for day, built in ((date(2027, 7, 1), "a"), (date(2027, 12, 1), "b"), (date(2028, 3, 1), "c")):
        build(town, first, built)
        del plan[built]
        run = town.night(day)
        assert years(run) == plan
        assert run.facts.totals.programme_gain == pytest.approx(first.facts.totals.programme_gain)


def test_each_region_gains_from_its_own_builds_and_pays_for_its_own_lot(tmp_path):
    town = operator(tmp_path, lots={"by": "lot", "setup_cost": 5000})
    build(town, town.night(date(2027, 1, 1)), "a")
    run = town.night(date(2027, 7, 1))
    regions = pl.DataFrame({"area_id": [*LOT, "gone"], "region": [*LOT.values(), None]})
    gains = gain_by_year(run.case(), run.plan, regions).group_by("region").agg(pl.sum("built", "whole"))
    assert {region: (built, whole) for region, built, whole in gains.rows()} == {
        "east": pytest.approx((100 * (10 * 400 - 1000) - 5000, 160 * (10 * 400 - 1000) - 5000)),
        "west": pytest.approx((0, 140 * (9 * 400 - 1000) - 5000)),
        None: (0, 0),
    }


@pytest.mark.slow
def test_a_lot_that_is_half_built_when_its_year_ends_is_finished(tmp_path):
    town = operator(tmp_path)
    build(town, town.night(date(2027, 1, 1)), "a")
    town.night(date(2027, 12, 1))
    assert years(town.night(date(2028, 1, 2))) == {"b": 2028, "c": 2028, "d": 2028}


@pytest.mark.slow
def test_a_finished_lot_is_opened_again_only_if_there_is_no_plan_otherwise(tmp_path):
    town = operator(tmp_path, commitments=[{"rule": "bar", "technology": "ftth", "areas": "b"}])
    town.keys["budget"] = {2027: 100_000, 2028: 200_000, 2029: 200_000}
    build(town, town.night(date(2027, 1, 1)), "a")
    town.night(date(2027, 12, 1))
    assert "b" not in years(town.night(date(2028, 1, 2), commitments=[]))
    run = town.night(date(2028, 1, 3), commitments=[], goals=[{"min_mbps": 1000, "share": {2029: 1}}])
    assert years(run)["b"] == 2028
    assert 'These get another: "east".' in run.facts.notes[0]


def test_an_order_brings_its_lot_with_it_unless_that_leaves_no_plan(tmp_path):
    town = operator(tmp_path)
    town.progress = [row("b", "ftth", "ordered", year=2029)]
    tables = town.keys["tables"]
    assert years(town.night(date(2027, 1, 1), tables=tables, what_if=True)) == {
        "a": 2029,
        "b": 2029,
        "c": 2027,
        "d": 2027,
    }
    goals = [{"min_mbps": 1000, "share": {2028: 0.8}}]
    assert years(town.night(date(2027, 1, 1), tables=tables, goals=goals)) == {
        "a": 2028,
        "b": 2029,
        "c": 2027,
        "d": 2027,
    }


def test_commitments_name_lots(tmp_path):
    town = operator(tmp_path)
    rules = [{"rule": "build", "technology": "ftth", "year": 2029, "lots": "west"}]
    rules.append({"rule": "freeze", "year": 2028, "lots": ["east"]})
    assert years(town.night(None, commitments=rules)) == {"a": 2028, "b": 2028, "c": 2029, "d": 2029}
    with pytest.raises(InputError, match=r'commitments\[1\].lots: "wes" is not a lot. Did you mean "west"'):
        town.night(None, commitments=[rules[0] | {"lots": "wes"}])
    apart = [{"rule": "build", "technology": "ftth", "year": 2027 + n, "areas": "ab"[n]} for n in range(2)]
    with pytest.raises(InfeasibleError, match='in lot "east", commitments'):
        town.night(None, commitments=apart)


def test_what_fits_no_period_is_named_with_the_remedy(tmp_path):
    town = operator(tmp_path, budget=[95_000] * 3)
    run = town.night(None, lots=None)
    assert 'Area "a" fits no period\'s limits' in said(run)
    assert "needs EUR 100,000 at once, and the budget in 2027 allows EUR 95,000. Set pace" in said(run)
    everyone = [{"min_mbps": 1000, "share": {2029: 1}}]
    with pytest.raises(InfeasibleError, match=r"(?s)one without lots.*Lot \"east\" fits no.*raise lots.campaigns"):
        town.night(None, budget=dict.fromkeys(YEARS, 150_000), goals=everyone)
    run = town.night(None, budget=dict.fromkeys(YEARS, 150_000), goals=everyone, lots={"by": "lot", "campaigns": 2})
    assert len(years(run)) == 4
    assert "fits no" not in said(run)


def test_an_area_in_no_lot_is_planned_alone_and_named(tmp_path):
    town = operator(tmp_path, budget=(210_000, 200_000, 200_000))
    town.edit("d", lot=None)
    run = town.night(None)
    assert years(run) == {"a": 2027, "b": 2027, "c": 2028, "d": 2027}
    assert 'in no lot and may be built in any period: "d"' in said(run)


@pytest.mark.parametrize(
    ("keys", "name"),
    [({"method": name}, f"Method {name}") for name in ("greedy", "anneal", "paper")]
    + [({"horizon": 2}, "Horizon 2"), ({"partition_by": "region"}, "partition_by")],
)
def test_a_way_of_solving_that_cannot_keep_lots_refuses_them(tmp_path, keys, name):
    with pytest.raises(InputError, match=f"{name}.* cannot keep lots together"):
        operator(tmp_path, objective="cost").night(None, **keys)
