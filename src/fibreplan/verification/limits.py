"""The limits on money and crews: what is spent, what is planned, and what each limit leaves."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from fibreplan.case import Case, Number, Text, Whole
from fibreplan.regions import region_column, region_in
from fibreplan.scenario.business import CrewChange
from fibreplan.scenario.rules import Regional
from fibreplan.scenario.timing import share_left
from fibreplan.sharing import once_for_each
from fibreplan.verification import ordered_and_built
from fibreplan.verification.calendar import sums_by
from fibreplan.verification.goals import TOLERANCE, by_year, of
from fibreplan.verification.states import within

_USED = ("capex", "connections", "effort", "spent", "effort_spent")
_LIMITS = ("budget", "capacity", "total_budget")
_PLACE = ("by", "region")
_SPENDING = pl.Schema({"year": Whole} | dict.fromkeys(_PLACE, Text) | dict.fromkeys((*_LIMITS, *_USED), Number))


def spending(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """A row for each period, ended ones too, and for each period of each region that has a limit."""
    scenario = case.scenario
    work = pl.concat(
        [moves.select("area_id", "region", "year", "capex", "connections", "effort"), ordered_and_built.spent(case)],
        how="diagonal",
    )
    national = pl.DataFrame({"year": scenario.years}).with_columns(
        by=None,
        region=None,
        budget=by_year(scenario.budget),
        capacity=by_year(scenario.capacity),
        total_budget=scenario.total_budget,
    )
    parts = [_with_work(national, work, ["year"])]
    for (by,), limits in _regional_limits(case).group_by("by", maintain_order=True):
        parts.append(_with_work(limits, work.with_columns(region_in(scenario, case.inputs, by)), ["region", "year"]))
    unused = pl.col("budget") - pl.sum_horizontal("capex", "connections", "spent")
    carries = pl.col("region").is_null() & scenario.carry_over
    return pl.concat(parts).with_columns(carried_over=pl.when(carries).then(unused.cum_sum() - unused))


def _with_work(limits: pl.DataFrame, work: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    rows = limits.join(sums_by(work.select(*keys, *_USED), keys), on=keys, how="left", maintain_order="left")
    return rows.with_columns(pl.col(_USED).fill_null(0)).select(_SPENDING.names()).cast(_SPENDING)


def _regions(case: Case, rule: Regional) -> pl.DataFrame:
    """The `by`, `region` and `premises` of each of a rule's regions."""
    by = region_column(case.scenario, case.inputs, rule.by)
    return _every_region(case, by).filter(within(rule.regions or (), pl.col("region")))


@once_for_each
def _every_region(case: Case, by: str) -> pl.DataFrame:
    areas = case.inputs.inventory.select("premises", region_in(case.scenario, case.inputs, by))
    return areas.group_by("region", maintain_order=True).sum().select(pl.lit(by).alias("by"), pl.all())


@once_for_each
def _regional_limits(case: Case) -> pl.DataFrame:
    """The tightest limits of each region in every period."""
    scenario, listed = case.scenario, case.inputs.limits
    rules: list[tuple[Regional, dict[str, pl.Expr]]] = []
    rules += [(rule, {"capacity": by_year(rule.capacity)}) for rule in scenario.regional_capacity]
    rules += [(rule, {}) for rule in scenario.crew_change if rule.regions]
    for rule in scenario.regional_budget:
        rules.append((rule, {"budget": by_year(rule.budget), "total_budget": pl.lit(rule.total_budget, Number)}))
    if not rules and listed.is_empty():
        return listed

    def in_every_year(regions: pl.DataFrame) -> pl.DataFrame:
        years = pl.DataFrame({"year": scenario.years})
        return regions.select(_PLACE).unique(maintain_order=True).join(years, how="cross", maintain_order="left_right")

    stated = [in_every_year(_regions(case, rule)).with_columns(**most) for rule, most in rules]
    limits = pl.concat([_SPENDING.to_frame(), *stated, in_every_year(listed), listed], how="diagonal")
    return limits.group_by(*_PLACE, "year", maintain_order=True).agg(pl.col(_LIMITS).min())


