"""The marginal price of each row: what one more unit of a goal, a budget or a crew limit is worth.

The prices are the dual values of the relaxation, in which an area may be split between its paths. Column generation
finds them, starting from those that the solver left, if any. A dual value is in the objective's unit for each premises,
unit of money or crew-day, so it is turned into a planner's step: a point of coverage, a million, a crew-day. A row that
does not bind has the price 0. Real areas are whole, so a price is only a slope near the plan. A goal that
cannot rise by a point has, as its price, what a point less saves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from fibreplan.analysis.full_goals import POINT, FullGoals
from fibreplan.case import Number, Text, Whole
from fibreplan.errors import OutOfTimeError
from fibreplan.model.plan import Plan, Relaxation
from fibreplan.model.problem import CAPEX, EVERYWHERE, REACH, TOLERANCE, Floats, Ints, Problem, RowKind
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.lots.relaxation import LotRelaxation
from fibreplan.solving.milp import hardened
from fibreplan.text.figures import rounded

PRICES = pl.Schema(
    dict.fromkeys(("row", "kind", "goal", "region"), Text)
    | {"year": Whole, "price": Number, "unit": Text, "meaning": Text}
    | {"rule": Text, "within_m": Number, "min_mbps": Number, "currency": Text, "by": Text}
)
MILLION, THOUSAND, POINTS = 1e6, 1e3, 100.0
# Below this share of the objective, the price of a whole row is the solver's noise.
NOISE = 1e-9
# The relaxation's gap at which its prices count as converged.
PRECISION = 1e-8


class Limit(NamedTuple):
    """The words for one kind of limit."""

    kind: str  # as published
    name: str
    step: str  # what a price is for
    is_money: bool


def priced_problem(problem: Problem, paths: Ints) -> Problem:
    """The problem whose prices explain a plan. Once a `shortfall` plan meets every goal, only its cost is at stake."""
    if problem.objective != "shortfall":
        return problem
    rows = problem.rows
    missed = rows.miss(problem.activity(paths)) > TOLERANCE * rows.scale
    return problem if missed.any() else hardened(problem)


def unit_factors(problem: Problem) -> Floats:
    """What turns each row's dual value into the published price, as [row]."""
    rows, in_points = problem.rows, problem.objective == "shortfall"
    crew_days = THOUSAND if in_points else 1.0
    is_money = (rows.quantity == CAPEX) | (rows.kind == RowKind.SUBSIDY_CEILING)
    limit_step = np.where(is_money, MILLION, crew_days)
    step = np.where(rows.is_goal, rows.scale / POINTS, limit_step)
    return step * (POINTS if in_points else 1.0)


def dual_values(problem: Problem, plan: Plan, deadline: Deadline | None = None) -> Floats:
    """Of the rows of `priced_problem`, as [row]. Those that are only the solver's noise are 0."""
    priced = priced_problem(problem, plan.paths)
    if not len(priced.rows):
        return np.zeros(0)
    if priced.lots is not None and priced.lots.overrun(priced.calendars(plan.paths)).any():
        priced = replace(priced, lots=priced.lots.afresh())
    relaxation = _converged(priced, plan.relaxation if priced is problem else None, deadline or Deadline())
    binds = relaxation.prices * priced.rows.scale > NOISE * abs(relaxation.bound)
    return np.where(binds, relaxation.prices, 0.0)


def price_table(problem: Problem, plan: Plan, currency: str, duals: Floats | None = None) -> pl.DataFrame:
    """A row for each goal, budget and crew limit. `duals` are the `dual_values`, if they are known already."""
    priced = priced_problem(problem, plan.paths)
    if not len(priced.rows):
        return PRICES.to_frame()
    duals = dual_values(problem, plan) if duals is None else duals
    prices = duals * unit_factors(priced)
    goals = FullGoals(priced)
    for row in np.flatnonzero(goals.is_near_full & (duals > 0)).tolist():
        saving = goals.easing_saves(row, duals)
        prices[row] = saving if saving > NOISE * abs(priced.value(plan.paths)) else 0.0
    rows = priced.rows
    at_top = goals.is_near_full | (rows.is_goal & (rows.limit > (1 - POINT + TOLERANCE) * rows.scale))
    records = [_record(priced, row, price, currency, at_top[row]) for row, price in enumerate(prices.tolist())]
    return pl.DataFrame(records, schema=PRICES)


