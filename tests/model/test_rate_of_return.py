"""A rate of return is given only where comparing it with the discount rate tells a gain from a loss."""

import random
from pathlib import Path

import numpy as np
import pytest
from support.business_cases import NAMES, RULES, business_case
from support.cases import frame
from support.input_files import write_scenario

import fibreplan
from fibreplan.case import PLAN
from fibreplan.results.business import returns
from fibreplan.results.rate_of_return import rate_of_return, why_no_rate
from fibreplan.verification.evaluate import evaluate


@pytest.mark.parametrize(
    ("gains", "rate"), [([-100, 110], 0.1), ([0, -100, 0, 144], 0.2), ([-100, 50], -0.5), ([-100, 160, -15], 0.5)]
)
def test_rates_by_hand(gains, rate):
    assert rate_of_return(gains) == pytest.approx(rate) and why_no_rate(gains) is None


@pytest.mark.parametrize(
    ("gains", "reason"),
    [
        ([-1, -1], "loses money at every"),
        ([0, 0], "never behind"),
        ([5, 5], "never behind"),
        ([5, -9], "earns before it spends"),
        ([-100, 230, -132], "several discount rates"),  # 10% and 20%
    ],
)
def test_each_missing_rate_has_its_reason(gains, reason):
    assert rate_of_return(gains) is None and reason in why_no_rate(gains)


def test_any_cash_flow_gains_only_below_its_rate():
    rng, discount_rates, given = np.random.default_rng(0), np.linspace(0, 1, 41), 0
    for _ in range(600):
        years = rng.integers(2, 31)
        gains = rng.uniform(0, 30, years) - rng.exponential(100, years) * (rng.random(years) < 0.2)
        gains[0] = -rng.exponential(50)
        if (rate := rate_of_return(gains.tolist())) is not None:
            given += 1
            worth = (gains / (1 + discount_rates[:, None]) ** np.arange(years)).sum(axis=1)
            assert ((worth > 0) == (rate > discount_rates)).all(), gains
    assert 200 < given < 600


def test_a_plans_rate_is_above_the_discount_rate_only_where_it_gains():
    seen = set()
    for seed in range(12):
        rng = random.Random(seed)
        rules = ["value_until", *rng.sample([rule for rule in RULES if rule != "orders"], 3)]
        case = business_case(seed, rules=rules, discount_rate=rng.uniform(0, 0.2))
        years, rows = case.scenario.open_years, []
        for area, today in case.inputs.inventory.select("area_id", "technology").rows():
            path = sorted(rng.choices(range(NAMES.index(today), len(NAMES)), k=len(years)))
            rows += [(area, year, NAMES[state]) for year, state in zip(years, path, strict=True)]
        found = returns(evaluate(case, frame(PLAN, rows)).cash_flow)
        if found["irr"] is not None:
            seen.add(found["incremental_npv"] > 0)
            assert (found["irr"] > case.scenario.discount_rate) == (found["incremental_npv"] > 0), seed
    assert seen == {True, False}


def test_the_summary_and_the_report_say_why_it_is_withheld(tmp_path):
    """A pays for itself within a year, and B is then built at a loss."""
    files = {
        "areas.csv": "area_id,premises,technology\nA,10,adsl\nB,10,adsl\n",
        "reach.csv": "area_id,technology,min_mbps,premises\nA,adsl,100,0\nB,adsl,100,0\nA,new,100,10\nB,new,100,0\n",
        "moves.csv": "area_id,from_technology,to_technology,capex\nA,adsl,new,600\nB,adsl,new,1100\n",
    }
    scenario = write_scenario(
        tmp_path,
        files,
        years=[2027, 2028, 2029],
        technologies=[{"name": "adsl"}, {"name": "new"}],
        tables={"reach": "reach.csv", "migrations": "moves.csv"},
        goals=[{"min_mbps": 100, "share": {2027: 0.5}}],
        revenue=[{"min_mbps": 100, "take_up": 1, "per_year": 50}],
        commitments=[{"rule": "build", "areas": "B", "technology": "new", "year": 2029}],
    )
    run = fibreplan.run(scenario, tmp_path / "out", direct=True)
    assert run.table("cash_flow")["gain"].to_list() == pytest.approx([-100, 500, -600])  # 100% and 200%
    assert run.facts.totals.irr is None and run.facts.totals.incremental_npv < 0
    for text in (run.summary(), Path(run.run_dir, "report.html").read_text(encoding="utf-8")):
        assert "breaks even at several discount rates" in text
