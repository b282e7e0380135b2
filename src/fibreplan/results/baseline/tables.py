"""The tables `variance`, `tracking` and `scope_changes`, and the baseline's figures in the ledger."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from fibreplan.case import Case, Number
from fibreplan.errors import InputError
from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, left_join, period_of
from fibreplan.results.baseline.gain import gains
from fibreplan.results.baseline.programme import Programme, programme_of
from fibreplan.results.baseline.renamed import Successors, successors
from fibreplan.results.baseline.variance import BUILD, variance_by_area
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES
from fibreplan.results.served import HALF_A_PREMISES
from fibreplan.scenario.schema import Scenario

BASELINE_TABLES = ("variance", "tracking", "scope_changes")
NO_REGION = "(no region)"
AMOUNTS, YEAR = pl.col(Number), pl.col("year")
# Less than this, in any currency, is the noise of adding up.
TRIFLE = 1e-3


def against_baseline(baseline: Run, run: Run, case: Case) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The tables, and warnings. `case` is the run's, which is not stored yet."""
    approved_case = baseline.case()
    scenario, then = case.scenario, approved_case.scenario
    if then.currency != scenario.currency:
        raise InputError(f"it is in {then.currency}, and this run in {scenario.currency}. Approve another run.")
    approved = _in_periods_of(scenario, programme_of(baseline, then, _past_of(baseline, approved_case, case)))
    forecast = programme_of(run, scenario, case.inputs.past)
    ids = successors(baseline, run)
    followed = _under_new_ids(approved, ids)
    parts = [
        variance_by_area(followed, forecast, _offers(approved_case, forecast, ids)),
        *_premises(followed, forecast),
    ]
    rows = pl.concat(parts, how="diagonal")
    places = pl.concat(each.table("areas").select("area_id", "name", "region") for each in (run, baseline))
    places = places.unique("area_id", keep="first")

    tracking = _tracking(scenario, left_join(rows, places))
    regions = places.select("area_id", pl.col("region").fill_null(NO_REGION) if places["region"].count() else "region")
    approved_gain = gains(approved_case, baseline.plan, regions, scenario)
    forecast_gain = gains(case, run.plan, regions, scenario)
    frames = {
        "variance": tracking.filter(pl.col("region").is_null()),
        "tracking": _with_gains(tracking, approved_gain, forecast_gain),
        "scope_changes": left_join(_scope_changes(ids.plan(baseline.plan, then), run.plan, rows), places),
        "actuals": _with_planned_periods(run.table("actuals"), approved),
        "progress": _with_planned_jobs(run.table("progress"), followed),
    }
    tables = {name: TABLES[name].conform(frame) for name, frame in frames.items()}
    return tables, list(_warnings(then, scenario, has_gain=approved_gain is not None and forecast_gain is not None))


def _warnings(then: Scenario, now: Scenario, *, has_gain: bool) -> Iterator[str]:
    if then.years[0] < now.years[0]:
        yield (
            f"The baseline starts in {then.years[0]}, and `years` in {now.years[0]}. Its earlier work is left out, "
            "and counts as added scope if it has slipped. Keep the periods that have ended, or approve a new run."
        )
    valuations = [(each.discount_rate, each.years[0], each.last_valued_year) for each in (then, now)]
    if has_gain and valuations[0] != valuations[1]:
        yield (
            "The discount rate or the years that are valued are not the baseline's, which is part of the change in "
            "the gain. To compare like with like, approve a new run."
        )


def _past_of(baseline: Run, approved: Case, case: Case) -> pl.DataFrame:
    """Before 0.2.0 a run did not keep what its finished builds had changed, which tonight's run knows too."""
    if approved.inputs.past.height:
        return approved.inputs.past
    done = baseline.table("progress").filter(BUILT | PARTIAL).select("area_id", toward="technology", year="period")
    return case.inputs.past.join(done, on=done.columns, how="semi")