def broken_limits(case: Case, table: pl.DataFrame) -> list[str]:
    """A sentence for each limit that the plan passes. One that is overspent already only bars more."""
    scenario = case.scenario
    if scenario.has_ended:
        return []
    table = table.with_columns(planned=pl.col("capex") + pl.col("connections"))
    national = table.filter(pl.col("region").is_null())
    so_far = pl.col("planned", "spent", "budget").cum_sum()
    total = table.group_by(_PLACE, maintain_order=True).agg(
        pl.col("year", "total_budget").last(), pl.col("planned", "spent").sum()
    )
    limits = [
        ("budget", national.with_columns(so_far) if scenario.carry_over else national, "planned", "spent", "budget"),
        ("budget", table.drop_nulls("region"), "planned", "spent", "budget"),
        ("total budget", total, "planned", "spent", "total_budget"),
        ("capacity", table, "effort", "effort_spent", "capacity"),
    ]
    faults = []
    for name, rows, planned, spent, limit in limits:
        unit, most = "crew-days" if name == "capacity" else scenario.currency, pl.col(limit).cast(Number)
        passed = pl.col(planned) > (most - pl.col(spent)).clip(lower_bound=0) + TOLERANCE * most
        faults += [
            f"{row['year']}: {name}{of(row)} is exceeded: "
            f"{row[planned] + row[spent]:,.2f} {unit} against {row[limit]:,.2f}."
            for row in rows.filter(passed, pl.col("year").is_in(scenario.open_years)).iter_rows(named=True)
        ]
    for rule in scenario.crew_change:
        scope = national
        if rule.regions:
            peopled = _regions(case, rule).filter(pl.col("premises") > 0)
            scope = table.join(peopled, on=_PLACE, how="semi", maintain_order="left")
        for _, rows in scope.group_by("region", maintain_order=True):
            faults += _sudden_changes(case, rule, rows)
    return faults


def beyond_days_left(case: Case, table: pl.DataFrame) -> list[str]:
    """A sentence for each limit on crews that the current period keeps as a whole, but not in its remaining days."""
    scenario, capacity, effort = case.scenario, pl.col("capacity"), pl.col("effort")
    eased = case.inputs.eased.filter(pl.col("goal").is_null()).select(*_PLACE, "limit")
    rows = table.filter(year=scenario.open_years[0]).join(
        eased, _PLACE, "left", nulls_equal=True, maintain_order="left"
    )
    rows = rows.with_columns(most=pl.max_horizontal(capacity * share_left(scenario), "limit"))
    slack = TOLERANCE * capacity
    rows = rows.filter(effort > pl.col("most") + slack, effort + pl.col("effort_spent") <= capacity + slack)
    return [
        f"{row['year']}: capacity{of(row)} is exceeded in the days that are left: "
        f"{row['effort']:,.2f} crew-days against {row['most']:,.2f}."
        for row in rows.filter(not scenario.has_ended).iter_rows(named=True)
    ]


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


def _sudden_changes(case: Case, rule: CrewChange, rows: pl.DataFrame) -> Iterator[str]:
    """Crews are compared by their crew-days in each year of a period."""
    scenario, crews_of = case.scenario, f"crews{of(rows.row(0, named=True))}"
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
        apart, is_current = year - then, year == scenario.open_years[0]
        most = None if rule.max_growth is None else before * (1 + rule.max_growth) ** apart + rule.step * apart
        least = None if rule.max_shrink is None else before * (1 - rule.max_shrink) ** apart - rule.step * apart
        slack = TOLERANCE * (1 + now + before + (most or 0) + rule.step * apart)
        change = f"from {before:,.2f} to {now:,.2f} crew-days a year"
        if most is not None and now > most + slack and (planned or not is_current):
            yield f"{year}: {crews_of} grow too fast: {change}, against at most {most:,.2f}."
        still_to_work = planned / lengths[scenario.years.index(year)]
        kept_from_today = is_current and still_to_work >= (least or 0) * share_left(scenario) - slack
        if least is not None and now < least - slack and not kept_from_today:
            yield f"{year}: {crews_of} shrink too fast: {change}, against at least {least:,.2f}."
