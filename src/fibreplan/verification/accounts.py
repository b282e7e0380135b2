"""A plan's money, year by year, beside that of building nothing more.

A year's money is that of today's network, plus what each build changes. A finished build is in today's network
already, but may still owe its ramp, its connections and its renewals.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.verification import customers
from fibreplan.verification.builds import gained, todays_network
from fibreplan.verification.calendar import Yearly, calendar, grouped
from fibreplan.verification.lots import setting_up
from fibreplan.verification.moves import PLANNED, programme
from fibreplan.verification.renewals import renewals
from fibreplan.verification.running import copper_opex, from_build_on, own_opex
from fibreplan.verification.states import discount, is_closed, price_index

OUTGOINGS = ("capex", "opex", "connections", "renewal")
NET = pl.col("revenue") + pl.col("subsidy") - pl.sum_horizontal(OUTGOINGS)
_COLUMNS = (
    *(*OUTGOINGS, "revenue", "subsidy", "copper_opex", "customers_kept", "higher_prices", "setup"),
    *("premises_passed", "premises_connected", "premises_closed"),
)


@dataclass(frozen=True)
class Accounts:
    """All gains are discounted to the first year."""

    cash_flow: pl.DataFrame  # a row for each year that is valued
    sources: dict[str, float]  # the gain over building nothing more, by where it comes from
    gain_of_built: Yearly | None  # of the builds since the first year; None if it is not known what that replaced


def accounts(case: Case, builds: pl.DataFrame, past: pl.DataFrame) -> Accounts:
    """`builds` is the whole programme, and `past` its finished builds as they were before they had any money."""
    today = todays_network(case)
    done = programme(case, past, past.clear()) if past.height else builds.clear()
    owed = _following(case, done)
    standing = _running(case, today) + _older_customers(case, today, done) + owed
    standing -= _amounts(case, opex=(paid := setting_up(case, done)), setup=paid)
    added = _added(case, builds, owed)

    is_valued = pl.col("year") >= case.scenario.build_years[0]
    cash, change = (_in_money(case, amounts).filter(is_valued) for amounts in (standing + added, added))
    cash = cash.with_columns(net=NET, gain=change.select(NET).to_series())
    cash = cash.with_columns(
        pl.col("copper_opex").clip(lower_bound=0),
        pl.when(case.scenario.fibre_take_up is not None).then(pl.col("premises_connected")),
        discounted_net=pl.col("net") * pl.col("discount"),
        discounted_gain=pl.col("gain") * pl.col("discount"),
    )
    return Accounts(cash, _sources(change), _gain_of_built(case, past, done, owed))


def yearly_gains(
    case: Case, builds: pl.DataFrame, past: pl.DataFrame, done: pl.DataFrame
) -> tuple[Yearly | None, Yearly]:
    """The discounted gain of the finished builds and of the planned ones, without the rest of the accounts.

    `done` is the programme of `past` alone.
    """
    owed = _following(case, done)
    is_valued = calendar(case) >= case.scenario.build_years[0]
    return _gain_of_built(case, past, done, owed), _discounted_net(case, _added(case, builds, owed)) * is_valued


def _added(case: Case, builds: pl.DataFrame, owed: Yearly) -> Yearly:
    """What the planned builds change."""
    planned = builds.filter(PLANNED)
    return _running(case, planned) + _paid(case, planned) + (_following(case, builds) - owed)


def _amounts(case: Case, **amounts: Yearly) -> Yearly:
    """As [column, year] or [part, column, year], in the first year's prices, apart from CapEx and subsidies."""
    nothing = np.zeros(len(calendar(case)))
    return np.stack(np.broadcast_arrays(*(amounts.get(name, nothing) for name in _COLUMNS)), axis=-2)


def _running(case: Case, builds: pl.DataFrame) -> Yearly:
    """What builds change for good, as if they had always been there."""
    if builds.is_empty():
        return _amounts(case)
    idle = copper_opex(case, builds)
    closed = is_closed(case, "to_technology").cast(int) - is_closed(case, "from_technology").fill_null(False).cast(int)
    return _amounts(
        case,
        opex=own_opex(case, builds) + idle,
        copper_opex=idle,
        revenue=customers.revenue(case, builds).full,
        premises_passed=from_build_on(case, builds, gained("fibre")),
        premises_closed=from_build_on(case, builds, closed * pl.col("premises")),
    )


