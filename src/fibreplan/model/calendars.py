"""From a case's lots to the problem's, and from lots with calendars to a problem without lots."""

from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, lot_names
from fibreplan.model.lots import BUILDING, CLOSING, Lots
from fibreplan.model.problem import Bools, Ints, Problem, leading_on
from fibreplan.model.states import Rules
from fibreplan.model.under_way import open_orders


def with_lots(problem: Problem, rules: Rules) -> Problem:
    """The problem under the scenario's `lots`, if it has any."""
    case, rule = rules.case, rules.case.scenario.lots
    if rule is None:
        return problem
    named = lot_names(case).fill_null("")
    names = named.unique(maintain_order=True)
    of_area = named.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.intp)
    most, shape = np.array([rule.campaigns, 1]), (2, problem.periods, len(names))
    lots = Lots(tuple(names), of_area, np.zeros(shape, np.bool_), np.zeros(shape[::2], np.intp), most, np.zeros(0))

    settled = lots.calendars_of(_done_this_period(rules)) | (names == "").to_numpy()
    running = settled | lots.calendars_of(_ordered(problem, rules))
    left = np.maximum(most[:, None] - running.sum(axis=1), 0)
    if case.inputs.periods_left is not None:
        known = names.to_frame("lot").join(case.inputs.periods_left, on="lot", how="left", maintain_order="left")
        for work, column in ((BUILDING, "building"), (CLOSING, "closing")):
            left[work] = known[column].fill_null(pl.Series(left[work])).clip(upper_bound=int(most[work])).to_numpy()
    worth = np.array([rules.worth.of("opex", year) for year in case.scenario.build_years])
    setup = rule.setup_cost * worth[:, None] * ~settled[BUILDING]
    return replace(problem, lots=replace(lots, running=running, left=left, setup=setup))


def _done_this_period(rules: Rules) -> Bools:
    """The work that areas have finished in the current period, as [work, period, area]."""
    scenario = rules.case.scenario
    closed = list(scenario.closed_technologies)
    old, new = pl.col("from_technology"), pl.col("to_technology")
    closes = new.is_in(closed) & ~old.is_in(closed)
    new_lines = pl.any_horizontal(pl.col(medium) > pl.col(f"{medium}_before") + 1e-6 for medium in MEDIA)
    builds = new_lines.fill_null(False) | ((pl.col("capex") > 0) & ~closes)
    finished = rules.case.inputs.past.filter(old != new, year=scenario.open_years[0])
    done = np.zeros((2, len(scenario.open_years), rules.axes.areas), np.bool_)
    for work, condition in ((BUILDING, builds), (CLOSING, closes)):
        done[work, 0, rules.axes.area(finished.filter(condition)["area_id"])] = True
    return done


def _ordered(problem: Problem, rules: Rules) -> Bools:
    """The work of the open orders, as [work, period, area]."""
    orders = open_orders(rules.case)
    area, period = rules.axes.area(orders["area_id"]), np.searchsorted(problem.years, orders["year"])
    ordered = np.zeros((2, problem.periods, problem.areas), np.bool_)
    if orders.height:
        part = problem.subset(area, problem.rows)
        arcs = part.arcs()[period, :, np.arange(len(area))].T
        ordered[:, period, area] = (part.work & arcs).any(axis=1)
    return ordered


def held_to(problem: Problem, calendars: Bools) -> Problem:
    """The problem without lots, in which no area can work outside its lot's calendar. Setting up is not in its cost."""
    assert problem.lots is not None
    shut = ~(calendars | problem.lots.running)[..., problem.lots.of_area]
    is_open = np.isfinite(problem.cost)
    for work, periods in zip(problem.work, shut, strict=True):
        is_open &= ~(work & periods[:, None, :])
    leading_on(problem.origin, problem.target, problem.states, is_open)
    return replace(problem, lots=None, cost=np.where(is_open, problem.cost, np.inf))


def as_let(problem: Problem, paths: Ints) -> Problem:
    """What is open to each area alone, once the lots have a plan's calendars."""
    return problem if problem.lots is None else held_to(problem, problem.calendars(paths))
