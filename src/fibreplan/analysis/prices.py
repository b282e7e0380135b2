"""The marginal price of each row, from the relaxation, in the planner's units."""

import numpy as np
import polars as pl

from fibreplan.case import Number, Text, Whole
from fibreplan.errors import OutOfTimeError
from fibreplan.model.plan import Plan, Relaxation
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, TOLERANCE, Floats, Ints, Problem
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.milp import hardened
from fibreplan.text.figures import rounded

PRICES = pl.Schema(
    dict.fromkeys(("row", "kind", "goal", "region"), Text)
    | {"year": Whole, "price": Number, "unit": Text, "meaning": Text}
)
MILLION, THOUSAND, POINTS = 1e6, 1e3, 100.0
# Below this share of the objective, the price of a whole row is the solver's noise.
NOISE = 1e-9
PRECISION = 1e-8


def priced_problem(problem: Problem, paths: Ints) -> Problem:
    """The problem whose prices explain a plan. Once a `shortfall` plan meets every goal, only its cost is at stake."""
    rows = problem.rows
    if problem.objective != "shortfall" or (rows.miss(problem.activity(paths)) > TOLERANCE * rows.scale).any():
        return problem
    return hardened(problem)


def unit_factors(problem: Problem) -> Floats:
    """What turns each row's price in the model into the published one."""
    rows, in_points = problem.rows, problem.objective == "shortfall"
    step = np.where(rows.quantity == CAPEX, MILLION, THOUSAND if in_points else 1.0)
    return np.where(rows.is_goal, rows.scale / POINTS, step) * (POINTS if in_points else 1.0)


def price_table(problem: Problem, plan: Plan, currency: str, deadline: Deadline | None = None) -> pl.DataFrame:
    """A row for each goal, budget and crew limit."""
    priced = priced_problem(problem, plan.paths)
    rows, records = priced.rows, []
    if len(rows):
        relaxation = _settled(priced, plan.relaxation if priced is problem else None, deadline or Deadline())
        matters = relaxation.prices * rows.scale > NOISE * abs(relaxation.bound)
        prices = np.where(matters, relaxation.prices, 0.0) * unit_factors(priced)
        records = [_record(priced, row, price, currency) for row, price in enumerate(prices.tolist())]
    return pl.DataFrame(records, schema=PRICES)


def _settled(problem: Problem, rough: Relaxation | None, deadline: Deadline) -> Relaxation:
    """A method stops once its bound is good enough, when a small price can still be off by a sixth. So go on."""
    generation = ColumnGeneration(problem, rough.prices if rough else None)
    generation.run(PRECISION, deadline)
    if deadline.passed and not rough:
        raise OutOfTimeError("the time limit passed before they settled.")
    return generation.relaxation


def _record(problem: Problem, row: int, price: float, currency: str) -> dict[str, object]:
    rows = problem.rows
    quantity, region = int(rows.quantity[row]), int(rows.region[row])
    kind = {CAPEX: "budget", EFFORT: "capacity"}.get(quantity, "goal")
    words = _in_points if problem.objective == "shortfall" else _in_money
    unit, meaning = words(problem, kind, price, currency)
    return {
        "row": str(rows.name[row]),
        "kind": kind,
        "goal": problem.measures[quantity - REACH] if kind == "goal" else None,
        "region": None if region == EVERYWHERE else problem.regions[region],
        "year": problem.years[rows.period[row]],
        "price": price,
        "unit": unit,
        "meaning": meaning,
    }


def _in_money(problem: Problem, kind: str, price: float, currency: str) -> tuple[str, str]:
    amount = f"{currency} {rounded(price)}"
    if kind == "goal":
        effect = f"lowers the NPV by about {amount}" if problem.objective == "npv" else f"costs about {amount}"
        meaning = f"One more point {effect}." if price else "This goal does not bind: a little more costs nothing."
        return f"{currency} per point of coverage", meaning
    step = f"million {currency}" if kind == "budget" else "crew-day"
    effect = f"raises the NPV by about {amount}" if problem.objective == "npv" else f"saves about {amount}"
    return f"{currency} per {step}", f"One more {step} {effect}." if price else _slack(kind)


def _in_points(problem: Problem, kind: str, price: float, currency: str) -> tuple[str, str]:
    if kind == "goal":
        adds = f"Asking one more point adds about {rounded(price)} points to the total shortfall."
        return "points of shortfall per point of goal", adds if price else "A little more can be had without a miss."
    step = f"million {currency}" if kind == "budget" else "thousand crew-days"
    if not price:
        return f"points of coverage per {step}", _slack(kind)
    a_point = f"{currency} {rounded(MILLION / price)}" if kind == "budget" else f"{rounded(THOUSAND / price)} crew-days"
    buys = f"buys about {rounded(price)} points of coverage, summed over the missed goals"
    return f"points of coverage per {step}", f"One more {step} {buys}: a point takes about {a_point}."


def _slack(kind: str) -> str:
    return f"This {'budget' if kind == 'budget' else 'crew limit'} does not bind: more buys nothing."
