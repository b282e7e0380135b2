"""One scenario under several assumptions. `run_job` is pure, so a flow can spread the cases."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import REACH, Problem
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.publishing.study_folders import write_study
from fibreplan.results.business import returns
from fibreplan.results.studies import CASES, COVERAGE, Sweep, setting
from fibreplan.scenario.schema import Scenario
from fibreplan.studies.first_moves import first_moves, why_nothing_is_safe
from fibreplan.studies.regret import departs_from, first_orders, regret, with_orders
from fibreplan.studies.trial import Trial, run_trial
from fibreplan.studies.variations import Variant
from fibreplan.studies.varying import vary
from fibreplan.text.figures import money


@dataclass(frozen=True)
class Solved:
    """A case of the sweep: its own best plan and, if that lacks some of the first orders, the best with them."""

    job: Variant
    own: Trial
    held: Trial | None = None


def run_job(case: Case, job: Variant) -> Trial:
    return run_trial(vary(case, job), case.scenario.options, lambda problem, _: solve_scenario(problem, case.scenario))


def solve_cases(
    case: Case, jobs: Sequence[Variant], run_jobs: Callable[[Sequence[Variant], Case], list[Trial]]
) -> list[Solved]:
    """Solve every case, and then again with the orders of the first that has a plan."""
    solved = [Solved(*pair) for pair in zip(jobs, run_jobs(jobs, case), strict=True)]
    if (leader := next((each.own for each in solved if each.own.plan), None)) is None:
        return solved
    orders = first_orders(case, leader)
    if places := [place for place, each in enumerate(solved) if departs_from(each.own, orders)]:
        again = [replace(jobs[place], label=f"{jobs[place].label}, with the orders placed") for place in places]
        for place, held in zip(places, run_jobs(again, with_orders(case, orders)), strict=True):
            solved[place] = replace(solved[place], held=held)
    return solved


def gather(case: Case, solved: Sequence[Solved], out: str) -> Sweep:
    """Set the cases side by side and write them under `out`."""
    scenario, problem, trials = case.scenario, compile_problem(case), [each.own for each in solved]
    leader = next((each for each in solved if each.own.plan), None)
    orders = first_orders(case, leader.own) if leader else pl.DataFrame()
    shares = [_shares(problem, each.job, each.own) for each in solved]
    rows = [
        _row(scenario, each.job, each.own, these) | (regret(each.own, each.held) if orders.height else {})
        for each, these in zip(solved, shares, strict=True)
    ]
    cases = _with_frontier(pl.DataFrame(rows, schema=CASES), scenario)
    why_unsafe = why_nothing_is_safe(vary(case, leader.job) if leader else case, trials)
    moves = first_moves(case, trials, can_be_safe=not why_unsafe)
    sweep = Sweep(
        **setting(scenario),
        headline=_headline(scenario, cases, moves, orders.height, why_unsafe),
        cases=cases,
        coverage=pl.concat(shares),
        first_moves=moves,
    )
    return write_study(sweep, scenario, out)


def _shares(problem: Problem, job: Variant, done: Trial) -> pl.DataFrame:
    """The share of all premises reached, for each measure and year that has a goal, or all of them if none has."""
    if done.reached is None:
        return COVERAGE.to_frame()
    goals = problem.rows[problem.rows.is_goal]
    watched = sorted(set(zip((goals.quantity - REACH).tolist(), goals.period.tolist(), strict=True)))
    shares = done.reached / max(problem.premises.sum(), 1)
    rows = [
        (job.label, problem.measures[measure], problem.years[period], shares[measure, period])
        for measure, period in watched or np.ndindex(shares.shape)
    ]
    return pl.DataFrame(rows, schema=COVERAGE, orient="row")


def _row(scenario: Scenario, job: Variant, done: Trial, shares: pl.DataFrame) -> dict[str, object]:
    capex = done.score.migrations["capex"].sum() if done.score else None
    gain = returns(done.score.cash_flow)["incremental_npv"] if done.score and scenario.revenue else None
    figures = {"gap": done.gap, "capex": capex, "incremental_npv": gain, "coverage": shares["share"].mean()}
    return {**asdict(job), **done.row(), **figures}


def _with_frontier(cases: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """A case is on the frontier unless another reaches more for no more, or as much for less, in the same money."""
    same_money: dict[str, float] = {"prices": 1, "take_up": 1, "revenue": 1}
    same_money |= {"discount_rate": scenario.discount_rate, "value_until": scenario.last_valued_year}
    comparable = pl.all_horizontal(pl.col("coverage").is_not_null(), *(pl.col(k) == v for k, v in same_money.items()))
    mask = cases.select(comparable).to_series()
    points = cases.select(pl.col("cost").round(4), -pl.col("coverage").round(12))
    rivals = points.filter(mask).to_numpy()
    unbeaten = [not ((rivals <= point).all(axis=1) & (rivals < point).any(axis=1)).any() for point in points.to_numpy()]
    return cases.with_columns(on_frontier=pl.when(mask).then(pl.Series(unbeaten)))


def _headline(scenario: Scenario, cases: pl.DataFrame, moves: pl.DataFrame, builds: int, why_unsafe: str | None) -> str:
    planned = cases.drop_nulls("objective")
    count = f"{planned.height} of {cases.height} cases {'has' if planned.height == 1 else 'have'} a plan."
    if why_unsafe:
        return f"{count} {why_unsafe}"
    year, safe = scenario.open_years[0], moves.filter("safe_to_order")
    if not builds:
        return f'{count} The case "{planned["label"][0]}" orders nothing in {year}.'
    return (
        f'{count} Of the {builds:,} builds in {year} of the case "{planned["label"][0]}", {safe.height:,} hold in all '
        f"of them and are safe to order: {money(float(safe['capex'].sum()), scenario.currency)} of CapEx, "
        f"in areas with {safe['premises'].sum():,} premises."
    )
