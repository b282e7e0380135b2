"""The short tables of a run, for the page and the workbook's summary."""

import polars as pl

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
    goals = run.table("coverage").drop_nulls(["region", "goal_share"])
    margin = pl.col("share") - pl.col("goal_share")
    rows = goals.group_by("goal", "year", maintain_order=True).agg(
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


def work_table(run: Run) -> Table:
    work, money, totals = work_by_year(run), currency(run), run.facts.totals
    is_partial = premises_served(run) != totals.premises_upgraded

    def if_any(heading: str, name: str) -> list[Column]:
        return [Column(heading, work[name], "whole")] if (work[name] != 0).any() else []

    return filled(
        Column("Year", work["year"], "year"),
        Column(
            "Areas still to upgrade" if run.facts.totals.built else "Areas upgraded",
            work["areas"],
            "whole",
        ),
        Column("Premises", work["premises"], "whole"),
        *(if_any("Newly passed by fibre", "premises_passed") if is_partial else []),
        Column("Nodes", work["nodes"], "whole"),
        Column("Trench (km)", work["trench_m"] / 1000, "decimal"),
        Column("Fibre (km)", work["fibre_m"] / 1000, "decimal"),
        Column(f"CapEx ({money})", work["capex"], "whole"),
        *if_any(f"Connections ({money})", "connections"),
        *if_any(f"Spent already ({money})", "spent"),
        Column(f"Budget ({money})", work["budget"], "whole"),
        *if_any(f"Carried over ({money})", "carried_over"),
        Column("Crew-days", work["effort"], "whole"),
        *if_any("Worked already (days)", "effort_spent"),
        Column("Crew limit (days)", work["capacity"], "whole"),
    )


def regional_crews_table(run: Run) -> Table:
    crews = run.table("spending").drop_nulls(["region", "capacity"])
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
        Column("Premises on", pl.Series(list(premises), dtype=pl.String), "technology"),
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
