"""The cost at completion: what the programme takes if the rest goes as the builds with a real cost did."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.calibration import NO_GROUP, LearnedCosts, estimated_work
from fibreplan.ledger.cost_checks import ENOUGH_BUILDS, backtest, margin
from fibreplan.ledger.cost_ratios import CostRatios, cell_keys
from fibreplan.ledger.findings import areas_in_words
from fibreplan.results.manifest import Completion, CostRange, Facts
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import money
from fibreplan.text.messages import quoted

NOTICEABLE = 0.001  # the share by which a limit must be passed for a warning


def with_completion(results: Results, case: Case, learned: LearnedCosts | None) -> Results:
    """Add the manifest's `completion`, the table `cost_ratios`, the range from the builds, and the warnings.

    `results` have the ledger and its totals, and `case` is not calibrated.
    """
    scenario, totals = case.scenario, results.facts.totals
    warnings = [*results.warnings, *_unused_costs(scenario, learned, totals.built)]
    if learned is None or learned.ratios is None:
        empty = TABLES["cost_ratios"].schema.to_frame()
        return replace(results, tables=results.tables | {"cost_ratios": empty}, warnings=tuple(warnings))

    builds, ratios = learned.builds, learned.ratios
    work = estimated_work(case, results.tables["progress"], learned.by).filter(pl.col("estimate") > 0)
    work = work.with_columns(more=(ratios.of(work) - 1) * work["estimate"])
    rest = work.filter("is_open")
    unbooked = work.filter(~pl.col("is_open")) if scenario.calibrate else work
    to_spend = totals.capex + float(unbooked.filter("is_open")["more"].sum())
    completion = Completion(
        builds=builds.height,
        doubted=learned.doubted.height,
        estimate=builds["estimate"].sum(),
        actual=builds["actual"].sum(),
        calibrated=scenario.calibrate is not None,
        by=learned.by,
        rest_as_estimated=to_spend - float(rest["more"].sum()),
        rest=to_spend,
        not_invoiced=work.filter(~pl.col("is_open"))["more"].sum(),
        capex=totals.spent + totals.capex + float(unbooked["more"].sum()),
    )
    facts = results.facts.replace(completion=completion)
    if builds.height >= ENOUGH_BUILDS and rest.height:
        facts = facts.replace(cost_range=_range(facts, builds, ratios, rest, to_spend))
    elif facts.cost_range and completion.rest_as_estimated > 0:
        facts = facts.replace(cost_range=_moved(facts.cost_range, totals.capex, completion))
    warnings += _broken_limits(scenario, completion, results.tables["spending"], unbooked)
    tables = results.tables | {"cost_ratios": _ratios_table(builds, ratios, rest)}
    return replace(results, tables=tables, facts=facts, warnings=tuple(warnings))


def _range(facts: Facts, builds: pl.DataFrame, ratios: CostRatios, rest: pl.DataFrame, to_spend: float) -> CostRange:
    tested = backtest(builds, ratios.spreads[()])
    either_way = margin(ratios, tested, rest)
    return CostRange(
        capex_low=round(max(to_spend - either_way, 0.0), 2),
        capex_high=round(to_spend + either_way, 2),
        basis=facts.cost_range.basis if facts.cost_range else {},
        builds=builds.height,
        tested_builds=tested.builds,
        tested_error=tested.error,
        typical_error=tested.typical_error,
    )


def _moved(found: CostRange, capex: float, completion: Completion) -> CostRange:
    """The geometry's range, while builds are few. It must not rule out the costs that they already show."""
    low, high = found.capex_low, found.capex_high
    if completion.calibrated:  # its width is that of the estimates
        low, high = (capex + (end - capex) * capex / completion.rest_as_estimated for end in (low, high))
    return found.replace(capex_low=round(min(low, completion.rest), 2), capex_high=round(max(high, completion.rest), 2))


def _ratios_table(builds: pl.DataFrame, ratios: CostRatios, rest: pl.DataFrame) -> pl.DataFrame:
    keys = cell_keys(builds)
    rows = [builds.with_columns(builds=1), rest.select(*keys, rest="estimate")]
    cells = pl.concat(rows, how="diagonal").group_by(keys, maintain_order=True)
    table = cells.agg(pl.sum("builds", "estimate", "actual", "rest")).sort(keys[1:])
    table = table.with_columns(
        group=pl.col("group").replace(NO_GROUP, None) if "group" in keys else None,
        ratio=(pl.col("actual") / pl.col("estimate")).fill_nan(None),
        learned=ratios.of(table),
    )
    return TABLES["cost_ratios"].conform(table)


def _unused_costs(scenario: Scenario, learned: LearnedCosts | None, built: int) -> Iterator[str]:
    if learned and (doubted := learned.doubted).height:
        first = doubted.row(0, named=True)
        yield (
            f"The cost of the build in {areas_in_words(doubted)} looks mistyped"
            f"{': the first is' if doubted.height > 1 else ', at'} {first['actual'] / first['estimate']:.3g} times "
            "its estimate. It counts as spent, but nothing is learned from it. Check `capex` in tables.progress."
        )
    if learned and learned.telling and learned.by is None:
        yield (
            f"Real costs differ by {quoted(learned.telling)}, so the learned costs and their range may not fit the "
            "rest. Name that column in `calibrate.by`."
        )
    if scenario.calibrate and built and not (learned and learned.ratios):
        yield (
            "`calibrate` has no real cost to learn from, so the plan rests on the estimates. "
            "Give the `capex` of finished builds in tables.progress."
        )


def _broken_limits(
    scenario: Scenario, completion: Completion, spending: pl.DataFrame, unbooked: pl.DataFrame
) -> Iterator[str]:
    """The budgets that the books keep, and that the same work would pass at the learned costs."""
    more = unbooked.group_by(year="period").agg(pl.sum("more"))
    periods = spending.filter(pl.col("region").is_null()).join(more, on="year", how="left").sort("year")
    periods = periods.select(
        "year", "budget", pl.col("more").fill_null(0), booked=pl.sum_horizontal("capex", "connections", "spent")
    )
    total = pl.lit(scenario.total_budget, pl.Float64)
    whole = periods.select(pl.lit("the total budget").alias("name"), total.alias("budget"), pl.sum("more", "booked"))
    if scenario.carry_over:
        periods = periods.with_columns(pl.col("budget", "more", "booked").cum_sum())
    periods = periods.filter(pl.col("year").is_in(scenario.open_years))
    name = pl.format("the budgets up to {}" if scenario.carry_over else "the budget of {}", "year")
    limits = pl.concat([periods.select(name.alias("name"), *whole.columns[1:]), whole], how="vertical_relaxed")
    limits = limits.with_columns(over=pl.col("booked") + pl.col("more") - pl.col("budget"))
    passed = limits.filter(pl.min_horizontal("over", "more") > NOTICEABLE * pl.col("budget"))
    if passed.is_empty():
        return
    which = ", ".join(f"{name} by {money(over, scenario.currency)}" for name, over in passed["name", "over"].rows())
    by = f" by {quoted(completion.by)}" if completion.by else ""
    fix = "Give the `capex` of the work that is done." if completion.calibrated else "To plan on them, add `calibrate`."
    yield (
        f"Builds have cost {completion.ratio:.2f} times their estimate in all. "
        f"At the costs learned{by}, the plan would pass {which}. {fix}"
    )