def _converged(problem: Problem, start: Relaxation | None, deadline: Deadline) -> Relaxation:
    """A method stops once its bound is good enough, when a small price can still be off by a sixth. So go on."""
    if problem.lots is not None and start:
        return start  # each round with lots takes as long as all those without
    generation = LotRelaxation(problem) if problem.lots else ColumnGeneration(problem, earlier=start)
    generation.run(PRECISION, deadline)
    if deadline.passed and not start:
        raise OutOfTimeError("the time limit passed before they settled.")
    return generation.relaxation


def _record(problem: Problem, row: int, price: float, currency: str, at_top: bool) -> dict[str, object]:
    rows = problem.rows
    quantity, region = int(rows.quantity[row]), int(rows.region[row])
    in_points = problem.objective == "shortfall"
    limit = _limit(str(rows.kind[row]), quantity, currency)
    if in_points:
        unit, meaning = _words_in_points(limit, price, currency)
    else:
        unit, meaning = _words_in_money(limit, price, currency, is_npv=problem.objective == "npv")
    if at_top:
        meaning = f"This goal cannot rise by a point. {_easing_in_words(problem, price, currency)}"
    return {
        "row": str(rows.name[row]),
        "kind": limit.kind if limit else "goal",
        "goal": problem.measures[quantity - REACH] if quantity >= REACH else None,
        "region": None if region == EVERYWHERE else problem.regions[region].name,
        "by": None if region == EVERYWHERE else problem.regions[region].by,
        "year": problem.years[rows.period[row]],
        "price": price,
        "unit": unit,
        "meaning": meaning,
        "rule": str(rows.kind[row]),
        "within_m": float(rows.within_m[row]) or None,
        "min_mbps": float(rows.min_mbps[row]) or None,
        "currency": None if in_points else currency,
    }


def _easing_in_words(problem: Problem, price: float, currency: str) -> str:
    if not price:
        return "Easing it alone by a point saves nothing."
    if problem.objective == "shortfall":
        return f"Easing it by a point takes about {rounded(price)} points off the total shortfall."
    effect = "raises the NPV by" if problem.objective == "npv" else "saves"
    return f"Easing it by a point {effect} about {currency} {rounded(price)}."


def _limit(kind: str, quantity: int, currency: str) -> Limit | None:
    """None for a goal."""
    if quantity >= REACH:
        return None
    if kind == RowKind.CUSTOMERS_MOVED:
        return Limit("closures", "cap", "customer", is_money=False)
    if kind == RowKind.SUBSIDY_CEILING:
        return Limit("subsidy", "ceiling", f"million {currency}", is_money=True)
    if quantity == CAPEX:
        return Limit("budget", "budget", f"million {currency}", is_money=True)
    return Limit("capacity", "crew limit", "crew-day", is_money=False)


def _words_in_money(limit: Limit | None, price: float, currency: str, is_npv: bool) -> tuple[str, str]:
    """A price's unit and its sentence, where the objective is money."""
    amount = f"{currency} {rounded(price)}"
    if limit is None:
        effect = f"lowers the NPV by about {amount}" if is_npv else f"costs about {amount}"
        meaning = f"One more point {effect}." if price else "This goal does not bind: a little more costs nothing."
        return f"{currency} per point of coverage", meaning
    effect = f"raises the NPV by about {amount}" if is_npv else f"saves about {amount}"
    meaning = f"One more {limit.step} {effect}." if price else _does_not_bind(limit)
    return f"{currency} per {limit.step}", meaning


def _words_in_points(limit: Limit | None, price: float, currency: str) -> tuple[str, str]:
    """A price's unit and its sentence, where the objective is the shortfall."""
    if limit is None:
        adds = f"Asking one more point adds about {rounded(price)} points to the total shortfall."
        meaning = adds if price else "A little more can be had without a miss."
        return "points of shortfall per point of goal", meaning
    step = limit.step if limit.is_money else f"thousand {limit.step}s"
    unit = f"points of coverage per {step}"
    if not price:
        return unit, _does_not_bind(limit)
    if limit.is_money:
        for_a_point = f"{currency} {rounded(MILLION / price)}"
    else:
        for_a_point = f"{rounded(THOUSAND / price)} {limit.step}s"
    buys = f"buys about {rounded(price)} points of coverage, summed over the missed goals"
    return unit, f"One more {step} {buys}: a point takes about {for_a_point}."


def _does_not_bind(limit: Limit) -> str:
    return f"This {limit.name} does not bind: more buys nothing."
