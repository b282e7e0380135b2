"""Plan files: a row for each area and year, or a row for each area with a column for each year."""

import polars as pl

from fibreplan.case import PLAN
from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings, gather, report_repeats
from fibreplan.reading.snapshot import fetch_source
from fibreplan.reading.table import read_table
from fibreplan.scenario.consistency import unknown_technology
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File
from fibreplan.storage.paths import resolve


def read_plan(source: Source, scenario: Scenario) -> pl.DataFrame:
    """A plan from a file, a run folder, or an output folder's latest run. Raises InputError.

    Whether it covers the scenario's areas and years is left to the caller.
    """
    files = fetch_source("plan", source.model_copy(update={"path": resolve(source.path, ".")}))[0]
    plan, findings = parse_plan(files, source, scenario)
    names = scenario.technology_names
    unknown = plan.filter(~pl.col("technology").is_in(names))
    for (column,), rows in unknown.group_by("column", maintain_order=True):
        findings.errors(rows, column, lambda name: unknown_technology(name, names), "technology")
    gather([findings.frame()])
    return plan.select(PLAN.names())


def parse_plan(files: tuple[File, ...], source: Source, scenario: Scenario) -> tuple[pl.DataFrame, Findings]:
    """A plan in long form, with the row and column that each technology came from."""
    table = read_table("plan", files, source, scenario.technology_names)
    findings, years = table.findings, [column for column in table.frame.columns if column.isdigit()]
    if {"year", "technology"} <= table.given:
        keys = ["area_id", "year"]
        plan = table.frame.select(ROW, *PLAN, column=pl.lit("technology"))
    elif years:
        keys = ["area_id"]
        wide = table.frame.select(ROW, "area_id", *years)
        plan = wide.unpivot(years, index=[ROW, "area_id"], variable_name="column", value_name="technology")
        plan = plan.with_columns(year=pl.col("column").cast(pl.Int64)).sort(ROW, "year")
    else:
        raise InputError(
            f"{findings.file}: is not a plan. Beside area_id it needs the columns year and technology, "
            f"or a column for each year, such as {scenario.years[0]}."
        )
    if plan.is_empty():
        findings.note("error", "has no rows below its header.")
    for key in keys:
        findings.errors(table.frame.filter(pl.col(key).is_null()), key, "is missing.")
    for (column,), rows in plan.filter(pl.col("technology").is_null()).group_by("column", maintain_order=True):
        findings.errors(rows, column, "is missing. Give the technology in every year, also where nothing changes.")
    report_repeats(table.frame, keys, findings)
    return plan, findings
