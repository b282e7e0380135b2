"""Years of nights, a quarter at a time. The test keeps its own books, and holds the runs' against them."""

import random
from collections import Counter
from datetime import date, timedelta

import polars as pl
import pytest
from support.living import YEARS, Operator, national, quarters, row, said, town

from fibreplan.errors import InfeasibleError

RATE = 1.06


def period(day):
    return max(year for year in YEARS if year <= day.year)


def due_this_quarter(run, day):
    """An even part of the orders that are left in the period of the quarter which ends before this day.

    It is larger where the crews could not otherwise do the rest in the days that remain.
    """
    last = day - timedelta(days=1)
    orders = run.table("migrations").filter(year=period(last))
    left = 4 * (period(last) + 2 - last.year) - (last.month - 1) // 3
    start, end = date(period(last), 1, 1), date(period(last) + 2, 1, 1)
    crews_left = national(run, "spending", "capacity")[YEARS.index(period(last))] * ((end - day) / (end - start))
    cannot_wait = (orders["effort"].cum_sum(reverse=True) > crews_left).sum()
    return orders.head(max(-(-orders.height // left), cannot_wait))


def tight_limits(operator, room):
    """Budgets and crews with this much room over what the cheapest plan needs."""
    free = operator.night("2027-01-01", what_if=True)
    for key, column in (("budget", "capex"), ("capacity", "effort")):
        operator.keys[key] = {year: room * x for year, x in zip(YEARS, national(free, "spending", column), strict=True)}


@pytest.mark.parametrize(
    ("size", "copy_nodes", "keys"),
    [
        pytest.param("land_area_ha", False, {}, marks=pytest.mark.slow),
        pytest.param("cable_length_m", True, {}, marks=pytest.mark.slow),
        pytest.param("cable_length_m", False, {"price_change": 0.03}, marks=pytest.mark.slow),
        pytest.param("land_area_ha", True, {"stability": True}, marks=pytest.mark.slow),
    ],
)
def test_built_as_ordered_it_ends_at_the_first_nights_cost(tmp_path, size, copy_nodes, keys):
    operator = Operator(tmp_path, town(size), publish={"keep_runs": 1}, **keys)
    tight_limits(operator, 1.001)
    operator.keys["carry_over"] = "price_change" in keys
    first = run = operator.night("2027-01-01")
    promised, first_cost = national(first, "coverage", "share"), first.manifest["totals"]["cost"]
    assert first.table("migrations")["year"].n_unique() == len(YEARS)
    paid, worked, running = Counter(), Counter(), {}

    for day in quarters():
        orders, now = due_this_quarter(run, day), period(day - timedelta(days=1))
        paid[now] += orders["capex"].sum()
        worked[now] += orders["effort"].sum()
        running |= dict(run.table("cash_flow").filter(pl.col("year") < now + 2).select("year", "opex").rows())
        operator.build(orders, copy_nodes)
        run = operator.night(day)

        spending = run.table("spending")
        assert spending["spent"].to_list() == pytest.approx([paid[year] for year in YEARS])
        assert spending["effort_spent"].to_list() == pytest.approx([worked[year] for year in YEARS])
        for year, capex, effort in spending.select("year", "capex", "effort").rows():
            assert paid[year] + capex <= operator.keys["budget"][year] * (1 + 1e-9)
            assert worked[year] + effort <= operator.keys["capacity"][year] * (1 + 1e-9)
        assert national(run, "coverage", "share") == pytest.approx(promised)
        assert run.plan.height == operator.inventory.height * len(YEARS)
        assert not run.manifest["changes"]["material"], (day, run.manifest["changes"])
        assert run.manifest["totals"]["late"] == 0
        assert run.table("findings").equals(first.table("findings"))

    cost = sum(amount / RATE ** (year - YEARS[0]) for year, amount in (*paid.items(), *running.items()))
    assert cost == pytest.approx(first_cost, rel=0.001)
    assert run.table("migrations").is_empty()
    assert run.table("coverage").select((pl.col("ended") & pl.col("met")).all()).item()
    assert run.table("actuals")["spent"].to_list() == pytest.approx(run.table("actuals")["planned_capex"].to_list())
    assert len(list((operator.out / "runs").glob("2*"))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("size", "room", "seed"), [("cable_length_m", 1.5, 1), ("land_area_ha", 1.03, 4)])
def test_with_late_builds_overruns_and_new_premises_it_keeps_every_limit_or_says_why(tmp_path, size, room, seed):
    chance = random.Random(seed)
    operator = Operator(tmp_path, town(size, areas=14), publish={"keep_runs": 1}, method="exact")
    tight_limits(operator, room)
    run, paid, log, seen = operator.night("2027-01-01"), Counter(), [], Counter()

    for day in quarters():
        last = day - timedelta(days=1)
        orders = due_this_quarter(run, day)
        held_up = orders.tail(1) if day.month == 1 or chance.random() < 0.3 else orders.clear()
        if last.year == period(last) + 1 and last.month > 3:  # one order never makes it in time
            held_up = orders.tail(1)
        for order in orders.head(orders.height - held_up.height).iter_rows(named=True):
            cost = round(order["capex"] * chance.uniform(0.95, 1.25))
            log.append(row(order["area_id"], order["to_technology"], "built", date=last, capex=cost))
            paid[period(last)] += cost
            operator.edit(order["area_id"], technology=order["to_technology"])
        growing = operator.inventory.row(chance.randrange(operator.inventory.height), named=True)
        operator.edit(growing["area_id"], premises=growing["premises"] + chance.randrange(40))
        operator.progress = log or None

        try:
            run = operator.night(day)
        except InfeasibleError as error:
            assert "budget" in str(error) or "capacity" in str(error)
            assert any(str(year) in str(error) for year in YEARS)
            seen["impossible"] += 1
            run = operator.night(day, objective="shortfall")
            assert run.manifest["totals"]["goals_met"] < run.manifest["totals"]["goals"]
        for year, capex, spent, budget in run.table("spending").select("year", "capex", "spent", "budget").rows():
            assert spent == pytest.approx(paid[year])
            assert capex <= max(budget - spent, 0) + 1e-9 * budget
            assert (spent > budget) == (f"The budget of {year} is overspent" in said(run))
        for effort, spent, capacity in run.table("spending").select("effort", "effort_spent", "capacity").rows():
            assert effort <= max(capacity - spent, 0) + 1e-9 * capacity
        assert (run.table("migrations")["year"] >= period(day)).all()
        if period(day) != period(last) and held_up.height:
            assert held_up["area_id"][0] in run.table("progress").filter("late")["area_id"]
            seen["late"] += 1

    assert seen["late"]
    assert seen["impossible"] or room > 1.1
