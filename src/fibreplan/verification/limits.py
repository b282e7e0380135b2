"""The limits on money and crews: what is spent, what is planned, and what each limit leaves."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from fibreplan.case import Case, Number, Text, Whole
from fibreplan.scenario.business import CrewChange
from fibreplan.verification import ordered_and_built
from fibreplan.verification.calendar import sums_by
from fibreplan.verification.goals import TOLERANCE, by_year, of, within

_USED = ("capex", "connections", "effort", "spent", "effort_spent")
_SPENDING = pl.Schema({"year": Whole, "region": Text} | dict.fromkeys(("budget", "capacity", *_USED), Number))


def spending(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """A row for each period, ended ones too, and for each period of each region that has a crew limit."""
    scenario = case.scenario
    years = pl.DataFrame({"year": scenario.years})
    national = years.with_columns(
        region=pl.lit(None, Text), budget=by_year(scenario.budget), capacity=by_year(scenario.capacity)
    )
    parts = [(national, ["year"])]
    limited = [(rule.regions, rule.capacity) for rule in scenario.regional_capacity]
    limited += [(rule.regions, {}) for rule in scenario.crew_change if rule.regions]
    if limited:
        inventory = case.inputs.inventory
        regions = (
            inventory.select("region").unique(maintain_order=True).join(years, how="cross", maintain_order="left_right")
        )
        limits = pl.concat(
            regions.filter(within(where)).with_columns(capacity=by_year(most)) for where, most in limited
        )
        tightest = limits.group_by("region", "year", maintain_order=True).agg(pl.col("capacity").min())
        parts.append((tightest.with_columns(budget=None), ["region", "year"]))
    work = pl.concat(
        [moves.select("region", "year", "capex", "connections", "effort"), ordered_and_built.spent(case)],
        how="diagonal",
    )
    table = pl.concat(
        limits.join(sums_by(work.select(*keys, *_USED), keys), on=keys, how="left", maintain_order="left")
        .with_columns(pl.col(_USED).fill_null(0))
        .select(_SPENDING.names())
        .cast(_SPENDING)
        for limits, keys in parts
    )
    unused = pl.col("budget") - pl.sum_horizontal("capex", "connections", "spent")
    return table.with_columns(carried_over=pl.when(scenario.carry_over).then(unused.cum_sum() - unused))


def broken_limits(case: Case, table: pl.DataFrame) -> list[str]:
    """A sentence for each limit that the plan passes. One that is overspent already only bars more."""
    scenario = case.scenario
    if scenario.has_ended:
        return []
    table = table.with_columns(planned=pl.col("capex") + pl.col("connections"))
    national = table.filter(pl.col("region").is_null())
    so_far = pl.col("planned", "spent", "budget").cum_sum()
    total = national.select(
        pl.col("year", "region").last(), pl.col("planned", "spent").sum(), most=scenario.total_budget
    )
    limits = [
        ("budget", national.with_columns(so_far) if scenario.carry_over else national, "planned", "spent", "budget"),
        ("total budget", total, "planned", "spent", "most"),
        ("capacity", table, "effort", "effort_spent", "capacity"),
    ]
    faults = []
    for name, rows, planned, spent, limit in limits:
        unit, most = "crew-days" if name == "capacity" else scenario.currency, pl.col(limit).cast(Number)
        passed = pl.col(planned) > (most - pl.col(spent)).clip(lower_bound=0) + TOLERANCE * most
        faults += [
            f"{row['year']}: {name}{of(row['region'])} is exceeded: "
            f"{row[planned] + row[spent]:,.2f} {unit} against {row[limit]:,.2f}."
            for row in rows.filter(passed, pl.col("year").is_in(scenario.open_years)).iter_rows(named=True)
        ]
    peopled = case.inputs.inventory.filter(pl.col("premises") > 0)["region"]
    for rule in scenario.crew_change:
        scope = (
            table.filter(within(rule.regions), pl.col("region").is_in(peopled.implode())) if rule.regions else national
        )
        for (region,), rows in scope.group_by("region", maintain_order=True):
            faults += _sudden_changes(case, rule, region, rows)
    return faults


def broken_caps(case: Case, builds: pl.DataFrame) -> Iterator[str]:
    """A sentence for each period in which too many customers are moved off the copper."""
    scenario = case.scenario
    if scenario.copper is None or scenario.copper.max_moved is None:
        return
    for year, end in pairwise([*scenario.open_years, scenario.end_year]):
        in_period, most = (
            builds.filter(pl.col("built").is_between(year, end - 1)),
            scenario.copper.max_moved * (end - year),
        )
        planned, done = (float(in_period.filter(planned=each)["customers_moved"].sum()) for each in (True, False))
        if planned > max(most - done, 0) + TOLERANCE * most:
            yield f"{year}: the cap on customers moved is exceeded: {planned + done:,.1f} against {most:,.1f}."


def _sudden_changes(case: Case, rule: CrewChange, region: str | None, rows: pl.DataFrame) -> Iterator[str]:
    """Crews are compared by their crew-days in each year of a period."""
    scenario = case.scenario
    lengths = [later - year for year, later in pairwise([*scenario.years, scenario.end_year])]
    crews = [
        (year, (planned + spent) / length, planned)
        for (year, planned, spent), length in zip(
            rows.select("year", "effort", "effort_spent").rows(), lengths, strict=True
        )
    ]
    before_the_plan = [] if rule.today is None else [(scenario.years[0] - 1, rule.today, 0.0)]
    for (then, before, _), (year, now, planned) in pairwise(before_the_plan + crews):
        if year not in scenario.open_years:
            continue
        apart = year - then
        most = None if rule.max_growth is None else before * (1 + rule.max_growth) ** apart + rule.step * apart
        least = None if rule.max_shrink is None else before * (1 - rule.max_shrink) ** apart - rule.step * apart
        slack = TOLERANCE * (1 + now + before + (most or 0) + rule.step * apart)
        change = f"from {before:,.2f} to {now:,.2f} crew-days a year"
        if most is not None and now > most + slack and (planned or year != scenario.open_years[0]):
            yield f"{year}: crews{of(region)} grow too fast: {change}, against at most {most:,.2f}."
        if least is not None and now < least - slack:
            yield f"{year}: crews{of(region)} shrink too fast: {change}, against at least {least:,.2f}."
