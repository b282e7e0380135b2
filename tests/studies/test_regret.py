"""The regret of a sweep, against every plan of three areas written out and valued here."""

import random
from dataclasses import replace
from itertools import product

import pytest
import yaml
from support.village import QUIET, goals, write_village

import fibreplan
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario
from fibreplan.studies.regret import regret
from fibreplan.studies.sweep import run_job
from fibreplan.studies.trial import failed
from fibreplan.studies.variations import Variations, list_variants

NAMES, REACHED, YEARS = ("adsl", "vplus", "ftth"), (0, 0.6, 1), (2027, 2030)
PATHS = [(first, second) for first in range(3) for second in range(first, 3)]


def write_hamlet(folder, premises, capex, budget):
    tables = {
        "areas": ["area_id,premises,technology", *(f"{area},{count},adsl" for area, count in enumerate(premises))],
        "reach": ["area_id,technology,min_mbps,premises"]
        + [f"{area},{NAMES[n]},100,{count * REACHED[n]}" for area, count in enumerate(premises) for n in range(3)],
        "migrations": ["area_id,from_technology,to_technology,capex"]
        + [f"{area},{NAMES[old]},{NAMES[new]},{price}" for (area, old, new), price in capex.items()],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    scenario = {
        "inventory": "areas.csv",
        "years": list(YEARS),
        "objective": "npv",
        "discount_rate": 0.1,
        "gap": 0,
        "technologies": [{"name": name} for name in NAMES],
        "tables": {"reach": "reach.csv", "migrations": "migrations.csv"},
        "revenue": [{"min_mbps": 100, "take_up": 0.5, "per_year": 100}],
        "budget": dict.fromkeys(YEARS, budget),
        "outputs": QUIET,
    }
    (folder / "hamlet.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "hamlet.yaml"


def every_plan(premises, capex, budget, case):
    """The NPV of each plan that the case's budget allows."""
    earned, values = min(0.5 * case["take_up"], 1) * 100 * case["revenue"], {}
    for plan in product(PATHS, repeat=len(premises)):
        spent = [
            case["prices"]
            * sum(capex.get((area, (0, *path)[period], path[period]), 0) for area, path in enumerate(plan))
            for period in range(2)
        ]
        income = sum(
            earned * count * REACHED[path[year >= 2030]] / 1.1 ** (year - 2027)
            for count, path in zip(premises, plan, strict=True)
            for year in range(2027, case["value_until"] + 1)
        )
        if max(spent) <= budget * case["budget"]:
            values[plan] = income - spent[0] - spent[1] / 1.1**3
    return values


@pytest.mark.parametrize("seed", range(3))
def test_regret_is_the_best_plan_less_the_best_that_places_the_orders(tmp_path, seed):
    draw = random.Random(seed)
    premises = [draw.randrange(100, 400, 10) for _ in range(3)]
    ranges = {(0, 1): (70, 130), (0, 2): (170, 260), (1, 2): (140, 200)}
    capex = {
        (area, *move): count * draw.randint(*span)
        for area, count in enumerate(premises)
        for move, span in ranges.items()
    }
    budget = 150 * sum(premises)
    varied = {"take_up": [0.4, 2.5], "revenue": [0.6], "budget": [0.2, 2], "prices": [1.1], "value_until": [2050]}
    found = fibreplan.sweep(write_hamlet(tmp_path, premises, capex, budget), tmp_path / "out", **varied)

    given = every_plan(premises, capex, budget, found.cases.row(0, named=True))
    orders = {area: first for area, (first, _) in enumerate(max(given, key=given.get)) if first}
    assert found.first_moves.filter("to_order")["area_id"].to_list() == list(map(str, orders))
    for case in found.cases.iter_rows(named=True):
        values = every_plan(premises, capex, budget, case)
        held = [value for plan, value in values.items() if all(plan[area][0] == new for area, new in orders.items())]
        assert case["npv"] == pytest.approx(max(values.values())) == case["incremental_npv"]
        if held:
            lost = max(values.values()) - max(held)
            assert [case["regret"], case["regret_at_least"], case["regret_at_most"]] == pytest.approx(
                [lost] * 3, abs=0.01
            )
            assert case["regret_status"] == ("proved" if lost else "none")
        else:
            assert (case["regret"], case["regret_status"]) == (None, "impossible")
    assert {"none", "proved", "impossible"} == set(found.cases["regret_status"])


def test_under_cost_the_regret_is_what_need_not_have_been_built(tmp_path):
    # Ten points lower, B in 2027 and C in 2030 do. With A ordered too, that still takes C, and A's 1,000 is lost.
    found = fibreplan.sweep(write_village(tmp_path, budget={2027: 4000}), tmp_path / "out", goals=-10, budget=0.9)
    assert found.cases.select("label", "regret_status").rows() == [
        ("as given", "none"),
        ("budget -10%", "breaks_limits"),
        ("goals -10 points", "proved"),
    ]
    assert found.cases["regret"][2] == pytest.approx(1000)
    assert 'for EUR 4,000 of CapEx, loses most in the case "goals -10 points": EUR 1,000.' in found.text()


def test_under_shortfall_the_regret_is_coverage(tmp_path):
    # 5,000 buys A and B, for 31%. 9,000 buys B and C, for 45%, but nothing beside A and B.
    scenario = write_village(tmp_path, objective="shortfall", goals=goals(0.6, 0.6), budget={2027: 5000, 2030: 0})
    found = fibreplan.sweep(scenario, tmp_path / "out", budget=[1.8, 0.6])
    assert found.cases["regret"].to_list() == [0, pytest.approx(2 * (0.45 - 0.31)), None]
    assert '28 points of coverage. With them there is no plan for "budget -40%"' in found.text()
    assert "budget in 2027: 1,000 more" in found.cases["regret_message"][2]


def test_a_regret_is_no_surer_than_the_proofs(tmp_path):
    case = load_case(load_scenario(write_village(tmp_path)))
    solved = run_job(case, list_variants(case.scenario, Variations())[0])

    def trial(objective, bound):
        return replace(solved, plan=replace(solved.plan, objective=objective, bound=bound))

    def found(own, held):
        return [regret(own, held).get(f"regret{key}") for key in ("", "_at_least", "_at_most", "_status")]

    assert found(trial(100, 90), trial(120, 105)) == [20, 5, 30, "proved"]
    assert found(trial(100, 90), trial(104, 95)) == [4, 0, 14, "within_gap"]
    assert found(trial(100, 90), trial(98, 95)) == [0, 0, 8, "none"]
    assert found(trial(100, None), trial(104, None)) == [4, None, None, "unproved"]
    assert found(trial(100, 90), failed(MemoryError())) == [None, None, None, "unknown"]
