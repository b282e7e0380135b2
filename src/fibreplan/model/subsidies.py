"""What each move earns in subsidies."""

from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import FIBRE, Build
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Bools, Floats
from fibreplan.scenario.handover import Rest
from fibreplan.scenario.rules import Subsidy

FORMS = ("amount", "per_premises", "share")


class Limited(NamedTuple):
    """A subsidy with a ceiling or an end date, which is therefore kept apart from the others."""

    rule: Subsidy
    needs: int  # its technology
    holds_in: Bools  # [area]


def _is_limited(rule: Subsidy) -> bool:
    return rule.ceiling is not None or rule.until is not None


def _limited(rule: Subsidy, case: Case, axes: Axes) -> Limited:
    holds_in = np.isin(np.arange(axes.areas), axes.areas_of(rule))
    return Limited(rule, case.scenario.technology_names.index(rule.technology), holds_in)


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
            for rule in (each for each in scenario.subsidies if not _is_limited(each)):
                offer[scenario.technology_names.index(rule.technology), axes.areas_of(rule)] += getattr(rule, form) or 0
            if table is not None:
                where = axes.technology(table["technology"]), axes.area(table["area_id"])
                np.add.at(offer, where, table[form].fill_null(0).to_numpy())
        # [count, area], the sum of the offers for the first `count` technologies.
        self._amount, self._per_premises, self._share = offers.cumsum(axis=1)
        self.limited = [_limited(rule, case, axes) for rule in scenario.subsidies if _is_limited(rule)]
        self._lowest_prices = min(scenario.price_index("capex", year) for year in scenario.years)
        counts = [each.needs + 1 for each in self.limited if each.rule.amount is None]
        self._counts_with_offers = np.union1d(np.flatnonzero(offers[1:].any(axis=(0, 2))), counts)
        self._costs_something = moves.capex.any(axis=1)  # [move]

    def granted_after(self, granted: int, origin: int, target: int) -> int:
        if origin == target or not self._moves.handover(origin, target).serves_all:
            return granted
        counts = self._counts_with_offers
        return int(counts[counts <= target + 1].max(initial=granted))

    def may_earn(self, technology: int) -> bool:
        """Whether any later move could earn something, so that `granted` is worth remembering."""
        return bool((self._moves.ahead[technology] & self._costs_something).any())

    def earned(self, build: Build, granted: int, prices: float, year: int) -> Floats | float:
        """By area, at this index of CapEx prices. Only a flat amount can be more than the build costs."""
        if not self._any:
            return 0.0
        capex = prices * build.share * self._moves.capex[build.move]
        flat = self._amount[build.target + 1] - self._amount[build.origin + 1]
        per_premises, share = (offer[build.toward + 1] - offer[granted] for offer in (self._per_premises, self._share))
        asked = per_premises * self._new_lines(build) + share * capex
        for subsidy in self.limited:
            if year <= (subsidy.rule.until or year):
                offered = self.offered(subsidy, build, granted) * (prices if subsidy.rule.share else 1.0)
                flat, asked = (flat + offered, asked) if subsidy.rule.amount else (flat, asked + offered)
        return flat + np.minimum(asked, np.maximum(capex - flat, 0))

    def offered(self, subsidy: Limited, build: Build, granted: int) -> Floats:
        """What one subsidy alone gives a build in any period. A `share` is in the first year's prices."""
        rule, capex = subsidy.rule, build.share * self._moves.capex[build.move]
        first, last = (build.origin + 1, build.target) if rule.amount else (granted, build.toward)
        earns = subsidy.holds_in & self._moves.offered[build.move] & (first <= subsidy.needs <= last)
        for_premises = (rule.per_premises or 0.0) * self._new_lines(build)
        if rule.ceiling is not None:  # what it takes from the fund must not depend on the period
            for_premises = np.minimum(for_premises, self._lowest_prices * capex)
        return earns * ((rule.amount or 0.0) + for_premises + (rule.share or 0.0) * capex)

    def _new_lines(self, build: Build) -> Floats:
        moves, fibre = self._moves, self._moves.served[FIBRE]
        origin, target = build.origin, build.toward
        lines: Floats = build.share * np.maximum(fibre[target] - fibre[origin], 0)
        if not build.is_piece and moves.handover(origin, target).rest == Rest.BOUGHT:
            lines += self._premises - fibre[target]
        return lines
