"""A build, and what it changes in each area. One that is on offer and one that the ledger has are the same thing."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, Case
from fibreplan.model.axes import Axes
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Bools, Floats, Ints
from fibreplan.scenario.rules import Measure

FIBRE, CABLE = MEDIA.index("fibre"), MEDIA.index("cable")


class Lines(NamedTuple):
    """What some areas' premises have."""

    served: Floats  # [medium, area]
    reach: Floats  # [tier, area]


@dataclass(frozen=True, eq=False)
class Build:
    """One kind of work in some areas. Its arrays run over those areas alone."""

    origin: int  # a technology
    target: int  # the same as `origin` for a piece of an unfinished build
    toward: int  # the technology that the work is for
    areas: Ints
    equipment: Floats
    rest_equipment: Floats
    reached: Floats  # [tier, area], the change in reach
    passed: Floats  # the premises that get fibre
    wired: Floats  # those that get fibre or cable
    off_copper: Floats  # those that had only copper, and get another line
    take_up_on_copper: Floats  # the share of the premises with only copper that were customers
    move: int = -1  # in `Moves`, if it is on offer
    share: Floats | float = 1.0  # of that move's CapEx and crew-days, for all areas
    begins: bool = True  # false for the later periods of a build that takes several

    @property
    def is_piece(self) -> bool:
        return self.origin == self.target


def tier_places(case: Case) -> list[int]:
    """The measure of each revenue tier, from the slowest up."""
    return [case.scenario.measures.index(Measure(min_mbps=tier.min_mbps)) for tier in case.scenario.tiers]


def tier_reach(case: Case, moves: Moves) -> Floats:
    """As [tier, technology, area]."""
    return moves.reach[tier_places(case)]


def builds_on_offer(case: Case, axes: Axes, moves: Moves) -> dict[int, Build]:
    """By move, for the areas that can come to make it."""
    reach, builds = tier_reach(case, moves), {}
    for move in np.flatnonzero(moves.origin != moves.target).tolist():
        origin, target = int(moves.origin[move]), int(moves.target[move])
        areas = np.flatnonzero(moves.offered[move] & (axes.start <= origin))
        before, after = (
            Lines(moves.served[:, each].take(areas, 1), reach[:, each].take(areas, 1)) for each in (origin, target)
        )
        equipment = moves.equipment[move, areas], moves.rest_equipment[move, areas]
        changed = changes(case, axes, areas, before, after, moves.technologies[target].topology == "cable")
        builds[move] = Build(origin, target, target, areas, *equipment, *changed, move)
    return builds


def past_builds(case: Case, axes: Axes, moves: Moves) -> Iterator[tuple[int, Build]]:
    """Each with its year, in the order in which the areas built them."""
    past, tiers = case.inputs.past, range(len(case.scenario.tiers))
    for number, tier in enumerate(case.scenario.tiers):
        reach = case.inputs.past_reach.filter(min_mbps=tier.min_mbps)
        reach = reach.select("area_id", "step", **{f"{number}_before": "before", f"{number}": "premises"})
        past = past.join(reach, on=["area_id", "step"], how="left", maintain_order="left")
    keys = "built", "step", "from_technology", "to_technology", "toward"
    for (year, _, *names), rows in past.sort(keys, maintain_order=True).group_by(keys, maintain_order=True):
        origin, target, toward = (case.scenario.technology_names.index(name) for name in names)
        areas = axes.area(rows["area_id"])
        before, after = (
            Lines(_columns(rows, [f"{name}{when}" for name in MEDIA]), _columns(rows, [f"{n}{when}" for n in tiers]))
            for when in ("_before", "")
        )
        equipment, rest_equipment = _columns(rows, ["equipment", "rest_equipment"])
        changed = changes(case, axes, areas, before, after, moves.technologies[target].topology == "cable")
        yield year, Build(origin, target, toward, areas, equipment, rest_equipment, *changed)


def _columns(rows: pl.DataFrame, names: list[str]) -> Floats:
    return np.reshape([rows[name].fill_null(0).to_numpy() for name in names], (len(names), rows.height))


def changes(
    case: Case, axes: Axes, areas: Ints, before: Lines, after: Lines, lays_cable: bool
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The fields of a `Build` from `reached` to `take_up_on_copper`."""
    gained = np.maximum(after.served - before.served, 0)
    covered = before.served.sum(axis=0)
    off_copper = np.maximum(after.served.sum(axis=0) - covered, 0)
    # The premises that have only copper are the slowest. Each tier adds its take-up above that of the tier below.
    added_take_up = np.diff([tier.peak_take_up for tier in case.scenario.tiers], prepend=0.0)
    customers = added_take_up @ np.maximum(before.reach - covered, 0) * axes.take_up[areas]
    take_up = customers / np.maximum(axes.premises[areas] - covered, 1.0)
    return after.reach - before.reach, gained[FIBRE], gained[FIBRE] + lays_cable * gained[CABLE], off_copper, take_up


class Shelf:
    """Amounts by area that a state can name by a number.

    Builds share a number if they agree in every area that has both, which keeps the states few: cabinets are the
    same equipment whether they follow ADSL or older cabinets, and whether they are planned or built.
    """

    def __init__(self, areas: int) -> None:
        self._areas = areas
        self._kinds: list[Hashable] = []
        self._filled: list[Bools] = []
        self.amounts: list[Floats] = []  # [number][amount, area]

    def put(self, kind: Hashable, areas: Ints, *amounts: Floats) -> int:
        """The number under which these amounts now stand."""
        values = np.array(amounts)
        number = next((each for each in range(len(self.amounts)) if self._fits(each, kind, areas, values)), None)
        if number is None:
            number = len(self.amounts)
            self._kinds.append(kind)
            self._filled.append(np.zeros(self._areas, dtype=np.bool_))
            self.amounts.append(np.zeros((len(values), self._areas)))
        self._filled[number][areas] = True
        self.amounts[number][:, areas] = values
        return number

    def _fits(self, number: int, kind: Hashable, areas: Ints, values: Floats) -> bool:
        if self._kinds[number] != kind:
            return False
        both = self._filled[number][areas]
        return np.array_equal(self.amounts[number][:, areas[both]], values[:, both])
