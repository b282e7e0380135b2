"""Scoring any plan, and holding a solver's plan to what it claims."""

from dataclasses import dataclass

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import VerificationError
from fibreplan.verification.accounts import cash_flow, migrations, stability_penalty
from fibreplan.verification.area_rules import broken_area_rules
from fibreplan.verification.states import area_states
from fibreplan.verification.totals import TOLERANCE, broken_totals, coverage, spending


@dataclass(frozen=True)
class Score:
    """What a plan is worth, the rules that it breaks, and the tables that were added up."""

    objective: float
    cost: float  # discounted CapEx and OpEx, less subsidies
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
    cost = float(((cash["capex"] + cash["opex"] - cash["subsidy"]) * cash["discount"]).sum())
    npv, shortfall = float(cash["discounted_net"].sum()), float(covered["shortfall"].sum())
    penalty = stability_penalty(case, states)
    return Score(
        objective={"cost": cost + penalty, "npv": npv - penalty, "shortfall": shortfall}[case.scenario.objective],
        cost=cost,
        shortfall=shortfall,
        npv=npv,
        stability_penalty=penalty,
        broken=(*broken_area_rules(case, states, moves), *broken_totals(case, covered, spent)),
        migrations=moves,
        coverage=covered,
        spending=spent,
        cash_flow=cash,
    )


def verify(case: Case, plan: pl.DataFrame, claimed_objective: float, claimed_bound: float | None) -> Score:
    """Score a plan that is about to be published. Raises VerificationError if anything is amiss."""
    score = evaluate(case, plan)
    turnover = score.cash_flow.select(pl.sum_horizontal("capex", "opex", "subsidy", "revenue").sum()).item()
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
