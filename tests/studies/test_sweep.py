from pathlib import Path

import polars as pl
import pytest
from support.asking import LATER, ask, city, say
from support.village import COST, QUIET, goals, write_village

import fibreplan
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario
from fibreplan.studies import sweep
from fibreplan.studies.trial import failed
from fibreplan.studies.variations import Variations, list_variants
from fibreplan.studies.varying import vary


@pytest.fixture
def swept(tmp_path, capsys):
    def swept(*flags, **keys):
        words = ["sweep", write_village(tmp_path / "in", **keys), "--direct", "--out", tmp_path / "out", *flags]
        found = ask(capsys, *words)
        return found, {row["label"]: row for row in found["cases"]}

    return swept


def test_first_moves_hold_where_every_plan_makes_them(swept, tmp_path):
    found, cases = swept("--goals", "-10", "10", budget={2027: 4000}, outputs={})
    assert [case["status"] for case in cases.values()] == ["optimal", "optimal", "infeasible"]
    assert cases["goals -10 points"]["cost"] == pytest.approx(3000 + 6000 * LATER)
    assert cases["as given"]["coverage"] == pytest.approx((0.31 + 0.52) / 2)
    assert "the most that can be reached is 31%" in cases["goals +10 points"]["message"]

    folder = Path(found["folder"])
    moves = pl.read_parquet(folder / "first_moves.parquet")
    assert moves.select("area_id", "year", "agreement", "holds", "safe_to_order").rows() == [
        ("A", 2027, 0.5, False, False),
        ("B", 2027, 1.0, True, True),
        ("C", 2030, 1.0, True, False),
        ("D", None, 1.0, True, False),
    ]
    assert found["safe_to_order"] == {"areas": 1, "premises": 200, "capex": 3000}
    assert not found["warnings"] and (folder / "report.html").exists()
    assert not (tmp_path / "out" / "latest.json").exists()


def test_prices_and_rates_change_the_money(swept):
    _, cases = swept("--prices", "120%", "1", "--discount-rate", "0%")
    assert {label: case["cost"] for label, case in cases.items()} == pytest.approx(
        {"as given": COST, "prices +20%": 1.2 * COST, "discount rate 0%": 10_000}
    )
    assert [case["on_frontier"] for case in cases.values()] == [True, None, None]


def test_the_price_of_one_technology(swept):
    _, cases = swept("--prices", "0.1", "--prices-of", "FttH")
    assert cases["ftth prices -90%"]["cost"] == pytest.approx(1800 + 900 * LATER)


def test_a_case_that_costs_more_for_no_more_coverage_is_off_the_frontier(swept):
    # With one crew in 2027, area C must go first, and cheap A and B follow.
    _, cases = swept("--capacity", "0.5", "--goals", "-10", capacity={2027: 20})
    assert cases["capacity -50%"]["cost"] == pytest.approx(6000 + 4000 * LATER)
    assert [case["on_frontier"] for case in cases.values()] == [True, False, True]


def test_by_default_a_budget_that_limits_coverage_is_moved(swept):
    _, cases = swept(objective="shortfall", goals=goals(0.6, 0.6), budget={2027: 5000, 2030: 0})
    assert [case["budget"] for case in cases.values()] == [1, 0.6, 0.8, 1.2, 1.4]
    assert [case["coverage"] for case in cases.values()] == pytest.approx([0.31, 0.24, 0.31, 0.33, 0.38])


def test_a_grid_has_every_combination_once(tmp_path):
    scenario = load_scenario(write_village(tmp_path))
    jobs = list_variants(scenario, Variations(goals=[0, 5, 5], prices=[0.9, 1.1], grid=True))
    assert [(job.goals, job.prices) for job in jobs] == [(g, p) for g in (0, 5) for p in (1, 0.9, 1.1)]
    assert jobs[-1].label == "goals +5 points, prices +10%"


@pytest.mark.parametrize("others", [[], [MemoryError()]])
def test_nothing_is_safe_while_a_case_is_undecided_or_alone(tmp_path, others):
    case = load_case(load_scenario(write_village(tmp_path)))
    jobs = list_variants(case.scenario, Variations(prices=[1.1, 1.2] if others else [1]))
    attempts = [sweep.run_job(case, job) for job in jobs[:2]] + [failed(error) for error in others]
    found = sweep.gather(case, list(map(sweep.Solved, jobs, attempts)), str(tmp_path / "out"))
    assert found.first_moves["holds"].all() and not found.first_moves["safe_to_order"].any()


def test_nothing_is_safe_on_a_valuation_much_shorter_than_the_life_of_what_can_be_built(tmp_path):
    city(tmp_path, 12, goals=[{"min_mbps": 100, "share": {2027: 0.6, 2030: 0.8}}], gap=0.01, outputs=QUIET)
    brief = fibreplan.sweep(tmp_path / "city.yaml", tmp_path, prices=1.01)
    assert brief.first_moves.filter("holds", "to_order").height > 0 == brief.first_moves["safe_to_order"].sum()
    assert "No build is marked as safe to order. The plan is valued over 6 years" in brief.headline
    whole = fibreplan.sweep(tmp_path / "city.yaml", tmp_path, prices=1.01, overrides={"value_until": 2056})
    assert whole.first_moves["safe_to_order"].sum() == whole.first_moves.filter("holds", "to_order").height > 0


