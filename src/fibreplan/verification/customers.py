"""What builds change in revenue and in connections, by year and in the prices of the first year."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from fibreplan.case import Case, Number
from fibreplan.scenario.rules import RevenueTier
from fibreplan.verification.builds import gained, reach_columns
from fibreplan.verification.calendar import Yearly, calendar, grouped, ramp_by_year

FACTOR, BUILT = pl.col("take_up_factor"), pl.col("built")
COMPETITOR = ("competitor_year", "competitor_share")


class Revenue(NamedTuple):
    """What builds add."""

    full: Yearly  # if they had always been there, from their own year on
    earned: Yearly  # along the ramp, and without the customers who had gone to a competitor
    kept: Yearly  # the part of `earned` that the competitor would have won
    higher_prices: Yearly  # the part that customers whom we would have had anyway pay more


def take_up(tier: RevenueTier, years: Yearly) -> Yearly:
    by_year = tier.take_up if isinstance(tier.take_up, dict) else {0: tier.take_up}
    return np.interp(years, sorted(by_year), [by_year[year] for year in sorted(by_year)])


def _won(case: Case, years: Yearly, arrival: Yearly, final_share: Yearly) -> Yearly:
    """The competitor's share of the slower lines' customers."""
    wins = case.scenario.competitor.wins if case.scenario.competitor else (1.0,)
    return np.interp(years - arrival, range(-1, len(wins)), [0.0, *wins]) * final_share / wins[-1]


def _won_before(case: Case, builds: pl.DataFrame) -> pl.Expr:
    """The competitor's share in the year before each build, which it keeps."""
    built, arrival, share = (builds[name].to_numpy() for name in ("built", *COMPETITOR))
    return pl.lit(pl.Series(_won(case, built - 1, arrival, share), dtype=Number))


def _extra(case: Case, columns: dict[str, Yearly], years: Yearly) -> tuple[Yearly, Yearly]:
    """The change in revenue at full take-up, and the part of it that the competitor has taken for good."""
    *slower, fastest = (take_up(tier, years) * tier.per_year for tier in case.scenario.tiers)
    staying = 1 - _won(case, years, *(columns[name] for name in COMPETITOR))
    of_slower = sum(columns[f"tier_{number}"] * earns for number, earns in enumerate(slower))
    return of_slower * staying + columns[f"tier_{len(slower)}"] * fastest, columns["gone"] * fastest


def revenue(case: Case, builds: pl.DataFrame) -> Revenue:
    """A build that lowers the revenue of its first year does so at once. Any other follows the ramp."""
    years, tiers, reach = calendar(case).astype(np.float64), case.scenario.tiers, reach_columns(case)
    if not tiers or builds.is_empty():
        return Revenue(*np.zeros((4, len(years))))
    faster = [*map(gained, reach[1:]), pl.lit(0.0)]
    amounts = {f"tier_{n}": (gained(name) - faster[n]) * FACTOR for n, name in enumerate(reach)}
    amounts["gone"] = gained(reach[-1]).clip(lower_bound=0) * FACTOR * _won_before(case, builds)
    each = {column.name: column.to_numpy() for column in builds.select(BUILT, *COMPETITOR, **amounts)}
    full, gone = _extra(case, each, each["built"])
    builds = builds.with_columns(ramps=pl.Series(full - gone > -1e-6))

    lifts = {f"lift_{old}_{new}": _lifted(reach, old, new) * FACTOR for old, new in combinations(range(len(tiers)), 2)}
    groups = grouped(builds, ["built", "ramps", *COMPETITOR], **amounts, **lifts)
    age = years - groups["built"]
    come = np.where(groups["ramps"], ramp_by_year(case, age), age >= 0)
    full, gone = _extra(case, groups, years)
    kept, higher_prices = _sources(case, groups, years)
    return Revenue(
        full=groups.total(full * (age >= 0)),
        earned=groups.total((full - gone) * come),
        kept=groups.total(kept * come),
        higher_prices=groups.total(higher_prices * come),
    )


def _lifted(reach: list[str], old: int, new: int) -> pl.Expr:
    """The premises that go from one tier to another. With all in order of speed, each tier is one stretch of them."""
    starts = [pl.col(f"{reach[old + 1]}_before"), *map(pl.col, reach[new + 1 : new + 2])]
    return (pl.min_horizontal(f"{reach[old]}_before", reach[new]) - pl.max_horizontal(starts)).clip(lower_bound=0)


def _sources(case: Case, groups: dict[str, Yearly], years: Yearly) -> tuple[Yearly, Yearly]:
    """The revenue of customers kept, at their old price, and that of higher prices."""
    tiers, competitor = case.scenario.tiers, [groups[name] for name in COMPETITOR]
    staying, staying_then = (1 - _won(case, when, *competitor) for when in (years, groups["built"] - 1))
    kept, higher_prices = np.zeros((2, *staying.shape))
    for old, new in combinations(range(len(tiers)), 2):
        customers = groups[f"lift_{old}_{new}"] * take_up(tiers[old], years)
        ours = staying_then if new == len(tiers) - 1 else staying
        kept += customers * (ours - staying) * tiers[old].per_year
        higher_prices += customers * ours * (tiers[new].per_year - tiers[old].per_year)
    return kept, higher_prices


def connected_share(case: Case, years: Yearly) -> Yearly:
    """The share of old fibre's premises that has been connected by each year: the highest take-up so far."""
    scenario = case.scenario
    if scenario.connections and scenario.connections.take_up is not None:
        return np.full(years.shape, scenario.connections.take_up)
    if not scenario.revenue:
        return np.zeros(years.shape)
    every_year = np.arange(1899.0, 2202.0)
    return np.interp(years, every_year, np.maximum.accumulate(take_up(scenario.tiers[-1], every_year)))


def connected(case: Case, builds: pl.DataFrame) -> tuple[Yearly, Yearly]:
    """The builds' customers who are connected in each year, and those on fibre who have been by its end.

    A closure connects those who are late at once. The rest of those to come then join at the ramp's pace.
    """
    years, peak = calendar(case).astype(np.float64), case.scenario.fibre_take_up or 0.0

    def share(year: Yearly, built: Yearly) -> Yearly:
        return connected_share(case, year) * ramp_by_year(case, year - built)

    premises = pl.col("premises_wired") * FACTOR * (1 - _won_before(case, builds))
    share_to_come = peak - share(builds["closed_in"].to_numpy(), builds["built"].to_numpy())
    to_come = pl.lit(pl.Series(share_to_come, dtype=Number))
    hurried = pl.when(to_come > 0).then(pl.min_horizontal(pl.col("late_wired") / to_come, premises)).otherwise(0.0)
    builds = builds.with_columns(on_fibre=pl.col("premises_passed") > 0)
    groups = grouped(builds, ["built", "closed_in", "on_fibre"], premises=premises, hurried=hurried)

    def customers(year: Yearly) -> Yearly:
        joined = share(year, groups["built"])
        return groups["premises"] * joined + groups["hurried"] * (peak - joined) * (year >= groups["closed_in"])

    return groups.total(customers(years) - customers(years - 1)), groups.total(customers(years) * groups["on_fibre"])
