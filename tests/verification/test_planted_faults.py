"""The evaluator has arithmetic of its own, so it refuses a plan that a fault in the model has made."""

import polars as pl
import pytest
from support.business_cases import business_case

from fibreplan.errors import InfeasibleError, VerificationError
from fibreplan.model import closure, equipment, restrictions, rows
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.schema import Scenario
from fibreplan.solving.solve import solve


def nothing_spent(spent_so_far):
    return lambda case: spent_so_far(case).with_columns(budgeted=pl.lit(0.0))


def no_rows(function):
    return lambda case: function(case).clear()


def longer_lives(lives):
    return lambda case, moves: [life._replace(own=life.own + 1) for life in lives(case, moves)]


def long_ago(notice_began):
    return lambda case: notice_began(case) - 10


def a_year_late(price_index):
    return lambda scenario, kind, year: price_index(scenario, kind, year - 1)


FAULTS = {
    "spending": (rows, "spent_so_far", nothing_spent, ["as_of"], "budget is exceeded"),
    "orders": (restrictions, "open_orders", no_rows, ["orders"], "an open order is not built"),
    "notice": (closure, "notice_began", long_ago, ["notice", "past"], "years of notice"),
    "lives": (equipment, "equipment_lives", longer_lives, ["value_until"], "the evaluator as"),
    "indices": (Scenario, "price_index", a_year_late, ["prices"], "the evaluator as"),
}


def refusal(case):
    problem = compile_problem(case)
    try:
        verify_plan(case, problem, solve(problem, case.scenario.options))
    except VerificationError as error:
        return str(error)
    except InfeasibleError:
        pass
    return ""


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_model_is_caught(fault, monkeypatch):
    owner, name, spoil, rules, words = FAULTS[fault]
    cases = (business_case(seed, rules=rules, method="exact", goals=[]) for seed in range(40))
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, spoil(getattr(owner, name)))
        caught = next(case for case in cases if words in refusal(case))
    assert refusal(caught) == ""
