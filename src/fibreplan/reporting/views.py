"""The published tables, rearranged in the ways that several outputs need."""

import polars as pl

from fibreplan.results.run import Run

QUANTITIES = ("nodes", "trench_m", "fibre_m")


def years(run: Run) -> list[int]:
    """The periods that were planned, without those that had ended."""
    current = run.table("cash_flow")["year"][0]
    return [year for year in run.facts.scenario.years if year >= current]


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


def area_plans(run: Run) -> pl.DataFrame:
    """Each area in the inventory's order, with its technology at each stage, its CapEx and the premises `upgraded`."""
    areas = run.table("areas").lazy().rename({"technology": "today"})
    for year in years(run):
        period = run.plan.lazy().filter(year=year).select("area_id", pl.col("technology").alias(str(year)))
        areas = areas.join(period, on="area_id", how="left", maintain_order="left")
    served = pl.max_horizontal(pl.col("premises_served").fill_null(pl.col("premises")).max(), pl.sum("premises_passed"))
    spent = run.table("migrations").lazy().group_by("area_id").agg(pl.col("capex").sum(), upgraded=served)
    areas = areas.join(spent, on="area_id", how="left", maintain_order="left")
    return areas.with_columns(pl.col("capex", "upgraded").fill_null(0)).collect()


def is_located() -> pl.Expr:
    return (pl.col("latitude").abs().le(90) & pl.col("longitude").abs().le(180)).fill_null(False)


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


def work_by_year(run: Run) -> pl.DataFrame:
    """A row for each period: what is built, and the limits. A quantity that some order lacks is null."""
    quantities = pl.col(QUANTITIES)
    built = (
        run.table("migrations")
        .group_by("year")
        .agg(
            pl.sum("premises", "premises_passed"),
            pl.when(quantities.null_count() == 0).then(quantities.sum()),
            areas=pl.len(),
        )
    )
    spending = run.table("spending").filter(pl.col("region").is_null()).sort("year")
    idle = pl.col("areas").is_null()
    amounts = pl.col("premises", "premises_passed", "areas", *(name for name in QUANTITIES if built[name].count()))
    periods = spending.join(built, on="year", how="left", maintain_order="left")
    available = pl.col("budget") + pl.col("carried_over").fill_null(0)
    return periods.with_columns(amounts.fill_null(pl.when(idle).then(0)), available=available)


def premises_by_stage(run: Run) -> dict[str, list[int]]:
    """For each technology that is ever in use, the premises on it today and in each period."""
    today = dict(run.table("areas").group_by("technology").agg(pl.col("premises").sum()).rows())
    mix = run.table("mix").filter(pl.col("year").is_in(years(run))).sort("year")
    premises = {name: [today.get(name, 0), *mix.filter(technology=name)["premises"]] for name in technologies(run)}
    return {name: counts for name, counts in premises.items() if any(counts)}
