"""What each move earns in subsidies."""

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Floats

FORMS = ("amount", "per_premises", "share")


class Subsidies:
    """A flat amount is earned on reaching or passing its technology. The other forms, by every move from it onward."""

    def __init__(self, case: Case, axes: Axes, moves: Moves) -> None:
        scenario, table = case.scenario, case.inputs.subsidies
        self._moves, self._premises, self._any = moves, axes.premises, scenario.subsidies or table is not None
        offers = np.zeros((len(FORMS), len(scenario.technologies), axes.areas if self._any else 0))
        for offer, form in zip(offers, FORMS, strict=True):
            for rule in scenario.subsidies:
                offer[scenario.technology_names.index(rule.technology), axes.areas_of(rule)] += getattr(rule, form) or 0
            if table is not None:
                where = axes.technology(table["technology"]), axes.area(table["area_id"])
                np.add.at(offer, where, table[form].fill_null(0).to_numpy())
        self._amount, self._per_premises, self._share = offers.cumsum(axis=1)

    def earned(self, move: int, prices: float) -> Floats | float:
        """By area, at this index of CapEx prices. Only a flat amount can be more than the build costs."""
        if not self._any:
            return 0.0
        moves = self._moves
        origin, target, capex = moves.origin[move], moves.target[move], prices * moves.capex[move]
        flat = self._amount[target] - self._amount[origin]
        gained = sum(np.maximum(served[target] - served[origin], 0) for served in (moves.fibre, moves.wireless))
        upgraded = np.where(gained > 0, gained, self._premises - moves.fibre[target] - moves.wireless[target])
        asked = self._per_premises[target] * upgraded + self._share[target] * capex
        return flat + np.minimum(asked, np.maximum(capex - flat, 0))