def _following(case: Case, builds: pl.DataFrame) -> Yearly:
    """What follows from their being new: their ramp, their connections, their renewals, and setting up their lots."""
    if builds.is_empty():
        return _amounts(case)
    revenue, (joining, on_fibre) = customers.revenue(case, builds), customers.connected(case, builds)
    setup = setting_up(case, builds)
    return _amounts(
        case,
        opex=setup,
        setup=setup,
        revenue=revenue.earned - revenue.full,
        customers_kept=revenue.kept,
        higher_prices=revenue.higher_prices,
        connections=joining * _connection_cost(case),
        premises_connected=on_fibre,
        renewal=renewals(case, builds),
    )


def _paid(case: Case, builds: pl.DataFrame) -> Yearly:
    groups = grouped(builds, ["built"], capex=pl.col("capex"), subsidy=pl.col("subsidy"))
    in_its_year = calendar(case) == groups.pop("built")
    return _amounts(case, **{name: groups.total(amount * in_its_year) for name, amount in groups.items()})


def _older_customers(case: Case, today: pl.DataFrame, done: pl.DataFrame) -> Yearly:
    """Fibre from before the ledger has its customers already, and connects more only if the take-up rises."""
    factor, years = pl.col("take_up_factor"), calendar(case).astype(np.float64)
    passed = today.select((pl.col("fibre") * factor).sum()).item()
    passed -= done.select((pl.col("premises_passed") * factor).sum()).item()
    now, before = (passed * customers.connected_share(case, when) for when in (years, years - 1))
    return _amounts(case, premises_connected=now, connections=(now - before) * _connection_cost(case))


def _connection_cost(case: Case) -> float:
    return case.scenario.connections.cost if case.scenario.connections else 0.0


def _in_money(case: Case, amounts: Yearly) -> pl.DataFrame:
    """A row for each year, in that year's prices."""
    return pl.DataFrame({"year": calendar(case)} | dict(zip(_COLUMNS, amounts, strict=True))).with_columns(
        pl.col("opex", "copper_opex", "setup") * price_index(case, "opex"),
        pl.col("connections", "renewal") * price_index(case, "capex"),
        pl.col("revenue", "customers_kept", "higher_prices") * price_index(case, "revenue"),
        discount=discount(case),
    )


def _discounted_net(case: Case, amounts: Yearly) -> Yearly:
    if amounts.ndim > 2:
        return np.array([_discounted_net(case, part) for part in amounts])
    return _in_money(case, amounts).select(NET * pl.col("discount")).to_series().to_numpy()


def _sources(change: pl.DataFrame) -> dict[str, float]:
    """They add up to the gain."""
    kept, higher_prices, copper = pl.col("customers_kept"), pl.col("higher_prices"), pl.col("copper_opex")
    sources = {
        "customers kept": kept,
        "customers won": pl.col("revenue") - kept - higher_prices,
        "higher prices": higher_prices,
        "copper saved": -copper,
        "other running costs saved": copper + pl.col("setup") - pl.col("opex"),
        "grants": pl.col("subsidy"),
        "spent": -pl.sum_horizontal("capex", "connections", "renewal", "setup"),
    }
    sums = change.select(**{name: (amount * pl.col("discount")).sum() + 0.0 for name, amount in sources.items()})
    return sums.row(0, named=True)


def _gain_of_built(case: Case, past: pl.DataFrame, done: pl.DataFrame, owed: Yearly) -> Yearly | None:
    """Builds from before the first year belong to building nothing."""
    is_older = pl.col("built") < case.scenario.years[0]
    since, older = done.remove(is_older), past.filter(is_older)
    if since.is_empty():
        return np.zeros(len(calendar(case)))
    if not since["known"].all():
        return None
    amounts = _running(case, since) + _paid(case, since) + owed
    if older.height:
        amounts -= _following(case, programme(case, older, older.clear()))
    return _discounted_net(case, amounts)
