"""Lots on seeded small cases: every method against brute force, and the evaluator against both."""

import itertools
import random
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from support.brute import Oracle
from support.business_cases import business_case

from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.lots.relaxation import LotRelaxation
from fibreplan.solving.solve import solve
from fibreplan.verification.evaluate import evaluate

RULES = ("prices", "notice", "closure_goal", "carry_over", "crew_growth", "subsidy_share", "value_until", "deadlines")


def lotted(seed):
    rng = random.Random(seed)
    lots = {"by": "lot", "setup_cost": rng.choice([0, 20_000]), "campaigns": rng.choice([1, 1, 2])}
    objective = ("npv", "cost", "npv", "shortfall")[seed % 4]
    goals = {"goals": []} if objective == "npv" else {}
    case = business_case(seed, objective, ("copper", *rng.sample(RULES, 2)), lots=lots, **goals)
    column = pl.DataFrame({"area_id": ["a", "b", "c"], "lot": rng.choice([["x", "x", "x"], ["x", "y", "x"]])})
    return replace(case, inputs=replace(case.inputs, own_columns=column))


class LotOracle(Oracle):
    """Tries every path for every area, and counts each lot's years of work."""

    def work_of(self, area, path):
        """The years in which the area builds and closes, as bits."""
        served = {row[:2]: row[2:] for row in self.case.estimates.served.iter_rows()}
        builds = closes = 0
        for period, (old, new) in enumerate(itertools.pairwise((area.technology, *path))):
            if old != new:
                lines = zip(served[area.area_id, old], served[area.area_id, new], strict=True)
                paid = self.moves[area.area_id, old, new].capex > 0 and new != "closed"
                builds |= (paid or any(after > before for before, after in lines)) << period
                closes |= (new == "closed") << period
        return builds, closes

    def every_plan(self):
        """All plans, whether each keeps the rules, and its objective."""
        rule, s = self.scenario.lots, self.scenario
        options = [self.paths(area) for area in self.areas]
        picks = np.indices([len(each) for each in options]).reshape(len(options), -1)
        totals = sum(np.array(list(each.values()))[pick] for each, pick in zip(options, picks, strict=True))
        together, by_lot = np.ones(len(totals), bool), {}
        for area, paths, pick, lot in zip(self.areas, options, picks, self.case.inputs.own_columns["lot"], strict=True):
            by_lot[lot] = by_lot.get(lot, 0) | np.array([self.work_of(area, path) for path in paths])[pick]
        price = [((1.04 if s.price_change.opex else 1) / 1.07) ** (year - s.years[0]) for year in self.years]
        for bits in by_lot.values():
            builds, closes = (bits.T[:, :, None] >> np.arange(len(self.years))) & 1
            together &= (builds.sum(axis=1) <= rule.campaigns) & (closes.sum(axis=1) <= 1)
            totals[:, 0] += rule.setup_cost * builds @ price
        kept, objective, _ = self.judge(totals)
        return (
            [np.array(list(each))[pick] for each, pick in zip(options, picks, strict=True)],
            kept & together,
            objective,
        )


@pytest.mark.parametrize("seed", [*range(1, 5), *(pytest.param(n, marks=pytest.mark.slow) for n in range(5, 17))])
def test_the_methods_find_the_optimum_of_brute_force(seed):
    case = lotted(seed)
    _, kept, objective = LotOracle(case).every_plan()
    problem = compile_problem(case)
    for method in ("exact", "decompose"):
        options = SolveOptions(method=method, gap=0)
        if not kept.any():
            with pytest.raises(InfeasibleError):
                solve(problem, options)
            continue
        best = objective[kept].max() if problem.objective == "npv" else objective[kept].min()
        plan = solve(problem, options)
        assert verify_plan(case, problem, plan).score.objective == pytest.approx(best, rel=1e-7, abs=1e-9)
    if kept.any():
        relaxed = LotRelaxation(problem)
        relaxed.run(1e-7, Deadline())
        assert relaxed.bound <= problem.reported(best) + 1e-7 * abs(best) + 1e-9


@pytest.mark.parametrize("seed", [1, 4])
def test_the_evaluator_and_the_model_judge_any_plan_as_brute_force_does(seed):
    case = lotted(seed)
    paths, kept, objective = LotOracle(case).every_plan()
    problem, rng = compile_problem(case), np.random.default_rng(seed)
    for pick in [*rng.permutation(np.flatnonzero(kept))[:2], *rng.choice(len(kept), 3)]:
        names = np.array([each[pick] for each in paths])
        years = case.scenario.years
        plan = pl.DataFrame({"area_id": np.repeat(["a", "b", "c"], 4), "year": years * 3, "technology": names.ravel()})
        score, states = evaluate(case, plan), problem.paths_of(names.T)
        assert (not score.broken) == problem.allows(states) == kept[pick]
        assert score.objective == pytest.approx(objective[pick]) == problem.reported(problem.value(states))


@pytest.mark.parametrize(("seed", "rule"), [(0, "orders"), (1, "orders"), (2, "past"), (3, "past")])
def test_the_methods_and_the_evaluator_agree_on_work_that_is_ordered_or_built(seed, rule):
    case = business_case(seed, "npv", ("copper", rule), lots={"by": "region", "setup_cost": 9000}, goals=[])
    problem = compile_problem(case)
    plans = (solve(problem, SolveOptions(method=method, gap=0)) for method in ("exact", "decompose"))
    first, second = (verify_plan(case, problem, plan).score.objective for plan in plans)
    assert first == pytest.approx(second)
