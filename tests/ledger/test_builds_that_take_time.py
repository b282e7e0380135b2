"""A city that takes years, through the nights of its build; and the work that a year's last days can hold."""

import re

import polars as pl
import pytest
from support.living import Operator, national, row, said

import fibreplan
from fibreplan.errors import InfeasibleError

YEARS = [2027, 2028, 2029, 2030]
REVENUE = [{"min_mbps": 2, "take_up": 0.45, "per_year": 300}, {"min_mbps": 1000, "take_up": 0.65, "per_year": 390}]
KEYS = {"years": YEARS, "goals": [], "objective": "npv", "value_until": 2056, "revenue": REVENUE, "method": "exact"}


def city(root, **keys):
    areas = {"area_id": ["city", "town"], "premises": [20_000, 900], "land_area_ha": [600, 40]}
    inventory = pl.DataFrame(areas).with_columns(technology=pl.lit("adsl"), fibred_premises=0)
    paced = {"technologies": ["adsl", "ftth"], "pace": {"premises": 7300}, "budget": dict.fromkeys(YEARS, 7e6)}
    return Operator(root, inventory, **KEYS | paced | keys)


def passed(run, area="city"):
    return run.table("migrations").filter(area_id=area).select("year", "premises_passed").rows()


def test_building_a_city_to_plan_moves_neither_the_plan_nor_the_programmes_gain(tmp_path):
    business = {"take_up_ramp": [0.4, 0.7, 0.9], "connections": {"cost": 300}, "price_change": {"capex": 0.02}}
    operator = city(tmp_path, subsidies=[{"areas": "city", "technology": "ftth", "per_premises": 50}], **business)
    first = operator.night("2027-01-01")
    fibreplan.approve(first.run_dir)
    moves = first.table("migrations")
    assert passed(first) == [(2027, 5400), (2028, 7300), (2029, 7300)]
    assert first.table("served").filter(area_id="city")["fibre"].to_list() == [0, 5400, 12_700, 20_000, 20_000]
    assert "city" not in first.table("sooner")["area_id"]
    by_year = [moves.filter(year=year)["capex"].sum() for year in YEARS]
    assert national(first, "spending", "capex") == pytest.approx(by_year)
    assert first.table("actuals")["planned_capex"].to_list() == pytest.approx(by_year, rel=0.03)

    for day, fibred, year in [("2027-12-31", 5400, 2028), ("2028-07-02", 9050, 2028), ("2028-12-31", 12_700, 2029)]:
        operator.edit("city", fibred_premises=fibred)
        operator.build(moves.filter("finishes", pl.col("year") <= int(day[:4])))
        run = operator.night(day)
        assert run.plan.equals(first.plan)
        assert passed(run)[0] == (year, {5400: 7300, 9050: 3650, 12_700: 7300}[fibred])
        assert run.table("migrations").filter(area_id="city")["ordered"].all()
        for total in ("programme_gain", "forecast_capex"):
            assert run.manifest["totals"][total] == pytest.approx(first.manifest["totals"][total], rel=1e-9), (
                day,
                total,
            )
        assert run.table("variance").select(pl.col("price", "timing", "scope").abs().max()).max_horizontal()[0] < 1


def test_a_begun_build_is_finished_though_it_is_late_and_no_longer_pays(tmp_path):
    operator = city(tmp_path, goals=[{"min_mbps": 1000, "share": {2027: 0.25}}])
    operator.night("2027-01-01")
    operator.edit("city", fibred_premises=2000)
    poor = [REVENUE[0], REVENUE[1] | {"take_up": 0.45, "per_year": 300}]
    run = operator.night("2027-12-31", revenue=poor)
    assert passed(run) == [(2028, 3400), (2029, 7300), (2030, 7300)]
    assert not passed(run, "town")
    assert "A goal is slipping" in said(run)


def test_a_build_that_cannot_be_finished_in_the_plan_is_named(tmp_path):
    run = city(tmp_path).night("2030-01-01")
    assert not passed(run)
    assert 'too few to finish the fibre in 1 area ("city")' in said(run)


