"""Lots that are made from neighbours."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from support.living import Operator, moves

from fibreplan.errors import InputError
from fibreplan.model.neighbours import compact_groups
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

YEARS = [2027, 2028, 2029]


def grid(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def test_a_grid_is_cut_into_groups_of_the_size_that_are_compact():
    points = grid(24) + np.random.default_rng(0).normal(0, 0.1, (576, 2))
    groups = list(compact_groups(points, np.full(576, 1 / 16), np.zeros(576)))
    assert sorted(np.concatenate(groups)) == list(range(576))
    assert {len(group) for group in groups} == {16}
    # A square of 16 points is 4.2 across, and a line 15.
    assert max(np.linalg.norm(points[each][:, None] - points[each], axis=2).max() for each in groups) < 7.5


def test_no_group_spans_a_sea_or_takes_more_than_its_load():
    points = np.vstack([grid(5), grid(3) + 400])
    assert sorted(map(len, compact_groups(points, np.full(34, 0.001), np.zeros(34)))) == [9, 25]
    load = np.random.default_rng(1).lognormal(-2, 1.2, 34)
    groups = list(compact_groups(points, np.full(34, 0.001), load))
    assert all(len(group) == 1 or load[group].sum() <= 1 for group in groups)
    assert len(groups) < 20


def county(root, **keys):
    """Thirty-six villages on a grid, of which the western two columns have crews of their own."""
    north, east = grid(6).T
    areas = pl.DataFrame({"latitude": 47 + north / 20, "longitude": 2 + east / 14}).with_columns(
        area_id=pl.format("v{}", pl.int_range(36)),
        region=pl.Series(np.where(east < 2, "West", "East")),
        premises=100,
        land_area_ha=pl.Series(np.random.default_rng(2).integers(50, 400, 36)),
        technology=pl.lit("adsl"),
    )
    scenario = {
        "years": YEARS,
        "technologies": ["adsl", "ftth"],
        "goals": [{"min_mbps": 1000, "share": {2027: 0.3, 2028: 0.6, 2029: 0.9}}],
        "regional_capacity": [{"regions": "West", "capacity": dict.fromkeys(YEARS, 1e6)}],
        "lots": {"premises": 600},
    }
    return Operator(root, areas, **scenario | keys)


def lots_of(case):
    return dict(case.inputs.lots.rows())


def test_lots_lie_under_one_set_of_crews_and_take_a_third_of_them_at_most(tmp_path):
    town = county(tmp_path)
    case = load_case(load_scenario(town.write(None)))
    lots = case.inputs.lots.join(town.inventory, on="area_id").group_by("lot").agg(pl.len(), pl.n_unique("region"))
    assert lots.select("len", "region").rows() == [(6, 1)] * 6

    effort = case.estimates.migrations.select("area_id", "effort")
    crews = [{"regions": "West", "capacity": dict.fromkeys(YEARS, 7 * effort["effort"].max())}]
    case = load_case(load_scenario(town.write(None, regional_capacity=crews)))
    west = case.inputs.lots.join(town.inventory.filter(region="West"), on="area_id").join(effort, on="area_id")
    assert west.group_by("lot").agg(pl.sum("effort"))["effort"].max() <= 7 / 3 * effort["effort"].max()


@pytest.mark.slow
def test_lots_and_the_plan_stay_as_they_are_from_night_to_night(tmp_path):
    town = county(tmp_path)
    first = town.night(date(2027, 1, 1))
    assert first.table("migrations").group_by("lot").agg(pl.n_unique("year"))["year"].max() == 1
    built = first.table("migrations").filter(year=2027).gather_every(2)
    town.build(built)
    assert moves(town.night(date(2027, 6, 1))) == [each for each in moves(first) if each[0] not in built["area_id"]]

    town.edit("v20", premises=700)
    newcomer = town.inventory.filter(area_id="v35").with_columns(area_id=pl.lit("new"), technology=pl.lit("adsl"))
    town.inventory = pl.concat([newcomer, town.inventory])
    before = lots_of(first.case())
    assert lots_of(town.night(date(2027, 7, 1), accept=True).case()) == before | {"new": before["v35"]}


def test_lots_cannot_be_made_without_positions(tmp_path):
    town = county(tmp_path)
    town.inventory = town.inventory.drop("latitude", "longitude")
    with pytest.raises(InputError, match="no area has a position"):
        town.night(None)


@pytest.mark.slow
def test_a_build_of_several_years_belongs_to_the_campaign_in_which_it_began(tmp_path):
    lots, goals = {"by": "region", "setup_cost": 5000}, [{"min_mbps": 1000, "share": {2027: 0.2, 2029: 1}}]
    town = county(tmp_path, lots=lots, goals=goals, pace={"premises": 400}, regional_capacity=[])
    town.inventory = town.inventory.head(4).with_columns(fibred_premises=0)
    town.edit("v0", premises=1200)
    first = town.night(date(2027, 1, 1))
    rows = first.table("migrations")
    assert rows.filter(region := pl.col("lot") == "West").select("area_id", "year").rows() == [
        *(("v0", 2027), ("v1", 2027), ("v0", 2028), ("v0", 2029))
    ]
    town.build(rows.filter("finishes", year=2027))
    town.edit("v0", fibred_premises=400)
    town.night(date(2027, 12, 31), accept=True)
    later = town.night(date(2028, 1, 1))
    assert later.table("migrations").filter(region).select("area_id", "year").rows() == [("v0", 2028), ("v0", 2029)]
    assert later.case().inputs.periods_left.filter(lot="West")["building"].item() == 0
    assert later.facts.totals.programme_gain == pytest.approx(first.facts.totals.programme_gain, abs=2500)
