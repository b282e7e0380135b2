"""What must hold for any catalogue, prices and rules, since an optimiser finds every hole in them."""

from random import Random

import polars as pl
import pytest
from support.areas import estimated, estimated_case
from support.catalogues import random_areas, random_catalogue
from support.living import Operator

from fibreplan.case import PLAN
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve
from fibreplan.verification.evaluate import evaluate

YEARS = [2027, 2028, 2029, 2031]
CLOSED = {"name": "closed", "topology": "fibre", "copper": "closed"}


def seeds(quick, slow):
    more = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, quick + slow)]
    return pytest.mark.parametrize("seed", [*range(quick), *more])


def priced_catalogue(rng):
    """Each technology may have prices and a life of its own."""
    ranges = {"trench_cost": 80, "duct_cost": 20, "fibre_cost": 2, "node_cost": 20_000, "drop_cost": 500}

    def own_keys():
        prices = {key: rng.uniform(0, most) for key, most in ranges.items() if rng.random() < 0.4}
        return prices | {"life_years": rng.randint(2, 12)}

    return [each | own_keys() for each in random_catalogue(rng, others=2)]


def random_rules(rng):
    slow_take_up = rng.choice([0.4, {2027: 0.45, 2035: 0.2}])
    optional = {
        "take_up_ramp": [0.2, 0.5, 0.8],
        "connections": {"cost": rng.uniform(100, 500)},
        "price_change": {"capex": 0.03, "opex": 0.02, "revenue": 0.01},
        "competitor": {"wins": [0.2, 0.4]},
    }
    return {key: value for key, value in optional.items() if rng.random() < 0.6} | {
        "years": YEARS,
        "value_until": 2056,
        "objective": "npv",
        "revenue": [
            {"min_mbps": 10, "take_up": slow_take_up, "per_year": 300},
            {"min_mbps": 1000, "take_up": 0.55, "per_year": rng.uniform(350, 600)},
        ],
        "copper": {"line_opex": 15, "area_opex": 3000, "notice_years": rng.randint(0, 2)}
        | {"last_customers": 0.05, "move_cost": 250},
    }


def with_competitors(rng, areas):
    return [each | {"competitor_year": rng.choice([None, 2026, 2029])} for each in areas]


def best(case):
    problem = compile_problem(case)
    return verify_plan(case, problem, solve(problem, SolveOptions(gap=0)))


@seeds(4, 30)
def test_no_detour_is_cheaper_than_the_direct_move(seed):
    rng = Random(seed)
    catalogue = priced_catalogue(rng)
    keys = rng.choice([{}, {"connections": {"cost": 300, "take_up": 0.5}}])
    moves = estimated(*random_areas(rng, 40, catalogue), technologies=catalogue, **keys).migrations
    moves = moves.select("area_id", "capex", old="from_technology", new="to_technology")
    steps = moves.join(moves, left_on=["area_id", "new"], right_on=["area_id", "old"], suffix="_next")
    both = steps.join(moves, left_on=["area_id", "old", "new_next"], right_on=["area_id", "old", "new"], suffix="_once")
    assert both.height > 20
    assert both.filter(pl.col("capex") + pl.col("capex_next") < pl.col("capex_once") - 1e-6).is_empty()


@seeds(2, 10)
def test_an_entry_that_no_plan_uses_changes_no_figure(seed):
    rng = Random(seed)
    catalogue, keys = [*priced_catalogue(rng), CLOSED], random_rules(rng)
    areas = with_competitors(rng, random_areas(rng, 12))
    verified = best(estimated_case(*areas, technologies=catalogue, **keys))
    twins = [each | {"name": f"{each['name']}-closed", "copper": "closed"} for each in catalogue if each.get("rest")]
    unused = ["satellite", {"name": "radio", "topology": "wireless", "copper": "closed"}]
    faster = {"name": "xgs", "topology": "fibre", "rates": {20_000: 8000}, "copper": "closed"}
    first_step = next(place for place, each in enumerate(catalogue) if "passes" in each)
    longer = [*catalogue[:first_step], *unused, *catalogue[first_step:-2], *twins, *catalogue[-2:], faster]
    case = estimated_case(*areas, technologies=longer, **keys)
    score, problem = evaluate(case, verified.plan), compile_problem(case)
    paths = problem.paths_of(verified.plan["technology"].to_numpy().reshape(len(areas), -1).T)
    assert verified.score.migrations.height
    assert score.cash_flow.to_numpy() == pytest.approx(verified.score.cash_flow.to_numpy(), abs=1e-5)
    assert problem.reported(problem.value(paths)) == pytest.approx(verified.score.objective)


@seeds(3, 10)
def test_no_premises_is_granted_twice(seed):
    rng = Random(seed)
    catalogue, areas = priced_catalogue(rng), random_areas(rng, 20)
    names = [each["name"] for each in catalogue]
    grant = {"regions": "each", "technology": rng.choice(names[1:3]), "per_premises": 100}
    case = estimated_case(*areas, technologies=catalogue, years=YEARS, subsidies=[grant])
    every_step = [
        (f"a{number}", year, names[rank])
        for number in range(len(areas))
        for year, rank in zip(YEARS, sorted(rng.choices(range(1, len(names)), k=len(YEARS))), strict=True)
    ]
    for plan in (pl.DataFrame(every_step, PLAN, orient="row"), best(case).plan):
        granted = evaluate(case, plan).migrations.group_by("area_id", "premises").agg(pl.col("subsidy").sum())
        assert (granted["subsidy"] <= 100 * granted["premises"] + 1e-6).all()


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1)])
def test_building_to_plan_moves_neither_the_rest_of_the_plan_nor_the_programmes_gain(seed, tmp_path):
    rng = Random(seed)
    catalogue, keys = [*random_catalogue(rng, others=2), CLOSED], random_rules(rng)
    areas = pl.DataFrame(with_competitors(rng, random_areas(rng, 25))).with_columns(
        pl.selectors.ends_with("_premises").floor(), area_id=pl.format("a{}", pl.int_range(pl.len()))
    )
    middle = rng.choice(catalogue[1:-2])["name"]
    keys["commitments"] = [
        {"rule": "build", "areas": areas["area_id"][:8].to_list(), "technology": middle, "year": 2027}
    ]
    keys["subsidies"] = [{"regions": "each", "technology": middle, "per_premises": 150}]
    keys["budget"] = dict.fromkeys(YEARS[1:], 3e6) | {2027: 1e9}
    operator = Operator(tmp_path, areas, technologies=catalogue, goals=[], gap=0, **keys)
    first = run = operator.night("2027-01-01")
    plan = first.table("migrations").select("area_id", "year", "to_technology", "capex")
    assert plan["year"].n_unique() > 1
    for year, later in zip(YEARS, [*YEARS[1:], 2033], strict=True):
        for day, share in ((f"{year}-07-01", 2), (f"{later}-01-01", 1)):
            due = run.table("migrations").filter(year=year)
            operator.build(due.head(due.height // share))
            run = operator.night(day)
            gains = [each.manifest["totals"]["programme_gain"] for each in (first, run)]
            assert gains[1] == pytest.approx(gains[0], rel=1e-6), day
        left = run.table("migrations").select(plan.columns)
        assert left.drop("capex").equals(plan.filter(pl.col("year") > year).drop("capex"))
