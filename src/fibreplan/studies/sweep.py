"""One scenario under several assumptions. `run_job` is pure, so a flow can spread the cases."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import REACH, Problem
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.publishing.study_folders import write_study
from fibreplan.results.business import returns
from fibreplan.results.stress import BREAK_EVEN, UNCHANGED
from fibreplan.results.studies import CASES, COVERAGE, Sweep, setting
from fibreplan.scenario.schema import Scenario
from fibreplan.studies.first_moves import first_moves, why_nothing_is_safe
from fibreplan.studies.regret import departs_from, orders_in, regret, with_orders, without_a_plan
from fibreplan.studies.stress import approved_plan, break_even_table, plan_to_stress, unchanged_table
from fibreplan.studies.trial import Trial, run_trial
from fibreplan.studies.variations import Variant
from fibreplan.studies.varying import vary
from fibreplan.text.figures import counted, money


@dataclass(frozen=True)
class Solved:
    """A case of the sweep: its own best plan and, if that lacks some of the orders, the best with them."""

    job: Variant
    own: Trial
    held: Trial | None = None


def run_job(case: Case, job: Variant) -> Trial:
    return run_trial(vary(case, job), case.scenario.options, lambda problem, _: solve_scenario(problem, case.scenario))


def solve_cases(
    case: Case, jobs: Sequence[Variant], run_jobs: Callable[[Sequence[Variant], Case], list[Trial]], year: int
) -> list[Solved]:
    """Solve every case, and then again with the orders for `year` of the first that has a plan."""
    solved = [Solved(*pair) for pair in zip(jobs, run_jobs(jobs, case), strict=True)]
    if (leader := next((each.own for each in solved if each.own.plan), None)) is None:
        return solved
    orders = orders_in(year, leader)
    if places := [place for place, each in enumerate(solved) if departs_from(each.own, orders)]:
        again = [replace(jobs[place], label=f"{jobs[place].label}, with the orders placed") for place in places]
        for place, held in zip(places, run_jobs(again, with_orders(case, orders)), strict=True):
            solved[place] = replace(solved[place], held=held)
    return solved


def gather(case: Case, solved: Sequence[Solved], out: str, order_year: int | None = None) -> Sweep:
    """Set the cases side by side and write them under `out`."""
    scenario, problem, trials = case.scenario, compile_problem(case), [each.own for each in solved]
    jobs, year = [each.job for each in solved], order_year or scenario.open_years[0]
    leader = next((each for each in solved if each.own.plan), None)
    orders = orders_in(year, leader.own).height if leader else 0

    def regret_of(each: Solved) -> dict[str, object]:
        if not (leader and orders):
            return {}
        return regret(each.own, each.held) or without_a_plan(vary(case, each.job), leader.own, year)

    shares = [_shares(problem, each.job, each.own) for each in solved]
    rows = [
        _row(scenario, each.job, each.own, these) | regret_of(each) for each, these in zip(solved, shares, strict=True)
    ]
    cases = _with_frontier(pl.DataFrame(rows, schema=CASES), scenario)
    withheld = why_nothing_is_safe(vary(case, leader.job) if leader else case, trials, cases)
    moves = first_moves(case, trials, year, can_be_safe=not withheld)
    stressed, warnings = plan_to_stress(leader.job, leader.own) if leader else None, _warnings(scenario, jobs)
    try:
        stressed = approved_plan(case, out) or stressed
    except InputError as error:
        warnings += (f"The approved plan is not stressed: {error}",)
    sweep = Sweep(
        **setting(scenario),
        headline=_headline(scenario, cases, moves, year, orders, withheld),
        warnings=warnings,
        cases=cases,
        coverage=pl.concat(shares),
        first_moves=moves,
        order_year=year,
        withheld=withheld,
        stressed_plan=stressed.name if stressed else None,
        unchanged=unchanged_table(case, jobs, stressed.plan) if stressed else UNCHANGED.to_frame(),
        break_even=break_even_table(case, jobs[0], stressed.plan) if stressed else BREAK_EVEN.to_frame(),
    )
    return write_study(sweep, scenario, out)


def _warnings(scenario: Scenario, jobs: Sequence[Variant]) -> tuple[str, ...]:
    speeds = [tier.min_mbps for tier in scenario.revenue]
    if len(speeds) < 2 or not any(job.take_up != 1 and not job.take_up_of for job in jobs):
        return ()
    return (
        "The take-up moves in every tier, so today's customers come and go too. "
        f"To move only the fastest, add `--take-up-of {max(speeds):g}`.",
    )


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


def _headline(
    scenario: Scenario, cases: pl.DataFrame, moves: pl.DataFrame, year: int, builds: int, withheld: str | None
) -> str:
    planned = cases.drop_nulls("objective")
    count = f"{planned.height} of {cases.height} cases {'has' if planned.height == 1 else 'have'} a plan."
    if withheld:
        return f"{count} No build is marked as safe to order. {withheld.partition('. ')[0].rstrip('.')}."
    safe = moves.filter("safe_to_order")
    if not builds:
        return f'{count} The case "{planned["label"][0]}" orders nothing in {year}.'
    return (
        f'{count} Of the {counted(builds, "build")} in {year} of the case "{planned["label"][0]}", {safe.height:,} '
        f"{'holds' if safe.height == 1 else 'hold'} in all of them and {'is' if safe.height == 1 else 'are'} "
        f"safe to order: {money(float(safe['capex'].sum()), scenario.currency)} of CapEx, "
        f"in areas with {safe['premises'].sum():,} premises."
    )
