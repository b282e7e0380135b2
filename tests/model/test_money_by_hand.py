"""Money follows things: a metre of route, equipment, a customer and a granted premises. Each on round figures."""

import polars as pl
import pytest
from support.living import Operator, moves, said

import fibreplan

TIERS = [{"min_mbps": 2, "take_up": 0.4, "per_year": 200}, {"min_mbps": 1000, "take_up": 0.5, "per_year": 300}]
COPPER = {"line_opex": 10, "area_opex": 5000, "last_customers": 0.1, "move_cost": 200}
CLOSED = {"name": "closed", "topology": "fibre", "copper": "closed"}
STEP = {"name": "step", "passes": 0.75, "rest": "satellite"}
# 2,000 premises take 8 line cards at 3,500, and each a terminal at 150. Both last ten years.
FIBRE_KIT = 8 * 3500 + 2000 * 150


def building(**years):
    return [{"rule": "build", "areas": "A", "technology": name, "year": year} for name, year in years.items()]


@pytest.fixture
def town(tmp_path):
    """One dense area of 2,000 premises, all within reach of ADSL, with no discounting."""

    def operator(technologies, columns=None, **keys):
        area = {"area_id": "A", "premises": 2000, "technology": "adsl", "mean_cable_length_m": 100} | (columns or {})
        keys = {"years": [2027, 2028], "value_until": 2046, "discount_rate": 0, "goals": []} | keys
        return Operator(tmp_path, pl.DataFrame([area]), technologies=["adsl", *technologies], **keys)

    return operator


def total(run, name):
    return run.manifest["totals"][name]


def yearly(run, column):
    return dict(run.table("cash_flow").select("year", pl.col(column).round(1)).rows())


def renewals(run):
    return {year: amount for year, amount in yearly(run, "renewal").items() if amount}


def test_wireless_is_renewed_only_while_it_serves_and_for_those_whom_it_serves(town):
    last_few = {"name": "most", "passes": 0.9, "rest": "satellite"}
    keys = {"years": [2027, 2033, 2040], "commitments": building(step=2027, most=2033, ftth=2040)}
    run = town([STEP, last_few, "ftth"], **keys).night(None)
    step, most = 6 * 3500 + 1500 * 150, 2 * 3500 + 300 * 150
    assert renewals(run) == {2032: 500 * 600, 2037: step + 200 * 600, 2043: most}


def test_a_closed_twin_keeps_the_equipment_and_an_unused_one_changes_nothing(town):
    twin = {"name": "dishes", "topology": "wireless", "copper": "closed"}
    keys = {"years": [2027, 2028, 2035], "copper": COPPER}
    for used in ({}, {"dishes": 2028}):
        commitments = [*building(satellite=2027, **used, closed=2035)]
        commitments += [{"rule": "bar", "areas": "A", "technology": name} for name in {"dishes", "ftth"} - set(used)]
        run = town(["satellite", twin, "ftth", CLOSED], **keys).night(None, what_if=True, commitments=commitments)
        assert renewals(run) == {2032: 2000 * 600, 2045: FIBRE_KIT}


def test_a_new_generation_retires_the_old_electronics_and_swaps_the_customers_terminals(town):
    faster = {"name": "xgs", "topology": "fibre", "rates": {20_000: 8000}}
    keys = {"commitments": building(ftth=2027, xgs=2028), "connections": {"cost": 300, "take_up": 0.5}}
    run = town(["ftth", faster], **keys).night(None)
    assert renewals(run) == {2038: 8 * 3500 + 1000 * 150}
    assert run.table("migrations")["capex"][1] == 8 * 3500 + 2000 * 200 + 1000 * 150


def test_with_connections_dishes_go_to_customers_alone(town):
    tiers = [*TIERS, {"min_mbps": 50, "take_up": 0.45, "per_year": 250}]
    run = town(["satellite"], revenue=tiers, connections={"cost": 300}, commitments=building(satellite=2027)).night(
        None
    )
    assert (total(run, "capex"), yearly(run, "opex")[2030], total(run, "connections")) == (900 * 600, 900 * 400, 0)


def test_cable_lets_the_copper_close(town):
    closed = {"name": "coax", "topology": "cable", "copper": "closed"}
    run = town(["cable", closed], copper=COPPER | {"notice_years": 1}, commitments=building(coax=2028)).night(None)
    assert moves(run) == [("A", "cable", 2027), ("A", "coax", 2028)]
    assert yearly(run, "copper_opex")[2027] == 2000 * 10 + 5000
    assert run.table("migrations")["capex"][1] == 200 * 200


def test_closing_early_moves_and_connects_those_whom_the_ramp_has_left(town):
    keys = {"revenue": TIERS, "take_up_ramp": [0.25, 0.5], "connections": {"cost": 100}, "copper": COPPER}
    run = town(["ftth", CLOSED], commitments=building(ftth=2027, closed=2028), **keys).night(None)
    # Half of the 800 customers are still on copper. The ramp has brought 500, and 200 are the last customers.
    assert run.table("closures").select("customers_moved", "move_cost").row(0) == pytest.approx((400, 80_000))
    assert list(yearly(run, "premises_connected").values())[:3] == [250, 700, 1000]
    assert list(yearly(run, "connections").values())[:4] == [25_000, 45_000, 30_000, 0]