def test_a_longer_valuation_is_the_plan_of_a_scenario_that_says_so(tmp_path):
    # Renewals give its problem more states than the scenario as given has.
    city(tmp_path, 8, goals=[{"min_mbps": 100, "share": {2027: 0.6, 2030: 0.8}}], gap=0, outputs=QUIET)
    longer = fibreplan.sweep(tmp_path / "city.yaml", tmp_path, value_until=2056).cases.row(1, named=True)
    run = fibreplan.run(tmp_path / "city.yaml", tmp_path, overrides={"value_until": 2056})
    assert longer["cost"] == pytest.approx(run.manifest["totals"]["cost"])
    assert longer["coverage"] == pytest.approx(run.table("coverage")["share"].mean())


def test_a_total_budget_is_varied(swept):
    _, cases = swept("--budget", "0.4", "0.1", objective="shortfall", total_budget=10_000)
    assert [case["capex"] for case in cases.values()] == [10_000, 4000, 1000]


def test_the_orders_are_those_of_the_period_that_is_open(swept):
    found, cases = swept("--budget", "2", as_of="2030-06-01", budget={2027: 1, 2030: 10_000})
    assert found["safe_to_order"] == {"areas": 3, "premises": 600, "capex": 10_000}
    assert "3 builds in 2030" in found["headline"]
    assert [case["regret"] for case in cases.values()] == [0, 0]


def test_what_is_on_order_keeps_its_price_and_is_not_ordered_again(swept, tmp_path):
    (tmp_path / "progress.csv").write_text("area_id,technology,status,year\nB,vplus,ordered,2027\n")
    tables = {"reach": "reach.csv", "migrations": "migrations.csv", "progress": "../progress.csv"}
    found, cases = swept("--prices", "1.1", tables=tables)
    assert cases["prices +10%"]["capex"] == pytest.approx(3000 + 1.1 * 7000)
    assert found["safe_to_order"] == found["to_order"] == {"areas": 1, "premises": 100, "capex": 1000}


def test_each_factor_reaches_every_key_of_its_kind(tmp_path):
    case = city(
        tmp_path,
        4,
        as_of="2030-06-01",
        technologies=["adsl", "ftth", {"name": "fibre-only", "topology": "fibre", "copper": "closed"}],
        copper={"line_opex": 10, "goals": [{"share": {2030: 0.5}}]},
        budget={2027: 100, 2030: 100},
        crew_change={"max_growth": 0.2, "max_shrink": 0.6, "step": 10, "today": 50},
        revenue=[{"min_mbps": 8, "take_up": 0.3, "per_year": 100}, {"min_mbps": 1000, "take_up": 0.6, "per_year": 200}],
        connections={"cost": 300, "take_up": 0.4},
    )
    twice = dict.fromkeys(("budget", "capacity", "prices", "take_up", "revenue"), (2,))
    varied = vary(case, list_variants(case.scenario, Variations(**twice, goals=[5], grid=True))[-1])
    scenario, (pace,) = varied.scenario, varied.scenario.crew_change
    assert scenario.budget == {2027: 100, 2030: 200}
    assert (pace.max_growth, pace.max_shrink, pace.step, pace.today) == (0.4, 1, 20, 50)
    assert [(tier.take_up, tier.per_year) for tier in scenario.revenue] == [(0.6, 200), (1, 400)]
    assert (scenario.connections.take_up, scenario.copper.goals[0].share) == (0.8, {2030: 0.55})
    prices = pl.col("capex", "equipment")
    assert varied.estimates.migrations.select(prices).equals(case.estimates.migrations.select(prices * 2))


def test_impossible_cases_are_an_answer(tmp_path, capsys):
    scenario = write_village(tmp_path, budget={2027: 100})
    text = say(capsys, "sweep", scenario, "--direct", "--out", tmp_path / "out", "--budget", "2")
    assert "0 of 2 cases have a plan" in text and "budget in 2027: 3,800 more" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", "0.8"], "no `budget` to vary"),
        (["--budget", "5e6"], "give a factor"),
        (["--prices", "+20%"], "give a factor"),
        (["--goals", "90%"], "percentage points"),
        (["--goals", "-5%", "5%"], 'goals "-5%": give percentage points'),
        (["--prices", "-20%"], "give a factor"),
        (["--take-up", "0.8"], "no `revenue` with a `take_up`"),
        (["--revenue", "0.8"], "no `revenue` to vary"),
        (["--value-until", "30"], "calendar year"),
        (["--value-until", "2029"], "begins in 2030"),
        (["--goals", "0.05"], "percentage points, from 0.5"),
        (["--discount-rate", "6"], "write 6%"),
        (["--prices", "2", "--prices-of", "fiber"], "adsl, vplus, ftth"),
        (["--prices-of", "ftth"], "no `prices` factors"),
        (["--grid", "--goals", *range(30), "--prices", *(n / 10 for n in range(30))], "900 cases"),
    ],
)
def test_wrong_variations_are_refused(tmp_path, capsys, flags, message):
    assert message in say(capsys, "sweep", write_village(tmp_path), "--direct", "--out", tmp_path, *flags, status=2)
