"""The short tables of a run, for the page and the workbook's summary."""

from dataclasses import replace

import polars as pl

from fibreplan.regions import regions_in_words
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.views import (
    currency,
    national_coverage,
    premises_by_stage,
    stages,
    verdict,
    work_by_year,
)
from fibreplan.results.run import Run
from fibreplan.results.summary import premises_served
from fibreplan.results.work import (
    IS_UPGRADE,
    medium_label,
    premises_by_kind,
    served_totals,
    upgraded_areas,
    work_orders,
)
from fibreplan.text.figures import counted, money


def coverage_table(run: Run) -> Table:
    """The years that have a goal, or all of them if none has."""
    asked = pl.col("goal_share").is_not_null()
    coverage = national_coverage(run).filter(asked | ~asked.any()).with_columns(verdict=verdict())
    missed_by = coverage.select(pl.when(verdict="missed").then(100 * pl.col("shortfall"))).to_series()
    return filled(
        Column("Goal", coverage["goal"]),
        Column("Year", coverage["year"], "year"),
        Column("Premises reached", coverage["premises_reached"], "whole"),
        Column("Share reached", coverage["share"], "percent"),
        Column("Share asked", coverage["goal_share"], "percent"),
        Column("Points short", missed_by, "decimal"),
        Column("Result", coverage["verdict"]),
    )


def regional_goals_table(run: Run) -> Table:
    """For each regional goal and year, how many regions meet it, and which is furthest behind."""
    goals = run.table("coverage").drop_nulls(["region", "goal_share"]).with_columns(regions_in_words())
    margin = pl.col("share") - pl.col("goal_share")
    rows = goals.group_by("goal", "by", "year", maintain_order=True).agg(
        pl.col("met").sum(), pl.col("region", "share", "goal_share").get(margin.arg_min()), regions=pl.len()
    )
    return filled(
        Column("Regional goal", rows["goal"]),
        Column("Year", rows["year"], "year"),
        Column("Regions", rows["regions"], "whole"),
        Column("Met in", rows["met"], "whole"),
        Column("Weakest region", rows["region"]),
        Column("Reached there", rows["share"], "percent"),
        Column("Asked there", rows["goal_share"], "percent"),
    )


def served_table(run: Run) -> Table:
    served = served_totals(run)
    media = pl.Series([medium_label(medium) for medium in served.columns[1:]], dtype=pl.String)
    by_stage = zip(stages(run), served.drop("year").rows(), strict=False)
    return filled(
        Column("Premises with", media),
        *(Column(stage.capitalize(), pl.Series(counts), "whole") for stage, counts in by_stage),
    )


def work_table(run: Run) -> Table:
    """Its totals are those of the headline."""
    work, unit = work_by_year(run), currency(run)
    is_mixed = len(premises_by_kind(run)) > 1

    def summed(heading: str, name: str) -> Column:
        return Column(heading, work[name], "whole", None if work[name].has_nulls() else float(work[name].sum()))

    def if_any(heading: str, name: str) -> list[Column]:
        return [summed(heading, name)] if (work[name] != 0).any() else []

    def in_km(heading: str, name: str) -> Column:
        metres = summed(heading, name)
        return Column(heading, metres.values / 1000, "decimal", metres.total and metres.total / 1000)

    upgraded = "still to upgrade" if run.facts.totals.built else "upgraded"
    return filled(
        Column("Year", work["year"], "year"),
        Column(f"Areas {upgraded}", work["areas_upgraded"], "whole", upgraded_areas(run).height),
        Column(f"Premises {upgraded}", work["upgraded"], "whole", premises_served(run)),
        *(if_any("Of them, to fibre", "new_fibre") if is_mixed else []),
        *if_any("Areas closed", "areas_closed"),
        summed("Nodes", "nodes"),
        in_km("Trench (km)", "trench_m"),
        in_km("Fibre (km)", "fibre_m"),
        summed(f"CapEx ({unit})", "capex"),
        *if_any(f"Connections ({unit})", "connections"),
        *if_any(f"Spent already ({unit})", "spent"),
        Column(f"Budget ({unit})", work["budget"], "whole"),
        *(replace(column, total=None) for column in if_any(f"Carried over ({unit})", "carried_over")),
        summed("Crew-days", "effort"),
        *if_any("Worked already (days)", "effort_spent"),
        Column("Crew limit (days)", work["capacity"], "whole"),
    )


