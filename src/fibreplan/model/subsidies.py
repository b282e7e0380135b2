"""What each move earns in subsidies."""

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import FIBRE
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Floats
from fibreplan.scenario.handover import Rest

FORMS = ("amount", "per_premises", "share")


class Subsidies:
    """A flat amount is earned on reaching or passing its technology.

    The other forms pay for the new lines of moves from that technology onward, until one has served every premises.
    `granted` counts the technologies, from the first, whose subsidies are used up in that way.
    """

    def __init__(self, case: Case, axes: Axes, moves: Moves) -> None:
        scenario, table = case.scenario, case.inputs.subsidies
        self._moves, self._premises, self._any = moves, axes.premises, scenario.subsidies or table is not None
        offers = np.zeros((len(FORMS), 1 + len(scenario.technologies), axes.areas if self._any else 0))
        for offer, form in zip(offers[:, 1:], FORMS, strict=True):
            for rule in scenario.subsidies:
                offer[scenario.technology_names.index(rule.technology), axes.areas_of(rule)] += getattr(rule, form) or 0
            if table is not None:
                where = axes.technology(table["technology"]), axes.area(table["area_id"])
                np.add.at(offer, where, table[form].fill_null(0).to_numpy())
        # [count, area], the sum of the offers for the first `count` technologies.
        self._amount, self._per_premises, self._share = offers.cumsum(axis=1)
        self._counts_with_offers = np.flatnonzero(offers[1:].any(axis=(0, 2)))
        self._costs_something = moves.capex.any(axis=1)  # [move]

    def granted_after(self, granted: int, origin: int, target: int) -> int:
        if origin == target or not self._moves.handover(origin, target).serves_all:
            return granted
        counts = self._counts_with_offers
        return int(counts[counts <= target + 1].max(initial=granted))

    def may_earn(self, technology: int) -> bool:
        """Whether any later move could earn something, so that `granted` is worth remembering."""
        return bool((self._moves.ahead[technology] & self._costs_something).any())

    def earned(self, move: int, granted: int, prices: float) -> Floats | float:
        """By area, at this index of CapEx prices. Only a flat amount can be more than the build costs."""
        if not self._any:
            return 0.0
        moves, fibre = self._moves, self._moves.served[FIBRE]
        origin, target, capex = moves.origin[move], moves.target[move], prices * moves.capex[move]
        flat = self._amount[target + 1] - self._amount[origin + 1]
        lines = np.maximum(fibre[target] - fibre[origin], 0)
        if moves.handover(origin, target).rest == Rest.BOUGHT:
            lines += self._premises - fibre[target]
        per_premises, share = (offer[target + 1] - offer[granted] for offer in (self._per_premises, self._share))
        return flat + np.minimum(per_premises * lines + share * capex, np.maximum(capex - flat, 0))