def test_a_premises_is_granted_once_also_on_a_later_night(town):
    grant = {"areas": "A", "technology": "vdsl", "per_premises": 100}
    operator = town(["vdsl", "ftth"], subsidies=[grant], commitments=building(vdsl=2027, ftth=2028))
    first = operator.night("2027-01-01")
    assert first.table("migrations")["subsidy"].to_list() == [200_000, 0]
    operator.build(first.table("migrations").head(1))
    assert total(operator.night("2028-01-01"), "subsidy") == 0


def test_nothing_earns_before_it_is_built(town):
    keys = {"years": [2027, 2030], "revenue": TIERS, "commitments": building(ftth=2027), "discount_rate": 0.1}
    run = town(["ftth"], **keys).night("2029-12-01")
    assert min(yearly(run, "revenue")) == 2029
    assert total(run, "discounted_capex") == pytest.approx(total(run, "capex") / 1.21)


def test_notice_runs_from_the_night_that_first_sees_the_coverage(town):
    keys = {"years": list(range(2027, 2033)), "copper": COPPER | {"notice_years": 2}, "total_budget": 40_000}
    operator = town(["ftth", CLOSED], {"fibred_premises": 900}, **keys)
    operator.night("2027-01-01")
    operator.edit("A", fibred_premises=2000)
    assert "Their notice runs from 2029" in said(operator.night("2029-06-01"))
    assert operator.night("2030-06-01").table("closures")["year"].to_list() == [2031]
    operator.inventory = operator.inventory.with_columns(covered_since=2028)
    assert operator.night("2030-06-02").table("closures")["year"].to_list() == [2030]


def test_a_steps_connections_are_charged_to_its_own_budget_alone(town):
    keys = {"connections": {"cost": 100, "take_up": 0.5, "paid_from": "budget"}, "total_budget": 1e7}
    step = {"name": "step", "passes": 0.75}
    operator = town([step, "ftth"], {"fibred_premises": 0}, commitments=building(step=2027, ftth=2028), **keys)
    capex = operator.night("2027-01-01").table("migrations")["capex"][0]
    operator.edit("A", technology="step", fibred_premises=1500)
    spending = operator.night("2028-01-01").table("spending")
    assert spending["spent"].to_list() == pytest.approx([capex + 750 * 100, 0])


def test_a_competitor_wins_slower_lines_and_keeps_what_it_has_won(town):
    keys = {"revenue": TIERS, "competitor": {"wins": [0.25, 0.5]}, "value_until": 2029, "include_opex": False}
    run = town(["ftth"], {"competitor_year": 2027}, commitments=building(ftth=2028), **keys).night(None)
    # Of 800 customers at 200 it takes 200, and would take 400. Fibre has three quarters of 1,000 customers at 300.
    assert yearly(run, "revenue") == {2027: 120_000, 2028: 225_000, 2029: 225_000}
    expected = {"customers kept": 2 * 200 * 200, "customers won": 2 * 150 * 300, "higher prices": 2 * 600 * 100}
    expected |= {"copper saved": 0, "other running costs saved": 0, "grants": 0, "spent": -total(run, "capex")}
    assert dict(run.table("gain").rows()) == pytest.approx(expected, abs=1)


def test_take_up_runs_straight_between_its_years_and_only_a_rise_is_connected(town):
    tiers = [TIERS[1] | {"take_up": {2027: 0.2, 2029: 0.6, 2030: 0.5}}]
    keys = {"revenue": tiers, "connections": {"cost": 100}, "value_until": 2031}
    run = town(["ftth"], {"technology": "ftth"}, **keys).night(None)
    assert list(yearly(run, "revenue").values()) == [120_000, 240_000, 360_000, 300_000, 300_000]
    assert list(yearly(run, "connections").values()) == [0, 40_000, 40_000, 0, 0]


def test_the_last_home_is_not_credited_with_the_copper_that_can_close_without_it(town):
    closed_step = STEP | {"name": "closed-step", "copper": "closed"}
    operator = town([STEP, closed_step, "ftth", CLOSED], {"fibred_premises": 1999}, revenue=TIERS, copper=COPPER)
    area = operator.night(None).table("viability").row(0, named=True)
    # For 20 years fibre earns 70 more and costs 392 less than a dish. It needs one new terminal, and not four dishes.
    assert area["gain"] > 0
    assert area["gain"] - area["gain_unfinished"] == pytest.approx(20 * (70 + 392) - 150 + 4 * 600 - area["capex"])


def test_the_estimate_given_back_has_the_same_renewals(town, tmp_path):
    keys = {"revenue": TIERS, "connections": {"cost": 300}, "years": [2027, 2034]}
    operator = town([STEP, "ftth"], commitments=building(step=2027, ftth=2034), **keys)
    estimated = operator.night(None, what_if=True)
    tables = fibreplan.estimate(operator.write(None))
    for name in ("reach", "migrations", "opex"):
        getattr(tables, name).write_csv(tmp_path / f"{name}.csv")
    given = operator.night(None, tables={name: f"{name}.csv" for name in ("reach", "migrations", "opex")})
    assert len(renewals(given)) == 3 and given.manifest["totals"] == pytest.approx(estimated.manifest["totals"])


def test_a_graph_that_is_too_large_is_refused_by_validate(town):
    steps = [{"name": f"p{share}", "passes": share / 100, "life_years": 20} for share in (20, 40, 60, 80)]
    faster = {"name": "xgs", "topology": "fibre", "rates": {20_000: 8000}}
    operator = town([*steps, "ftth", faster], years=list(range(2027, 2057)), value_until=2090)
    with pytest.raises(fibreplan.InputError, match="more than the limit of 2,000 states"):
        fibreplan.validate(operator.write(None))
