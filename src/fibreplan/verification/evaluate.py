"""Scoring any plan, and holding a solver's plan to what it claims."""

from dataclasses import dataclass

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import VerificationError
from fibreplan.verification.accounts import OUTGOINGS, cash_flow
from fibreplan.verification.area_rules import broken_area_rules
from fibreplan.verification.goals import TOLERANCE, coverage, missed_goals
from fibreplan.verification.limits import broken_limits, spending
from fibreplan.verification.moves import migrations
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


def evaluate(case: Case, plan: pl.DataFrame) -> Score:
    """Score a plan. Raises IncompletePlanError unless it has exactly one row for each area and year."""
    states = area_states(case, plan)
    moves = migrations(case, states)
    covered, spent, cash = coverage(case, states), spending(case, moves), cash_flow(case, states, moves)
    cost = float(cash.select(((pl.sum_horizontal(OUTGOINGS) - pl.col("subsidy")) * pl.col("discount")).sum()).item())
    npv, shortfall = float(cash["discounted_net"].sum()), float(covered["shortfall"].sum())
    penalty = stability_penalty(case, states)
    return Score(
        objective={"cost": cost + penalty, "npv": npv - penalty, "shortfall": shortfall}[case.scenario.objective],
        cost=cost,
        shortfall=shortfall,
        npv=npv,
        stability_penalty=penalty,
        broken=(*broken_area_rules(case, states, moves), *missed_goals(case, covered), *broken_limits(case, spent)),
        migrations=moves,
        coverage=covered,
        spending=spent.filter(pl.col("year").is_in(case.scenario.open_years)),
        cash_flow=cash.with_columns(cumulative_discounted_gain=pl.col("discounted_gain").cum_sum()),
    )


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
