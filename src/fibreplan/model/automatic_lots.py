"""Lots made from neighbours: under the same crews, of about a given size, and small enough for a year's limits."""

import itertools
from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.case import LOTS, WORK, Case
from fibreplan.errors import InputError
from fibreplan.model.cells import Cells
from fibreplan.model.compile import compile_problem
from fibreplan.model.neighbours import compact_groups, nearest, points_in_space
from fibreplan.model.problem import EFFORT, Floats, Ints, Problem
from fibreplan.model.room import limit_families

# The most that a lot may take of a period's limit. Larger ones would leave much of it unused.
LIMIT_SHARE = 1 / 3
PREFIX = "L"
NO_LOT = -1


def automatic_lots(case: Case, premises: float, earlier: pl.DataFrame | None) -> pl.DataFrame:
    """The frame LOTS. `earlier` lots are kept while they lie under one set of crews, and new areas join the nearest."""
    inventory = case.inputs.inventory
    points = points_in_space(inventory["latitude"].to_numpy(), inventory["longitude"].to_numpy())
    is_placed = np.isfinite(points).all(axis=1)
    if not is_placed.any():
        raise InputError(
            "lots.premises: lots are made from neighbours, and no area has a position. "
            "Add latitude and longitude to the inventory, or name a column of lots in lots.by."
        )
    problem = compile_problem(_unbound(case))
    cell = Cells.of(problem.region, problem.rows.region[problem.rows.quantity == EFFORT]).of_area
    lot = _kept(inventory, earlier, cell).copy()
    numbers = itertools.count(1 if earlier is None else _numbers(earlier).max(initial=0) + 1)
    size, load = problem.premises / premises, _loads(problem) / LIMIT_SHARE
    for each in np.unique(cell[is_placed & (lot == NO_LOT)]):
        here = is_placed & (cell == each)
        new, old = np.flatnonzero(here & (lot == NO_LOT)), np.flatnonzero(here & (lot != NO_LOT))
        if len(old) and size[new].sum() < 1 and load[new].sum() < 1:
            lot[new] = lot[old[nearest(points[new], points[old])]]
            continue
        for group in compact_groups(points[new], size[new], load[new]):
            lot[new[group]] = next(numbers)
    names = [None if number == NO_LOT else f"{PREFIX}{number:04d}" for number in lot.tolist()]
    return pl.DataFrame({"area_id": inventory["area_id"], "lot": names}, schema=LOTS)


def _unbound(case: Case) -> Case:
    """Without the rules that may leave an area no path, and which have no bearing on the lots."""
    scenario = case.scenario.model_copy(update={"lots": None, "commitments": (), "switch_off": (), "stability": None})
    return replace(
        case, scenario=scenario, inputs=replace(case.inputs, commitments=None, switch_off=None, work=WORK.to_frame())
    )


def _numbers(lots: pl.DataFrame) -> Ints:
    return lots["lot"].str.strip_prefix(PREFIX).cast(pl.Int64).fill_null(NO_LOT).to_numpy()


def _kept(inventory: pl.DataFrame, earlier: pl.DataFrame | None, cell: Ints) -> Ints:
    """Each area's earlier lot. An area that is under other crews than most of its lot has left it."""
    if earlier is None:
        return np.full(inventory.height, NO_LOT)
    areas = inventory.select("area_id").join(earlier, on="area_id", how="left", maintain_order="left")
    usual = pl.col("cell").mode().min().over("lot")
    return _numbers(areas.with_columns(cell=cell).select(pl.when(pl.col("cell") == usual).then("lot")))


def _loads(problem: Problem) -> Floats:
    """[area], the largest share that its largest move takes of any limit, in that limit's middling period."""
    can_take, loads = problem.arcs().any(axis=0), np.zeros(problem.areas)
    largest: dict[int, Floats] = {}
    for rows, room in limit_families(problem):
        quantity = int(problem.rows.quantity[rows[0]])
        if quantity not in largest:
            largest[quantity] = problem.tables[quantity].max(axis=0, where=can_take, initial=0.0)
        if len(given := room[np.isfinite(room) & (room > 0)]):
            loads = np.maximum(loads, problem.covers(int(rows[0])) * largest[quantity] / np.median(given))
    return loads
