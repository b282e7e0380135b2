from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from support.asking import LATER, city
from support.problems import problem_of
from support.village import goals, plan_village

from fibreplan.analysis.prices import price_table
from fibreplan.case import Case
from fibreplan.model.cells import Region
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan, Relaxation
from fibreplan.scenario.load import revise
from fibreplan.solving.solve import solve

# Per point, which is ten premises: building area B three years early, and building area C.
BY_HAND = [10 * 3000 / 140 * (1 - LATER), 10 * 6000 / 210 * LATER]


@pytest.mark.parametrize("keys", [{}, {"method": "greedy"}, {"method": "decompose"}, {"objective": "shortfall"}])
def test_a_point_costs_what_the_marginal_area_does(tmp_path, keys):
    prices = plan_village(tmp_path, budget={2027: 1e6, 2030: 1e6}, **keys).table("prices")
    of_goals = prices.filter(kind="goal")
    assert of_goals["price"].to_list() == pytest.approx(BY_HAND, rel=1e-3)
    assert of_goals.select("unit", "meaning").row(1) == (
        "EUR per point of coverage",
        "One more point costs about EUR 215.",
    )
    assert prices.filter(kind="budget")["price"].to_list() == [0, 0]


def test_a_million_buys_what_the_marginal_area_reaches(tmp_path):
    run = plan_village(tmp_path, objective="shortfall", goals=goals(1.0, 0.0), budget={2027: 5000})
    budget = run.table("prices").filter(kind="budget").row(0, named=True)
    assert budget["price"] == pytest.approx(21 / 6000 * 1e6, rel=1e-3)
    assert "a point takes about EUR 286" in budget["meaning"]


def test_no_rows_have_no_prices(tmp_path):
    assert plan_village(tmp_path, goals=[]).table("prices").is_empty()


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return city(tmp_path_factory.mktemp("city"), 2000, goals=shares(0.6, 0.9), include_opex=False, gap=2e-4)


def shares(first, second):
    return [{"min_mbps": 200, "share": {2027: first, 2030: second}}]


def solved(case, keys):
    scenario = revise(case.scenario, keys)
    problem = compile_problem(Case(scenario, case.inputs, case.estimates))
    return problem, solve(problem, scenario.options)


def limited(key, first, second):
    return {"objective": "shortfall", "goals": shares(0.9, 0.95), key: {2027: first, 2030: second}}


@pytest.mark.parametrize(
    ("kind", "year", "moved", "per_unit"),
    [
        ("goal", 2027, lambda by: {"goals": shares(0.6 + by / 100, 0.9)}, 1),
        ("goal", 2030, lambda by: {"goals": shares(0.6, 0.9 + by / 100)}, 1),
        ("budget", 2027, lambda by: limited("budget", 20e6 + by * 1e6, 10e6), -100),
        ("capacity", 2030, lambda by: limited("capacity", 10e3, 5e3 + by * 500), -100 / 0.5),
    ],
)
def test_prices_agree_with_solving_again(country, kind, year, moved, per_unit):
    price = price_table(*solved(country, moved(0)), "EUR").filter(pl.col("kind") == kind, year=year)["price"].item()
    less, more = (solved(country, moved(by))[1].objective for by in (-1, 1))
    assert price > 0 and price == pytest.approx(per_unit * (more - less) / 2, rel=0.05)


def test_the_prices_of_hundreds_of_rows_are_refined_too():
    """In each of 200 regions the goal is met by the cheapest area and part of the next, which sets the price."""
    rng, count = np.random.default_rng(0), 200
    cost = np.sort(rng.uniform(1e4, 1e5, (count, 3)), axis=1)
    problem = problem_of(np.tile([0, 100], (3 * count, 1)), np.outer(cost.ravel(), [0, 1]), [150])
    rows = replace(problem.rows[np.zeros(count, int)], region=np.arange(count), scale=np.full(count, 300.0))
    regions = tuple(Region("region", str(number)) for number in range(count))
    problem = replace(problem, rows=rows, region=np.arange(count).repeat(3)[None], regions=regions)
    rough = Plan(np.ones((1, 3 * count), int), "stalled", "decompose", 0.0, relaxation=Relaxation(0.0, np.ones(count)))
    assert price_table(problem, rough, "EUR")["price"].to_list() == pytest.approx(3 * cost[:, 1] / 100, rel=1e-3)
