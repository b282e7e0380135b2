"""What customers pay, and what it costs to connect them. All amounts are present values.

A premises earns the take-up and the price of its tier. A competitor wins a share of every tier but the fastest,
and keeps what it has won when a build lifts the premises into that one. A build's extra revenue and its customers
come along the ramp.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import Build
from fibreplan.model.problem import Floats
from fibreplan.model.worth import Worth
from fibreplan.sharing import MOST_THREADS

# A build that changes a year's revenue by less than this is taken to raise it, and so follows the ramp.
NO_CHANGE = 1e-6


class Earnings(NamedTuple):
    """What a premises earns over some of the years from a build on, as [row, area].

    A row for each tier has what it earns above the tier below, and a last row all that the fastest earns.
    """

    first_year: Floats  # not discounted
    all_years: Floats
    before_ramp: Floats  # the part of all years that the ramp has yet to bring


class Customers:
    """The revenue of a technology, and what a build changes in it and pays for connections."""

    def __init__(self, case: Case, axes: Axes, worth: Worth) -> None:
        self._scenario, self._worth, self._take_up = case.scenario, worth, axes.take_up
        self._counts_revenue = case.scenario.objective == "npv" and bool(case.scenario.revenue)
        inventory, competitor = case.inputs.inventory, case.scenario.competitor
        self._wins = np.array([0.0, *competitor.wins]) / competitor.wins[-1] if competitor else None
        if competitor:
            self._arrival = inventory["competitor_year"].fill_null(9999).to_numpy()
            self._final_share = inventory["competitor_share"].fill_null(competitor.wins[-1]).to_numpy()
        self._earnings = lru_cache(maxsize=MOST_THREADS)(self._earnings_from)
        self._highest_take_up = cache(self._highest_take_up_until)
        self.joining = cache(self._joining)

    def ramp(self, age: int) -> float:
        """The share of a build's effect that has come in a year. The year of the build is age 0."""
        shares = self._scenario.take_up_ramp
        return 0.0 if age < 0 else shares[age] if age < len(shares) else 1.0

    def won(self, year: int) -> Floats:
        """The competitor's share by then, as [area] or [1]."""
        if self._wins is None:
            return np.zeros(1)
        return self._wins[np.clip(year - self._arrival + 1, 0, len(self._wins) - 1)] * self._final_share

    def revenue(self, reach: Floats, years: range) -> Floats | float:
        """From [tier, technology, area] to [technology, area]. Each tier adds what it earns above the tier below."""
        if not self._counts_revenue:
            return 0.0
        earned = self._earned({year: self._worth.of("revenue", year) for year in years})
        return (np.diff(earned, axis=0, prepend=0.0)[:, None] * reach).sum(axis=0)

    def _earned(self, weights: dict[int, float]) -> Floats:
        """What a premises of each tier earns in these years, each year with its weight, as [tier, area]."""
        tiers = self._scenario.tiers
        is_slower = np.arange(len(tiers))[:, None] < len(tiers) - 1
        earned = np.zeros((len(tiers), 1))
        for year, weight in weights.items():
            yearly = np.array([[tier.take_up_in(year) * tier.per_year] for tier in tiers])
            earned = earned + weight * yearly * (1 - is_slower * self.won(year))
        return earned * self._take_up

    def _earnings_from(self, built: int) -> Earnings:
        worth = {year: self._worth.of("revenue", year) for year in self._worth.years if year >= built}
        ramping = {year: each * (1 - self.ramp(year - built)) for year, each in worth.items()}
        earned = map(self._earned, ({built: 1.0}, worth, ramping))
        return Earnings(*(np.concatenate([np.diff(each, axis=0, prepend=0.0), each[-1:]]) for each in earned))

    def unearned(self, build: Build, built: int) -> Floats | float:
        """What a build's areas earn less than if they had always been on its technology."""
        if not self._counts_revenue:
            return 0.0
        gone = (1 - self.kept(built)[build.areas]) * np.maximum(build.reached[-1], 0)
        first_year, all_years, before_ramp = self._earnings(built)

        def extra(earnings: Floats) -> Floats:
            earned = earnings.take(build.areas, axis=1)
            return (earned[:-1] * build.reached).sum(axis=0) - gone * earned[-1]

        return gone * all_years[-1][build.areas] + (extra(first_year) > -NO_CHANGE) * extra(before_ramp)

    def kept(self, built: int) -> Floats:
        """The share of the customers that a build of this year can still have, as [area]."""
        return np.broadcast_to(1 - self.won(built - 1), self._take_up.shape)

    def _highest_take_up_until(self, year: int) -> float:
        """A customer who leaves makes room for one who needs no new connection."""
        scenario = self._scenario
        if not scenario.revenue or (scenario.connections and scenario.connections.take_up is not None):
            return scenario.fibre_take_up or 0.0
        tier = scenario.tiers[-1]
        earlier = [each for each in tier.take_up if each < year] if isinstance(tier.take_up, dict) else []
        return max(tier.take_up_in(each) for each in (*earlier, year))

    def connected(self, built: int, year: int) -> float:
        """The share of a build's premises that have been connected by a year, at the usual take-up."""
        return self._highest_take_up(year) * self.ramp(year - built)

    def _joining(self, built: int, after: int = 0) -> float:
        """What one premises of a build costs to connect in the years after a given one, at the usual take-up."""
        if self._scenario.connections is None:
            return 0.0
        shares = {year: self.connected(built, year) - self.connected(built, year - 1) for year in self._worth.years}
        worth = sum(share * self._worth.of("capex", year) for year, share in shares.items() if year > after)
        return worth * self._scenario.connections.cost

    def connections(self, build: Build, built: int) -> Floats:
        return build.wired * (self._take_up * self.kept(built))[build.areas] * self.joining(built)

    def set_aside(self, build: Build) -> Floats:
        """What a budget that pays for connections keeps for a build, in the first year's prices and undiscounted."""
        scenario = self._scenario
        each = scenario.connections.cost if scenario.connections and scenario.budgets_connections else 0.0
        return build.wired * self._take_up[build.areas] * (scenario.fibre_take_up or 0.0) * each
