"""A closure programme, and subsidies that run out: by hand, and the ceiling against every plan of a small case."""

import itertools

import polars as pl
import pytest
from support.brute import Oracle
from support.business_cases import business_case
from support.living import Operator, moves, said

import fibreplan
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve

YEARS = [2027, 2028, 2029, 2030]
COPPER = {"line_opex": 14, "last_customers": 0.1, "move_cost": 100, "closing": True}


@pytest.fixture
def fibred(tmp_path):
    """Three areas with fibre everywhere. Closing each moves 300, 200 and 100 customers, and pays within a year."""
    areas = pl.DataFrame({"area_id": list("ABC"), "premises": [3000, 2000, 1000], "technology": "ftth"})
    keys = {"years": YEARS, "value_until": 2056, "goals": [], "technologies": ["adsl", "ftth"], "copper": COPPER}
    return Operator(tmp_path, areas.with_columns(land_area_ha=100), **keys)


def closures(run):
    return dict(run.table("closures").select("area_id", "year").rows())


def test_one_key_supplies_the_closed_twins(fibred):
    step = {"name": "most", "passes": 0.9, "rest": "satellite"}
    run = fibred.night(None, technologies=["adsl", "vdsl", step, "ftth"])
    assert run.case().scenario.technology_names == ("adsl", "vdsl", "most", "most-closed", "ftth", "ftth-closed")
    assert moves(run) == [(area, "ftth-closed", 2027) for area in "ABC"]
    assert run.manifest["totals"]["capex"] == 600 * 100


def test_no_copper_closes_before_the_earliest_year_or_an_announced_one(fibred):
    (fibred.root / "dates.csv").write_text(
        "area_id,date,announced\nA,2030-03-01,yes\nB,2030-03-01,no\nC,2040-01-01,yes\n"
    )
    run = fibred.night(None, copper=COPPER | {"earliest": 2028}, tables={"switch_off": "dates.csv"})
    assert closures(run) == {"A": 2030, "B": 2028}


def test_a_cap_spreads_the_closures_and_counts_those_that_are_done(fibred):
    fibred.keys["copper"] = COPPER | {"max_moved": 400, "move_effort": 0.5}
    first = fibred.night("2027-01-01")
    assert closures(first) == {"A": 2027, "C": 2027, "B": 2028}
    assert first.table("spending")["effort"].to_list() == [200, 100, 0, 0]
    fibred.edit("A", technology="ftth-closed")
    later = fibred.night("2027-06-01")
    assert closures(later) == {"C": 2027, "B": 2028}
    assert later.table("spending")["effort_spent"][0] == 150


def test_a_cap_that_bars_a_goal_is_named_with_the_remedy(fibred):
    with pytest.raises(fibreplan.InfeasibleError, match="cap on customers moved in 2027: 100 customers more"):
        fibred.night(None, copper=COPPER | {"max_moved": 500, "goals": [{"share": {2027: 1}}]})


def test_a_fund_pays_the_earliest_builds_and_does_not_bar_the_rest(fibred):
    fibred.inventory = fibred.inventory.with_columns(technology=pl.lit("adsl"))
    builds = [{"rule": "build", "areas": area, "technology": "ftth", "year": 2027 + n} for n, area in enumerate("ABC")]
    fund = {"regions": "each", "technology": "ftth", "per_premises": 100, "ceiling": 420_000}
    fibred.keys |= {"copper": None, "commitments": builds, "subsidies": [fund]}
    first = fibred.night("2027-01-01")
    assert first.table("migrations")["subsidy"].to_list() == pytest.approx([300_000, 120_000, 0])
    assert "reaches its ceiling in 2028. The plan goes without EUR 180,000" in said(first)
    fibred.edit("A", technology="ftth")
    later = fibred.night("2028-01-01")
    assert later.table("migrations")["subsidy"].to_list() == pytest.approx([120_000, 0])
    assert later.manifest["totals"]["programme_gain"] == pytest.approx(first.manifest["totals"]["programme_gain"])


@pytest.mark.parametrize(
    ("seed", "form"), list(enumerate([{"share": 0.8}, {"per_premises": 700}, {"amount": 9e4}] * 2))
)
def test_a_ceiling_against_brute_force(seed, form):
    rule = {"regions": "each", "technology": "most", **form}
    keys = {"subsidies": [rule], "goals": [], "objective": "cost"}
    unlimited = business_case(seed, rules=["prices", "value_until"], **keys)
    oracle = Oracle(unlimited)

    def with_grants(area):
        books = oracle.books[area.area_id]
        for path, effect in oracle.paths(area).items():
            steps = zip(oracle.years, (area.technology, *path), path, strict=False)
            builds = [books.build(year, year, old, new) for year, old, new in steps if old != new]
            yield effect[0], {build.year: books.subsidy(builds, build) for build in builds}

    def cost(choice):
        total, left = sum(each for each, _ in choice), 100_000
        for year in oracle.years:
            wanted = sum(grants.get(year, 0) for _, grants in choice)
            total, left = total + max(wanted - left, 0) / 1.07 ** (year - 2027), max(left - wanted, 0)
        return total

    def cheapest_for_each_grant(area):
        return {str(grants): (each, grants) for each, grants in sorted(with_grants(area), key=lambda x: -x[0])}.values()

    best = min(map(cost, itertools.product(*map(cheapest_for_each_grant, oracle.areas))))
    case = business_case(seed, rules=["prices", "value_until"], **keys | {"subsidies": [rule | {"ceiling": 100_000}]})
    problem = compile_problem(case)
    options = SolveOptions(method=("exact", "decompose")[seed % 2], gap=0)
    verified = verify_plan(case, problem, solve(problem, options))
    assert verified.score.objective == pytest.approx(best, rel=1e-6)
    assert verified.score.cash_flow["subsidy"].sum() <= 100_000 * (1 + 1e-9)
