"""From a case's lots to the problem's, and from lots with calendars to a problem without lots."""

from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, Case, lot_names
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

    problem = _without_begun_builds(problem, rules)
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


def _begun_earlier(case: Case) -> pl.DataFrame:
    """Under `pace`, the jobs that had a piece before the current period."""
    is_earlier = (pl.col("year") < case.scenario.open_years[0]).fill_null(True)
    return case.inputs.past.filter(is_earlier & bool(case.scenario.pace)).select("area_id", "toward")


def _without_begun_builds(problem: Problem, rules: Rules) -> Problem:
    """An order that is carried on from an earlier period belongs to that period's campaign, and begins nothing."""
    orders = open_orders(rules.case).rename({"technology": "toward"}).unique("area_id", keep="first")
    orders = orders.join(_begun_earlier(rules.case), on=["area_id", "toward"], how="semi")
    if orders.is_empty() or problem.begins is None:
        return problem
    begins, area = problem.begins.copy(), rules.axes.area(orders["area_id"])
    begins[:, area] &= ~_arcs_until(problem, area, orders["year"]).any(axis=0)
    return replace(problem, begins=begins)


def _arcs_until(problem: Problem, areas: Ints, years: pl.Series) -> Bools:
    """The arcs that some areas can take, each up to its own year, as [period, arc, area]."""
    in_time: Bools = np.array(problem.years)[:, None, None] <= years.to_numpy()
    return problem.subset(areas, problem.rows).arcs() & in_time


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
    begun_now = finished.join(_begun_earlier(rules.case), on=["area_id", "toward"], how="anti")
    for work, rows in ((BUILDING, begun_now.filter(builds)), (CLOSING, finished.filter(closes))):
        done[work, 0, rules.axes.area(rows["area_id"])] = True
    return done


def _ordered(problem: Problem, rules: Rules) -> Bools:
    """The work of the open orders, as [work, period, area]."""
    last_orders = open_orders(rules.case).unique("area_id", keep="last")
    ordered = np.zeros((2, problem.periods, problem.areas), np.bool_)
    if last_orders.height:
        area = rules.axes.area(last_orders["area_id"])
        arcs = _arcs_until(problem, area, last_orders["year"])
        ordered[..., area] = (problem.work[:, None][..., area] & arcs).any(axis=2)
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