@pytest.mark.slow
def test_a_city_with_dishes_and_a_closure_keeps_its_gain_to_the_end(tmp_path):
    most = {"topology": "fibre", "passes": 0.95, "rest": "satellite"}
    keys = {
        "technologies": ["adsl", {"name": "most", **most}, {"name": "closed", **most, "copper": "closed"}],
        "copper": {"line_opex": 30, "coverage": 0.6, "notice_years": 2, "last_customers": 0.08, "move_cost": 250},
        "take_up_ramp": [0.4, 0.7, 0.9],
        "connections": {"cost": 300},
    }
    operator = city(tmp_path, **keys)
    first = operator.night("2027-01-01")
    assert passed(first) == [(2027, 4400), (2028, 7300), (2029, 7300)] + [(2030, 0)] * (len(passed(first)) == 4)
    for year in YEARS:
        for area, fibre in first.table("served").filter(year=year).select("area_id", "fibre").rows():
            operator.edit(area, fibred_premises=int(fibre))
        operator.build(first.table("migrations").filter("finishes", year=year))
        for day in (f"{year}-12-31", f"{year + 1}-01-01"):
            run = operator.night(day)
            assert run.plan.equals(first.plan), day
            gains = [each.manifest["totals"]["programme_gain"] for each in (run, first)]
            assert gains[0] == pytest.approx(gains[1], rel=1e-9), day


def test_an_order_that_the_pace_cannot_keep_is_planned_later(tmp_path):
    operator = city(tmp_path)
    operator.progress = [row("city", "ftth", "ordered", year=2027)]
    run = operator.night("2027-01-01")
    assert [year for year, _ in passed(run)] == [2027, 2028, 2029]
    assert "the pace cannot finish in time" in said(run)


def test_only_ordered_work_comes_within_the_lead_time(tmp_path):
    operator = city(tmp_path, pace=None, budget={}, lead_months=9)
    operator.progress = [row("town", "ftth", "ordered", year=2027)]
    moves = operator.night("2027-05-01").table("migrations")
    dates = moves.select("area_id", "year", pl.col("order_by").cast(pl.String)).rows()
    assert dates == [("town", 2027, None), ("city", 2028, "2028-03-31")]


def test_an_order_passes_whole_premises(tmp_path):
    areas = pl.DataFrame([{"area_id": "a", "premises": 110, "fibred_premises": 104, "land_area_ha": 1600}])
    most = {"name": "most", "topology": "fibre", "passes": 0.95, "rest": "satellite"}
    keys = {"technologies": ["adsl", most], "switch_off": [{"areas": "a", "technology": "most", "year": 2027}]}
    operator = Operator(tmp_path, areas.with_columns(technology=pl.lit("adsl")), years=[2027], goals=[], **keys)
    assert passed(operator.night(None), "a") == [(2027, 1)]


def villages(root, **keys):
    """Each takes about 600 crew-days, so a whole year has room for five."""
    areas = pl.DataFrame({"area_id": list("abcdefgh"), "land_area_ha": range(300, 380, 10)})
    limits = {"capacity": dict.fromkeys(YEARS, 3400), "goals": [{"min_mbps": 1000, "share": {2027: 0.5, 2029: 1}}]}
    inventory = areas.with_columns(premises=1000, technology=pl.lit("adsl"))
    return Operator(root, inventory, **KEYS | {"technologies": ["adsl", "ftth"]} | limits | keys)


def test_a_goal_slips_as_the_year_runs_out_and_an_order_keeps_its_crews(tmp_path):
    operator = villages(tmp_path)
    assert "slipping" not in said(operator.night("2027-01-01"))
    run = operator.night("2027-07-01")
    assert run.table("migrations").filter(year=2027).height == 2
    assert "A goal is slipping" in said(run)
    assert "1000 Mb/s reaches 25.0% in 2027, against 50.0%" in said(run)
    assert run.table("coverage")["met"].to_list() == [False, True, True, True]
    assert run.table("actuals")["capacity_left"][0] == pytest.approx(3400 * 184 / 365)
    assert re.search(r"capacity of the days left +1,714", run.summary())

    operator.progress = [row("h", "ftth", "ordered", year=2027)]
    run = operator.night("2027-12-30")
    assert run.table("migrations").filter(year=2027)["area_id"].to_list() == ["h"]
    assert "needs more crew-days than its remaining days have" in said(run)
    assert "reaches 12.5% in 2027" in said(run)


def test_a_goal_that_a_whole_year_could_not_meet_still_stops_the_run(tmp_path):
    # The four smallest villages take 2,450.5 crew-days, and 184 of 365 days are left.
    with pytest.raises(InfeasibleError, match=r"4,8[67]\d"):
        villages(tmp_path, capacity={2027: 1000}).night("2027-07-01")
