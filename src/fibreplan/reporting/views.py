"""The published tables, rearranged in the ways that several outputs need."""

from collections import defaultdict
from functools import reduce

import polars as pl

from fibreplan.case import INVENTORY, Inputs, column_values, widened
from fibreplan.errors import InputError
from fibreplan.matching import look_up
from fibreplan.regions import region_column
from fibreplan.results.run import Run, kept_frame, our_areas, stored_scenario
from fibreplan.results.schemas import TABLES
from fibreplan.results.served import HALF_A_PREMISES
from fibreplan.results.work import IS_UPGRADE, served_by_stage, upgraded_areas, work_orders
from fibreplan.scenario.named_columns import named_columns
from fibreplan.sharing import once_for_each

QUANTITIES = ("nodes", "trench_m", "fibre_m")
# What a group of work orders adds up to.
BY = "by:"  # keeps the user's names for columns apart from ours
WORK_SUMS = {
    "areas_upgraded": pl.col("area_id").filter(IS_UPGRADE).n_unique(),
    "areas_closed": pl.sum("closes"),
    **{name: pl.sum(name) for name in ("upgraded", "new_fibre", "new_wireless", "capex", "effort")},
}


@once_for_each
def years(run: Run) -> list[int]:
    """The periods that were planned, without those that had ended."""
    now, periods = run.table("cash_flow")["year"][0], run.facts.scenario.years
    current = max((year for year in periods if year <= now), default=periods[0])
    return [year for year in periods if year >= current]


def has_gain(run: Run) -> bool:
    """Whether there is revenue, and the run knows its gain over building nothing, as the first release's did not."""
    totals = run.facts.totals
    return bool(totals.revenue) and totals.incremental_npv is not None


def currency(run: Run) -> str:
    return run.facts.scenario.currency


def technologies(run: Run) -> list[str]:
    return run.facts.scenario.technology_names


def stages(run: Run) -> list[str]:
    """The columns of `area_plans` that hold a technology."""
    return ["today", *map(str, years(run))]


@once_for_each
def named_regions(run: Run) -> pl.DataFrame:
    """`area_id`, and each column but `region` that the scenario or its limits are `by`, with BY before its name.

    Automatic lots count as such a column.
    """
    areas = run.table("areas")
    own = areas.drop(name for name in TABLES["areas"].columns if name != "area_id")
    inputs = Inputs(widened(our_areas(run), INVENTORY), own_columns=own)
    try:
        scenario = stored_scenario(run)
    except InputError:  # of a later release, whose report shows them
        return inputs.inventory.select("area_id")
    named = [*named_columns(scenario).values(), *run.table("spending")["by"].drop_nulls().unique(maintain_order=True)]
    columns = dict.fromkeys(region_column(scenario, inputs, name) for name in named)
    others = [column for column in columns if column not in ("area_id", "region")]
    values = (column_values(scenario, inputs, by).alias(BY + by) for by in others)
    regions = [each for each in values if each.count()]  # the table `areas` lacks most of the inventory's figures
    if scenario.lots and scenario.lots.premises and (lots := kept_frame(run, "case/lots")) is not None:
        regions.append(lots["lot"].alias(BY + ("automatic_lot" if "lot" in others else "lot")))
    return inputs.inventory.select("area_id", *regions)


def fibre_at(stage: str) -> str:
    """The column of `area_plans` that holds the premises with fibre."""
    return f"fibre_{stage}"


def per_premises() -> pl.Expr:
    """The CapEx of an upgrade, without the closure's, for each premises that it gives a new line."""
    return pl.when(pl.col("upgraded") >= HALF_A_PREMISES).then(pl.col("upgrade_capex") / pl.col("upgraded"))


@once_for_each
def area_plans(run: Run) -> pl.DataFrame:
    """Each area in the inventory's order, with its technology and its fibre at each stage, and the sums of its work.

    `work` names that, as in `fibre 2027 → closure 2030`. `each` is the cost `per_premises`, and `rank` its place among
    the `ranked` areas of the region, from the cheapest.
    """
    plan = _by_year(run.plan.select("area_id", "year", "technology"))
    served = defaultdict(served_by_stage(run)[None].clear, served_by_stage(run))
    parts = [served[None].select("area_id", pl.col("fibre").alias(fibre_at("today")))]
    for year in years(run):
        parts.append(plan[year].select("area_id", pl.col("technology").alias(str(year))))
        parts.append(served[year].select("area_id", pl.col("fibre").alias(fibre_at(str(year)))))
    orders = work_orders(run)
    orders = orders.with_columns(work=pl.format("{} {}", "work", "year"), closing_year=pl.when("closes").then("year"))
    sums = (pl.sum("capex", "new_wireless"), pl.max("closing_year"), pl.col("work").str.join(" → "))
    parts.append(named_regions(run))
    parts += [orders.group_by("area_id").agg(sums), upgraded_areas(run).drop("premises", "rest")]

    areas = reduce(look_up, parts, our_areas(run).rename({"technology": "today"}))
    each = pl.col("each")
    return (
        areas.with_columns(pl.col("capex", "upgrade_capex", "upgraded").fill_null(0))
        .with_columns(each=per_premises())
        .with_columns(rank=each.round(2).rank("min").over("region"), ranked=each.count().over("region"))
    )


def _by_year(table: pl.DataFrame) -> defaultdict[int | None, pl.DataFrame]:
    return defaultdict(table.clear, {year: rows for (year,), rows in table.partition_by("year", as_dict=True).items()})


def is_located() -> pl.Expr:
    return (pl.col("latitude").abs().le(90) & pl.col("longitude").abs().le(180)).fill_null(False)


@once_for_each
def national_coverage(run: Run) -> pl.DataFrame:
    """A row for each measure and year. Of two goals for the same, the higher counts."""
    coverage = run.table("coverage").filter(pl.col("region").is_null())
    return coverage.group_by("goal", "year", maintain_order=True).agg(
        pl.col("within_m", "premises_reached", "share", "goal_share", "shortfall").max(), pl.col("met").all()
    )


def verdict() -> pl.Expr:
    """Whether a row of coverage meets its goal, in a word."""
    return pl.when(pl.col("goal_share").is_not_null()).then(
        pl.when("met").then(pl.lit("met")).otherwise(pl.lit("missed"))
    )


@once_for_each
def work_by_year(run: Run) -> pl.DataFrame:
    """A row for each period: what is built, and the limits. A quantity that some order lacks is null."""
    quantities = pl.col(QUANTITIES)
    known = pl.when(quantities.null_count() == 0).then(quantities.sum())
    built = work_orders(run).group_by("year").agg(known, **WORK_SUMS).drop("capex", "effort")
    spending = run.table("spending").filter(pl.col("region").is_null()).sort("year")
    idle = pl.col("areas_upgraded").is_null()
    amounts = pl.col([name for name in built.columns[1:] if name not in QUANTITIES or built[name].count()])
    periods = spending.join(built, on="year", how="left", maintain_order="left")
    available = pl.col("budget") + pl.col("carried_over").fill_null(0)
    return periods.with_columns(amounts.fill_null(pl.when(idle).then(0)), available=available)


@once_for_each
def premises_by_stage(run: Run) -> dict[str, list[int]]:
    """For each technology that is ever in use, the premises on it today and in each period."""
    today = dict(run.table("areas").group_by("technology").agg(pl.col("premises").sum()).rows())
    mix = run.table("mix").filter(pl.col("year").is_in(years(run))).sort("year")
    premises = {name: [today.get(name, 0), *mix.filter(technology=name)["premises"]] for name in technologies(run)}
    return {name: counts for name, counts in premises.items() if any(counts)}
