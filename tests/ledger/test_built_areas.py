"""Estimated areas after a build, and during one."""

import polars as pl
import pytest
from support.living import Operator, entries, national, row, said, town

BUILDS = (("ftth", 2027), ("closed", 2029))


def one_area(root, size="cable_length_m", technology="vplus", **keys):
    """An area of 1,000 premises, and its first night, which orders this technology."""
    sizes = {"cable_length_m": 1_200_000.0, "land_area_ha": 300.0}
    area = {"area_id": ["a"], "premises": [1000], "technology": ["adsl"], size: [sizes[size]], "fibred_premises": [0]}
    rule = {"rule": "build", "areas": "a", "technology": technology, "year": 2027}
    keys = {"goals": [{"min_mbps": 200, "share": {2027: 0}}], "commitments": [rule], "include_opex": False} | keys
    operator = Operator(root, pl.DataFrame(area).with_columns(nodes=1), publish={"max_inventory_change": None}, **keys)
    return operator, operator.night("2027-01-01")


def reach(run):
    return national(run, "coverage", "share")[0]


@pytest.mark.parametrize("size", ["cable_length_m", "land_area_ha"])
def test_a_built_area_keeps_its_design_until_it_is_measured(tmp_path, size):
    operator, first = one_area(tmp_path, size)
    nodes = first.table("migrations")["nodes"][0]
    operator.edit("a", technology="vplus", nodes=nodes)
    assert reach(operator.night("2027-02-01")) == reach(first) > 0.5
    operator.edit("a", premises=1200)  # which shortens the mean line, and is no measurement
    assert reach(operator.night("2027-03-01")) == pytest.approx(reach(first), abs=0.05)

    operator.edit("a", **({size: 1200 * 500.0} if size == "cable_length_m" else {"nodes": nodes // 3}))
    measured = reach(operator.night("2027-04-01"))
    assert measured == reach(operator.night("2027-04-01", out=tmp_path / "afresh")) < reach(first) - 0.2


def test_new_lengths_without_new_nodes_go_with_the_nodes_that_were_ordered(tmp_path):
    operator, first = one_area(tmp_path)
    operator.edit("a", technology="vplus", cable_length_m=250_000.0)
    inventory = operator.night("2027-02-01").case().inputs.inventory
    assert inventory.select("sized_on", "nodes").row(0) == (None, first.table("migrations")["nodes"][0])


def test_a_table_alone_gives_the_design_and_the_price(tmp_path):
    operator, first = one_area(tmp_path)
    operator.edit("a", technology="vplus")
    operator.progress = [row("a", "vplus", "built", date="2027-01-20")]
    run = operator.night("2027-02-01", out=tmp_path / "afresh")
    assert (reach(run), run.manifest["totals"]["spent"]) == (reach(first), first.manifest["totals"]["capex"])


def test_a_step_that_is_skipped_is_not_paid_for(tmp_path):
    _, direct = one_area(tmp_path / "direct", technology="ftth")
    operator, first = one_area(tmp_path, goals=[{"min_mbps": 1000, "share": {2031: 1}}])
    assert first.table("migrations")["to_technology"].to_list() == ["vplus", "ftth"]
    operator.edit("a", technology="ftth")
    run = operator.night("2027-06-01")
    assert entries(run, "from_technology", "spent", status="built") == [("adsl", direct.manifest["totals"]["capex"])]


def test_an_ended_period_is_scored_without_the_builds_that_came_after(tmp_path):
    operator = Operator(tmp_path, town())
    first = operator.night("2027-01-01")
    operator.build(first.table("migrations"))  # no run for six years
    run = operator.night("2033-01-01")
    assert run.plan.equals(first.plan)
    assert national(run, "coverage", "share") == pytest.approx(national(first, "coverage", "share"))
    assert national(run, "spending", "spent") == pytest.approx(national(first, "spending", "capex"))


@pytest.mark.slow
def test_fibre_that_grows_under_an_order_is_spent_as_it_grows(tmp_path):
    operator, first = one_area(tmp_path, technology="ftth")
    whole, spent = first.manifest["totals"]["capex"], {}
    for day, fibred in (("2027-04-01", 200), ("2027-07-01", 600), ("2027-07-02", 200), ("2028-01-01", 600)):
        operator.edit("a", fibred_premises=fibred)
        run = operator.night(day, accept=fibred in spent)
        totals = run.manifest["totals"]
        assert 0 < totals["spent"] < whole
        assert totals["spent"] + totals["capex"] == pytest.approx(whole)
        assert totals["spent"] == pytest.approx(spent.setdefault(fibred, totals["spent"]))
        assert run.manifest["changes"]["material"] == (day == "2027-07-02")
    assert entries(run, "fibred_before", "fibred_premises", status="partial") == [(0, 600)]

    operator.night("2029-01-01")
    operator.edit("a", technology="ftth", fibred_premises=1000)
    run = operator.night("2029-03-01")
    assert national(run, "spending", "spent") == pytest.approx([spent[600], whole - spent[600], 0])
    operator.progress = [row("a", "ftth", "built", capex=whole + 5000)]
    assert operator.night("2029-03-02").manifest["totals"]["spent"] == pytest.approx(whole + 5000)


def test_fibre_that_is_all_laid_is_not_late_for_want_of_its_technology(tmp_path):
    operator, first = one_area(tmp_path, technology="ftth")
    operator.edit("a", fibred_premises=1000)
    operator.night("2028-12-01")
    run = operator.night("2029-01-01")
    totals = run.manifest["totals"]
    assert (totals["late"], totals["capex"], totals["spent"]) == (0, 0, first.manifest["totals"]["capex"])
    assert 'the fibre that was due in 1 area ("a") is laid' in said(run)


def test_fibre_that_grows_where_none_is_due_costs_nothing(tmp_path):
    operator, _ = one_area(tmp_path)
    operator.edit("a", fibred_premises=300)
    assert operator.night("2027-04-01").manifest["totals"]["spent"] == 0


def test_the_tables_pieces_replace_the_estimate_and_come_off_the_orders_price(tmp_path):
    operator, _ = one_area(tmp_path, technology="ftth")
    operator.progress = [row("a", "ftth", "ordered", capex=900_000)]
    operator.edit("a", fibred_premises=200)
    operator.night("2027-04-01")
    for fibred, capex, spent in ((200, 150_000, 150_000), (500, 250_000, 400_000)):  # the inventory stays at 200
        operator.progress.append(row("a", "ftth", "partial", date="2027-05-01", capex=capex, fibred_premises=fibred))
        run = operator.night("2027-06-01")
        assert (run.manifest["totals"]["spent"], run.manifest["totals"]["capex"]) == (spent, 900_000 - spent)
        assert run.table("migrations")["premises_passed"].to_list() == [1000 - fibred]


def test_a_build_that_has_begun_is_finished_unless_a_limit_forbids_it(tmp_path):
    keys = {"technologies": ["adsl", "ftth"], "goals": [{"min_mbps": 1000, "share": {2027: 0.5, 2029: 0.7}}]}
    keys |= {"revenue": [{"min_mbps": 1000, "take_up": 0.5, "per_year": 300}], "connections": {"cost": 900}}
    operator = Operator(tmp_path, town().with_columns(fibred_premises=0), **keys)
    first = operator.night("2027-01-01")
    due = first.table("migrations").filter(year=2027)
    for area, premises in due.select("area_id", "premises").rows():
        operator.edit(area, fibred_premises=premises * 3 // 4)

    run = operator.night("2027-07-01")
    assert run.plan.equals(first.plan)
    assert run.table("migrations").filter("ordered")["area_id"].equals(due["area_id"])
    assert run.manifest["changes"]["beyond_plan"] == {"objective": 0, "cost": 0, "capex": 0, "goals_missed": 0}
    assert not operator.night("2027-07-01", out=tmp_path / "without a ledger").plan.equals(first.plan)

    budget = {2027: run.manifest["totals"]["spent"] + 1}
    cut = operator.night("2027-07-02", budget=budget, objective="shortfall")
    assert cut.table("migrations").filter(year=2027).is_empty()


@pytest.mark.parametrize(("order", "price"), [(False, 1000 * 0.1 * 250 * 1.1**2), (True, 40_000)])
def test_moving_the_last_customers_is_part_of_what_a_closure_spends(tmp_path, order, price):
    keys = {"technologies": ["adsl", "ftth", {"name": "closed", "topology": "fibre", "copper": "closed"}]}
    keys |= {"copper": {"line_opex": 10, "last_customers": 0.1, "move_cost": 250}, "price_change": 0.1}
    rules = [{"rule": "build", "areas": "a", "technology": to, "year": year} for to, year in BUILDS]
    operator, _ = one_area(tmp_path, commitments=rules, **keys)
    operator.edit("a", technology="ftth")
    operator.progress = [row("a", "closed", "ordered", year=2029, capex=price)] if order else None
    run = operator.night("2028-01-01")
    assert run.table("migrations")["capex"].to_list() == pytest.approx([price])
    assert run.table("actuals")["capex_left"][1] == pytest.approx(price)
    operator.edit("a", technology="closed")
    assert national(operator.night("2029-06-01"), "spending", "spent")[1] == pytest.approx(price)


def test_a_new_year_within_a_period_is_no_change(tmp_path):
    operator, first = one_area(tmp_path, include_opex=True, method="exact")
    run = operator.night("2028-01-01")
    assert run.manifest["totals"]["cost"] < 0.98 * first.manifest["totals"]["cost"]
    assert run.manifest["changes"]["beyond_plan"]["cost"] == 0