def work_note(run: Run) -> str:
    twice = work_orders(run).filter(IS_UPGRADE).filter(pl.col("area_id").is_duplicated())["area_id"].n_unique()
    once = f" The total counts each area and premises once. Upgraded in more than one period: {counted(twice, 'area')}."
    return f"Money is not discounted. {_budget_note(run)}".strip() + once * bool(twice)


def _budget_note(run: Run) -> str:
    work, total_budget = work_by_year(run), run.facts.scenario.total_budget
    if total_budget is None:
        is_regional = bool(regional_budgets_table(run))
        return "" if work["available"].count() else f"No {'national ' * is_regional}budget was set."
    to_do = work.select(pl.sum_horizontal("capex", "connections").sum()).item()
    part, whole = money(to_do, currency(run)), money(total_budget, currency(run))
    return f"The work still to do takes {part} of the total budget of {whole}."


def regional_budgets_table(run: Run) -> Table:
    """The fullest first. What is spent already counts, and the connections if the budget pays for them."""
    taken = pl.sum_horizontal("capex", "connections", "spent")
    rows = run.table("spending").drop_nulls("region").with_columns(regions_in_words(), taken=taken)
    totals = rows.group_by("region", maintain_order=True).agg(
        pl.lit("In all").alias("year"), pl.sum("taken"), budget=pl.first("total_budget")
    )
    rows = pl.concat([rows.select(totals.columns).cast({"year": pl.String}), totals]).drop_nulls("budget")
    used = pl.when(pl.col("budget") > 0).then(pl.col("taken") / pl.col("budget"))
    rows = rows.with_columns(used=used).sort("used", descending=True, nulls_last=True, maintain_order=True)
    return filled(
        Column("Region", rows["region"]),
        Column("Year", rows["year"]),
        Column(f"Spent and planned ({currency(run)})", rows["taken"], "whole"),
        Column(f"Budget ({currency(run)})", rows["budget"], "whole"),
        Column("Used", rows["used"], "percent"),
    )


def regional_crews_table(run: Run) -> Table:
    crews = run.table("spending").drop_nulls(["region", "capacity"]).with_columns(regions_in_words())
    crews = crews.with_columns(pl.col("effort") + pl.col("effort_spent").fill_null(0))
    used = pl.when(pl.col("capacity") > 0).then(pl.col("effort") / pl.col("capacity"))
    crews = crews.with_columns(used=used).sort("used", descending=True, nulls_last=True, maintain_order=True)
    return filled(
        Column("Region", crews["region"]),
        Column("Year", crews["year"], "year"),
        Column("Crew-days", crews["effort"], "whole"),
        Column("Crew limit (days)", crews["capacity"], "whole"),
        Column("Used", crews["used"], "percent"),
    )


def mix_table(run: Run) -> Table:
    premises = premises_by_stage(run)
    by_stage = zip(stages(run), zip(*premises.values(), strict=True), strict=False)
    return filled(
        Column("Premises in areas on", pl.Series(list(premises), dtype=pl.String), "technology"),
        *(Column(stage.capitalize(), pl.Series(counts), "whole") for stage, counts in by_stage),
    )


def findings_table(run: Run) -> Table:
    findings = run.table("findings")
    return filled(
        Column("File", findings["file"]),
        Column("Row", findings["row"], "year"),
        Column("Column", findings["column"]),
        Column("Area", findings["area_id"]),
        Column("Finding", findings["message"]),
    )


def set_aside_table(run: Run) -> Table:
    rows = run.table("set_aside")
    return filled(
        Column("Area", rows["area_id"]),
        Column("Row", rows["row"], "year"),
        Column("Premises", rows["premises"], "whole"),
        Column("Why it was not planned", rows["reason"]),
    )
