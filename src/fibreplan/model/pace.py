"""Builds that take time: the pace at which an area is passed, and the lead time from an order to service.

A build that passes more than a period allows is a chain of arcs: pieces, which keep the old technology, and then the
move itself. Between them the area's state holds its `Stage`. `estimation.pieces` says how the work is divided.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, PIECE, Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import FIBRE, Build, Lines, changes, tier_places
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Bools, Floats, Ints
from fibreplan.model.under_way import open_orders
from fibreplan.scenario.timing import first_service, most_passed, period_ends

ROUNDING = 1e-6  # of a premises


class Stage(NamedTuple):
    """How far an unfinished build has come."""

    move: int  # in `Moves`
    left: int  # the premises still to pass


@dataclass(frozen=True)
class Standing:
    """What some areas have before a build, at one of its stages, or after it. Arrays run over those areas alone."""

    areas: Ints
    served: Floats  # [medium, area]
    reach: Floats  # [measure, area]
    opex: Floats  # a year's, or NaN where it is that of the technology
    left: Floats  # premises
    equipment_left: Floats  # as a share of the build's

    def of(self, areas: Ints) -> "Standing":
        places = np.searchsorted(self.areas, areas)
        return Standing(*(array[..., places] for array in vars(self).values()))


class Way(NamedTuple):
    """What an area can do in a period."""

    move: int  # for a piece, the move that stays
    build: Build | None
    stage: Stage | None  # that it leads to
    areas: Bools  # for which it is on offer and in time


class Pace:
    """The ways on from each technology and each stage."""

    def __init__(self, case: Case, axes: Axes, moves: Moves, builds: dict[int, Build]) -> None:
        self._case, self._axes, self._moves, self._builds = case, axes, moves, builds
        self._most = most_passed(case.scenario) if case.scenario.pace else None
        self.stages = dict(_stages(case, axes, moves))
        self.parts: dict[tuple[Stage | None, Stage | None], Build] = {}  # by the stages before and after
        self._starts: dict[tuple[int, int], list[Stage]] = defaultdict(list)  # by period and move
        if self._most:
            self._divide_builds(self._most)

    def _divide_builds(self, most: tuple[int, ...]) -> None:
        for move in sorted({stage.move for stage in self.stages}):
            for period in range(len(most) - 1):
                for left in accumulate(most[period + 1 :]):
                    if (stage := Stage(move, left)) not in self.stages:
                        break
                    self._starts[period, move].append(stage)
                    for ends in ((None, stage), (stage, self._after(stage, period + 1))):
                        if ends not in self.parts:
                            self.parts[ends] = self._part(stage, *ends)

    def _after(self, stage: Stage, period: int) -> Stage | None:
        """Where a period's work takes a build. None is its end."""
        left = stage.left - (self._most or ())[period]
        return Stage(stage.move, left) if left else None

    def _part(self, stage: Stage, start: Stage | None, end: Stage | None) -> Build:
        """One period's work, in the areas that can be at `stage`."""
        moves, move, areas = self._moves, stage.move, self.stages[stage].areas
        origin, toward = int(moves.origin[move]), int(moves.target[move])
        passes, whole = self._passes(move)[areas], np.ones(len(areas))

        def standing(at: Stage | None, technology: int, share_left: float) -> Standing:
            if at:
                return self.stages[at].of(areas)
            lines = moves.served[:, technology, areas], moves.reach[:, technology, areas]
            return Standing(areas, *lines, whole * np.nan, passes * share_left, whole * share_left)

        before, after = standing(start, origin, 1.0), standing(end, toward, 0.0)
        old, new = (Lines(each.served, each.reach[tier_places(self._case)]) for each in (before, after))
        share = np.zeros(self._axes.areas)
        share[areas] = (before.left - after.left) / passes
        equipment = moves.equipment[move, areas] * (before.equipment_left - after.equipment_left)
        rest_equipment = moves.rest_equipment[move, areas] * (end is None)
        changed = changes(self._case, self._axes, areas, old, new, lays_cable=False)
        target = origin if end else toward
        return Build(origin, target, toward, areas, equipment, rest_equipment, *changed, move, share, start is None)

    def _passes(self, move: int) -> Floats:
        fibre = self._moves.served[FIBRE]
        return fibre[self._moves.target[move]] - fibre[self._moves.origin[move]]

    def ways(self, technology: int, stage: Stage | None, period: int) -> Iterator[Way]:
        """A build that has begun can only go on."""
        moves = self._moves
        leaving = np.flatnonzero(moves.origin == technology).tolist()
        stay = leaving[0]
        if stage:
            following = self._after(stage, period)
            yield Way(stay if following else stage.move, self.parts[stage, following], following, self._at(stage))
            return
        yield Way(stay, None, None, moves.offered[stay])
        for move in leaving[1:]:
            areas = moves.offered[move] & self._in_time(move, period)
            if self._most is None:
                yield Way(move, self._builds[move], None, areas)
                continue
            beyond = self._passes(move) - self._most[period] - ROUNDING  # what later periods would have to pass
            yield Way(move, self._builds[move], None, areas & (beyond <= 0))
            for first in self._starts[period, move]:
                yield Way(stay, self.parts[None, first], first, areas & self._at(first) & (beyond <= first.left))

    def _at(self, stage: Stage) -> Bools:
        is_there = np.zeros(self._axes.areas, dtype=np.bool_)
        is_there[self.stages[stage].areas] = True
        return is_there

    def _in_time(self, move: int, period: int) -> Bools | bool:
        """In a period that ends within the lead time, only builds that are ordered or begun."""
        scenario, service = self._case.scenario, first_service(self._case.scenario)
        if service is None or service.year < period_ends(scenario)[period]:
            return True
        name, in_time = scenario.technology_names[self._moves.target[move]], ~self._moves.builds[move]
        for rows in (open_orders(self._case).filter(technology=name), self._case.inputs.past.filter(toward=name)):
            in_time[self._axes.area(rows["area_id"])] = True
        return in_time


def _stages(case: Case, axes: Axes, moves: Moves) -> Iterator[tuple[Stage, Standing]]:
    pieces, names, measures = case.estimates.pieces, case.scenario.technology_names, case.scenario.measures
    if case.scenario.pace is None:
        return
    if pieces is None or case.estimates.pieces_reach is None:
        raise ValueError("A case with `pace` needs the estimates of its pieces: pass it through `with_pieces`.")
    for number, measure in enumerate(measures):
        reach = case.estimates.pieces_reach.filter(**measure.model_dump(exclude_none=True))
        pieces = pieces.join(reach.select(*PIECE, **{f"{number}": "premises"}), on=PIECE, how="left")
    pieces = pieces.with_columns(area=pl.Series(axes.area(pieces["area_id"]))).sort("area")
    for (old, new, left), rows in pieces.group_by(PIECE[1:], maintain_order=True):
        for move in np.flatnonzero((moves.origin == names.index(old)) & (moves.target == names.index(new))).tolist():
            served, reach_by_measure = (
                np.reshape([rows[name].fill_null(0).to_numpy() for name in columns], (-1, rows.height))
                for columns in (MEDIA, [f"{number}" for number in range(len(measures))])
            )
            amounts = (rows[name].to_numpy() for name in ("opex", "left", "equipment_left"))
            yield Stage(move, left), Standing(rows["area"].to_numpy(), served, reach_by_measure, *amounts)
