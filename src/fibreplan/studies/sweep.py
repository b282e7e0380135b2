"""One scenario under several assumptions. `run_job` and `gather` are pure, so a flow can spread them."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import REACH, Ints, Problem
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.publishing.study_folders import write_study
from fibreplan.results.studies import CASES, COVERAGE, FIRST_MOVES, Sweep, setting
from fibreplan.scenario.schema import Scenario
from fibreplan.studies.trial import Trial, run_trial
from fibreplan.studies.variations import Variant, vary
from fibreplan.text.figures import money


def run_job(case: Case, job: Variant) -> Trial:
    return run_trial(vary(case, job), case.scenario.options, lambda problem, _: solve_scenario(problem, case.scenario))


def gather(case: Case, jobs: Sequence[Variant], trials: Sequence[Trial], out: str) -> Sweep:
    """Set the cases side by side and write them under `out`."""
    scenario, problem = case.scenario, compile_problem(case)
    pairs = list(zip(jobs, trials, strict=True))
    shares = [_shares(problem, job, done) for job, done in pairs]
    rows = [_row(problem, *pair, these) for pair, these in zip(pairs, shares, strict=True)]
    cases = _with_frontier(pl.DataFrame(rows, schema=CASES), scenario.discount_rate)
    first_moves = _first_moves(case, problem, trials)
    sweep = Sweep(
        **setting(scenario),
        headline=_headline(scenario, cases, first_moves),
        cases=cases,
        coverage=pl.concat(shares),
        first_moves=first_moves,
    )
    return write_study(sweep, scenario, out)


def _shares(problem: Problem, job: Variant, done: Trial) -> pl.DataFrame:
    """The share of all premises reached, for each measure and year that has a goal, or all of them if none has."""
    if done.plan is None:
        return COVERAGE.to_frame()
    goals = problem.rows[problem.rows.is_goal]
    watched = sorted(set(zip((goals.quantity - REACH).tolist(), goals.period.tolist(), strict=True)))
    shares = problem.quantities(done.plan.paths)[REACH:].sum(axis=2) / max(problem.premises.sum(), 1)
    rows = [
        (job.label, problem.measures[measure], problem.years[period], shares[measure, period])
        for measure, period in watched or np.ndindex(shares.shape)
    ]
    return pl.DataFrame(rows, schema=COVERAGE, orient="row")


def _row(problem: Problem, job: Variant, done: Trial, shares: pl.DataFrame) -> dict[str, object]:
    capex = done.score.migrations["capex"].sum() if done.score else None
    return {**asdict(job), **done.row(), "gap": done.gap, "capex": capex, "coverage": shares["share"].mean()}


def _with_frontier(cases: pl.DataFrame, discount_rate: float) -> pl.DataFrame:
    """A case is on the frontier unless another reaches more for no more, or as much for less, in the same money."""
    comparable = (pl.col("prices") == 1) & (pl.col("discount_rate") == discount_rate) & pl.col("coverage").is_not_null()
    mask = cases.select(comparable).to_series()
    points = cases.select(pl.col("cost").round(4), -pl.col("coverage").round(12))
    rivals = points.filter(mask).to_numpy()
    unbeaten = [not ((rivals <= point).all(axis=1) & (rivals < point).any(axis=1)).any() for point in points.to_numpy()]
    return cases.with_columns(on_frontier=pl.when(mask).then(pl.Series(unbeaten)))


def _first_move(problem: Problem, paths: Ints) -> Ints:
    """The period and technology of each area's first migration as one number, or -1 where there is none."""
    moved = paths != problem.start
    period = moved.argmax(axis=0)
    return np.where(moved.any(axis=0), period * len(problem.technologies) + paths[period, np.arange(problem.areas)], -1)


def _first_moves(case: Case, problem: Problem, trials: Sequence[Trial]) -> pl.DataFrame:
    """The first moves of the first case with a plan, and how many of the others make the same."""
    planned = [done.plan.paths for done in trials if done.plan]
    if not planned:
        return FIRST_MOVES.to_frame()
    moves = np.stack([_first_move(problem, paths) for paths in planned])
    agreement = (moves == moves[0]).mean(axis=0)
    # A case that failed or ran out of time may have a plan that disagrees. One that is impossible has none.
    settled = len(planned) > 1 and all(done.plan or done.status == "infeasible" for done in trials)
    score = next(done.score for done in trials if done.score)
    first = score.migrations.sort("year", maintain_order=True).unique("area_id", keep="first", maintain_order=True)
    return (
        case.inputs.inventory.select("area_id", "name", "region", "premises")
        .with_columns(agreement=agreement, holds=agreement == 1)
        .join(
            first.select("area_id", "year", "capex", technology="to_technology"),
            "area_id",
            "left",
            maintain_order="left",
        )
        .with_columns(safe_to_order=pl.col("holds") & pl.col("year").eq_missing(problem.years[0]) & settled)
        .select(FIRST_MOVES.names())
    )


def _headline(scenario: Scenario, cases: pl.DataFrame, first_moves: pl.DataFrame) -> str:
    planned = cases.drop_nulls("objective")
    count = f"{planned.height} of {cases.height} cases {'has' if planned.height == 1 else 'have'} a plan"
    if planned.height < 2:
        return f"{count}, which is too few to tell which builds are safe to order."
    if not cases.filter(pl.col("objective").is_null(), pl.col("status") != "infeasible").is_empty():
        return f"{count}. Some others were left undecided, so no build is marked as safe to order."
    year, safe = scenario.years[0], first_moves.filter("safe_to_order")
    builds = first_moves.filter(year=year).height
    if not builds:
        return f'{count}. The case "{planned["label"][0]}" builds nothing in {year}.'
    return (
        f'{count}. Of the {builds:,} builds in {year} of the case "{planned["label"][0]}", {safe.height:,} hold in all '
        f"of them and are safe to order: {money(float(safe['capex'].sum()), scenario.currency)} of CapEx "
        f"for {safe['premises'].sum():,} premises."
    )