def _in_periods_of(scenario: Scenario, programme: Programme) -> Programme:
    """Work after the scenario's last period keeps its year."""

    def moved(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(scenario.years[0] <= YEAR).with_columns(year=period_of(scenario, YEAR).fill_null(YEAR))

    return replace(programme, money=moved(programme.money), premises=moved(programme.premises))


def _under_new_ids(approved: Programme, ids: Successors) -> Programme:
    """No build of a merged area is one that the baseline had, since that was for a part of it."""
    money = ids.shared(approved.money, "capex", "estimate", "moved").with_columns(pl.col("finishes") & ~ids.is_merged)
    return replace(approved, money=money, premises=ids.shared(approved.premises, "passed", "closed"))


def _offers(approved: Case, forecast: Programme, ids: Successors) -> pl.DataFrame:
    """The baseline's estimates of the forecast's builds, with the `last_customers` whom a closure moves at least."""
    then, offers = approved.scenario, approved.estimates.migrations
    offers = offers.select("area_id", "from_technology", technology="to_technology", offer="capex")
    closed = list(then.closed_technologies)
    closes = pl.col("technology").is_in(closed) & ~pl.col("from_technology").is_in(closed)
    last = closes * pl.col("premises") * (then.copper.last_customers if then.copper else 0.0)
    offers = left_join(offers, approved.inputs.inventory.select("area_id", "premises"))
    offers = ids.shared(offers.select(*BUILD, "offer", last_customers=last), "offer", "last_customers")
    return offers.join(forecast.money, on=BUILD, how="semi").group_by(BUILD).sum()


def _premises(approved: Programme, forecast: Programme) -> list[pl.DataFrame]:
    named = {"baseline": approved.premises, "actual": forecast.premises.filter("done"), "forecast": forecast.premises}
    counts = pl.col("passed", "closed")
    return [rows.select("area_id", "year", counts.name.prefix(f"{name}_")) for name, rows in named.items()]


def _tracking(scenario: Scenario, rows: pl.DataFrame) -> pl.DataFrame:
    """Every period, for the whole and then for each region with work. The regions add up to the whole."""
    sets = [rows.with_columns(region=pl.lit(None, pl.String))]
    if rows["region"].count():
        sets.append(rows.with_columns(pl.col("region").fill_null(NO_REGION)))
    sums = pl.concat(each.group_by("region", "year").agg(AMOUNTS.sum()) for each in sets)
    regions = pl.DataFrame({"region": [None, *sums["region"].drop_nulls().unique().sort()]}, {"region": pl.String})
    years = pl.DataFrame({"year": sorted({*scenario.years, *sums["year"]})})
    every = regions.join(years, how="cross", maintain_order="left_right")
    every = every.join(sums, on=["region", "year"], how="left", nulls_equal=True, maintain_order="left")
    return every.with_columns(pl.when(AMOUNTS.abs() >= TRIFLE**2).then(AMOUNTS).otherwise(0.0))


def _with_gains(tracking: pl.DataFrame, approved: pl.DataFrame | None, forecast: pl.DataFrame | None) -> pl.DataFrame:
    """A gain is given only beside the other. The row for the years after the last period has no work."""
    if approved is None or forecast is None:
        return tracking.with_columns(baseline_gain=None, actual_gain=None, forecast_gain=None)
    keys, amounts = ["region", "year"], tracking.select(AMOUNTS).columns
    parts = [
        approved.select(*keys, baseline_gain="whole"),
        forecast.select(*keys, actual_gain="built", forecast_gain="whole"),
    ]
    for part in parts:
        with_work = part.join(tracking, on="region", how="semi", nulls_equal=True)
        tracking = tracking.join(with_work, on=keys, how="full", coalesce=True, nulls_equal=True)
    gain = pl.col("^.*_gain$")
    is_known = pl.col("region").is_null() | (forecast["region"].count() > 0)
    tracking = tracking.with_columns(pl.col(amounts).fill_null(0), pl.when(is_known).then(gain.fill_null(0)))
    return tracking.sort(keys)


def _scope_changes(approved_plan: pl.DataFrame, plan: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """An area has lost or gained by its fibre, else by its closure, else by its money. The largest losses are first."""
    more = {name: pl.sum(f"forecast_{name}") - pl.sum(f"baseline_{name}") for name in ("passed", "closed")}
    areas = rows.group_by("area_id").agg(pl.sum("scope", "baseline_capex", "forecast_capex"), **more)
    for column, source in (("baseline_technology", approved_plan), ("technology", plan)):
        ends = source.filter(YEAR.max() == YEAR).select("area_id", pl.col("technology").alias(column))
        areas = left_join(areas, ends)
    scope, passed, closed = pl.col("scope"), pl.col("passed"), pl.col("closed")
    ends_elsewhere = pl.col("technology").ne_missing(pl.col("baseline_technology"))
    all_or_nothing = (pl.col("baseline_capex") > 0) != (pl.col("forecast_capex") > 0)
    direction = pl.when(passed.abs() >= HALF_A_PREMISES).then(passed).when(closed != 0).then(closed).otherwise(scope)
    change = pl.when(direction < 0).then(pl.lit("lost")).otherwise(pl.lit("gained"))
    areas = areas.filter((scope.abs() >= TRIFLE) | (ends_elsewhere & (direction.abs() >= TRIFLE)))
    areas = areas.with_columns(
        change=pl.when(ends_elsewhere | all_or_nothing).then(change).otherwise(pl.lit("other steps"))
    )
    return areas.sort("scope", "area_id")


def _with_planned_jobs(ledger: pl.DataFrame, approved: Programme) -> pl.DataFrame:
    """Once there is a baseline, it is what "planned" means."""
    jobs = approved.money.filter("finishes").group_by(JOB).agg(planned_year=YEAR.max(), planned_capex=pl.sum("capex"))
    planned = ("planned_year", "planned_capex")
    return left_join(ledger.drop(planned), jobs, JOB).with_columns(pl.when(~PARTIAL).then(pl.col(planned)))


def _with_planned_periods(actuals: pl.DataFrame, approved: Programme) -> pl.DataFrame:
    builds = approved.money.filter("finishes").group_by(BUILD).agg(YEAR.max())
    moves = builds.group_by("year").agg(planned=pl.len())
    capex = approved.money.group_by("year").agg(planned_capex=pl.sum("capex"))
    rows = left_join(left_join(actuals.drop("planned", "planned_capex"), moves, "year"), capex, "year")
    return rows.with_columns(pl.col("planned", "planned_capex").fill_null(0))
