"""Scoring any plan, and holding a solver's plan to what it claims."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import VerificationError
from fibreplan.verification.accounts import OUTGOINGS, accounts
from fibreplan.verification.area_rules import broken_area_rules, in_words
from fibreplan.verification.builds import past_builds, planned_builds
from fibreplan.verification.goals import TOLERANCE, coverage, missed_goals
from fibreplan.verification.limits import beyond_days_left, broken_caps, broken_limits, spending
from fibreplan.verification.lots import broken_lots
from fibreplan.verification.moves import migrations, programme
from fibreplan.verification.pace import too_fast
from fibreplan.verification.stability import stability_penalty
from fibreplan.verification.states import area_states


@dataclass(frozen=True)
class Score:
    """What a plan is worth, the rules that it breaks, and the tables that were added up."""

    objective: float
    cost: float  # discounted CapEx, OpEx, connections and renewals, less subsidies
    shortfall: float
    npv: float
    stability_penalty: float
    broken: tuple[str, ...]
    migrations: pl.DataFrame
    coverage: pl.DataFrame
    spending: pl.DataFrame
    cash_flow: pl.DataFrame
    gain_sources: dict[str, float]
    programme_gain: float | None  # over building nothing from the first year; None if that cannot be told


class Worth(NamedTuple):
    """The totals of a score."""

    cost: float
    npv: float
    shortfall: float
    capex: float


def evaluate(case: Case, plan: pl.DataFrame) -> Score:
    """Score a plan. Raises IncompletePlanError unless it has exactly one row for each area and year."""
    states, past = area_states(case, plan), past_builds(case)
    builds = programme(case, past, planned_builds(case, states))
    moves, money = migrations(case, builds), accounts(case, builds, past)
    covered, spent, cash = coverage(case, states), spending(case, moves), money.cash_flow
    gain = float(cash["discounted_gain"].sum())
    cost, npv, shortfall, _ = _worth(cash, covered)
    penalty = stability_penalty(case, states)
    return Score(
        objective={"cost": cost + penalty, "npv": npv - penalty, "shortfall": shortfall}[case.scenario.objective],
        cost=cost,
        shortfall=shortfall,
        npv=npv,
        stability_penalty=penalty,
        broken=(
            *broken_area_rules(case, states, moves),
            *in_words(too_fast(case, moves)),
            *broken_lots(case, builds),
            *missed_goals(case, covered),
            *broken_limits(case, spent),
            *beyond_days_left(case, spent),
            *broken_caps(case, builds),
        ),
        migrations=moves,
        coverage=covered,
        spending=spent.filter(pl.col("year").is_in(case.scenario.open_years)),
        cash_flow=cash.with_columns(cumulative_discounted_gain=pl.col("discounted_gain").cum_sum()),
        gain_sources=money.sources,
        programme_gain=None if money.gain_of_built is None else float(money.gain_of_built.sum()) + gain,
    )


def cash_flow_of(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """The money of a plan, whatever rules it breaks."""
    return _cash_flow(case, area_states(case, plan))


def worth_of(case: Case, plan: pl.DataFrame) -> Worth:
    """The totals of a plan, whatever rules it breaks."""
    states = area_states(case, plan)
    return _worth(_cash_flow(case, states), coverage(case, states))


def _cash_flow(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    past = past_builds(case)
    return accounts(case, programme(case, past, planned_builds(case, states)), past).cash_flow


def _worth(cash: pl.DataFrame, covered: pl.DataFrame) -> Worth:
    cost = cash.select(((pl.sum_horizontal(OUTGOINGS) - pl.col("subsidy")) * pl.col("discount")).sum()).item()
    return Worth(*map(float, (cost, cash["discounted_net"].sum(), covered["shortfall"].sum(), cash["capex"].sum())))


def check_rules(case: Case, plan: pl.DataFrame) -> tuple[bool, bool]:
    """Whether a plan would keep every rule and limit if there were time for it, and whether it meets every goal."""
    states = area_states(case, plan)
    builds = programme(case, past_builds(case), planned_builds(case, states))
    moves = migrations(case, builds)
    broken = (
        *broken_area_rules(case, states, moves),
        *broken_lots(case, builds),
        *broken_limits(case, spending(case, moves)),
        *broken_caps(case, builds),
    )
    covered = coverage(case, states)
    return not broken, not any(missed_goals(case, covered)) and covered["shortfall"].sum() == 0


def verify(case: Case, plan: pl.DataFrame, claimed_objective: float, claimed_bound: float | None) -> Score:
    """Score a plan that is about to be published. Raises VerificationError if anything is amiss."""
    score = evaluate(case, plan)
    turnover = score.cash_flow.select(pl.sum_horizontal(*OUTGOINGS, "subsidy", "revenue").sum()).item()
    tolerance = TOLERANCE * max(1.0, 0.0 if case.scenario.objective == "shortfall" else turnover, abs(score.objective))
    faults = list(score.broken)
    if not abs(score.objective - claimed_objective) <= tolerance:
        faults.append(f"The solver gives the objective as {claimed_objective!r}, the evaluator as {score.objective!r}.")
    sense = -1 if case.scenario.objective == "npv" else 1
    if claimed_bound is not None and not sense * (claimed_bound - score.objective) <= tolerance:
        faults.append(f"The solver's bound {claimed_bound!r} is beaten by its own plan, at {score.objective!r}.")
    if faults:
        raise VerificationError("\n".join(["The plan failed verification and was not published:", *faults]))
    return score
