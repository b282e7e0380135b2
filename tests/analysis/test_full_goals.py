"""A goal that cannot rise is priced by what easing it saves, and makes moves mandatory."""

from dataclasses import replace

import numpy as np
import pytest
from support.asking import LATER, ask, say
from support.problems import problem_of
from support.village import goals, plan_village

from fibreplan.analysis.prices import price_table
from fibreplan.model.plan import Plan

# A point is 10 premises, so C and D are too large to be left out.
SMALL = {"A": 11, "B": 10, "C": 479, "D": 500}


def test_easing_saves_the_dearest_area_that_fits_in_the_point(tmp_path):
    run = plan_village(tmp_path, SMALL, goals=goals(0, 1))
    (price, meaning) = run.table("prices").filter(year=2030).select("price", "meaning").row(0)
    # Vplus in B loses 2 premises for 6,000, and in A 3 for 2,000. ADSL in B loses 7 more for 3,000: 5 of them fit.
    assert price == pytest.approx((6000 + 2000 + 3000 * 5 / 7) * LATER, rel=1e-3)
    assert meaning == "This goal cannot rise by a point. Easing it by a point saves about EUR 7,620."


def test_of_two_full_goals_only_the_first_can_be_eased_alone(tmp_path):
    prices = plan_village(tmp_path, SMALL, goals=goals(1, 1)).table("prices")
    # B waits, which loses 9 premises, and so does a tenth of A.
    assert prices["price"].to_list() == pytest.approx([(9000 + 3000 / 10) * (1 - LATER), 0], rel=1e-3)
    assert prices["meaning"][1].endswith("Easing it alone by a point saves nothing.")


@pytest.mark.parametrize("spare", [0, 4])
def test_the_saving_is_that_of_dropping_the_dearest_premises(spare):
    cost = np.random.default_rng(0).lognormal(7, 1, 1000)
    problem = problem_of(np.tile([0, 1], (1000, 1)), np.outer(cost, [0, 1]), [1000 - spare])
    problem = replace(problem, rows=replace(problem.rows, scale=np.array([1000.0])))
    price = price_table(problem, Plan(np.ones((1, 1000), int), "stalled", "decompose", 0.0), "EUR")["price"].item()
    assert price == pytest.approx(np.sort(cost)[::-1][spare : spare + 10].sum(), rel=1e-4)


def test_explain_calls_the_move_mandatory(tmp_path, capsys):
    run = plan_village(tmp_path, goals=goals(0, 1))
    found = ask(capsys, "explain", run.run_dir, "A")
    assert found["must_build"] and found["obliged_by"] == ["goal within 400 m in 2030"]
    assert {option["path"]: (option["extra"], option["coverage_worth"]) for option in found["options"]} == {
        "adsl > ftth 2030": (0, 0),
        "adsl > ftth 2027": (pytest.approx(3000 * (1 - LATER)), 0),
    }
    text = say(capsys, "explain", run.run_dir, "A")
    assert "Its move is mandatory" in text and "commitment" not in text
