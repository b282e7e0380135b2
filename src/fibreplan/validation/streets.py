"""The street map: which of its lines are dug along, and what they say of their cost."""

import polars as pl

from fibreplan.case import STREETS
from fibreplan.errors import InputError
from fibreplan.reading.table import Table
from fibreplan.scenario.sources import Source
from fibreplan.text.figures import counted
from fibreplan.text.messages import listing, quoted

# OpenStreetMap's kinds of highway, each with its links and grades.
DUG_ALONG = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential"),
    *("living_street", "pedestrian", "service", "track", "road"),
)
LEAST_FACTOR, MOST_FACTOR = 0.01, 1_000


def check_streets(table: Table, source: Source) -> pl.DataFrame:
    """A STREETS frame, with `duct` and `poles` only if the table has either. Raises InputError if no line is left."""
    findings, lines = table.findings, table.frame
    message = f"is not from {LEAST_FACTOR} to {MOST_FACTOR:,}. Give a factor such as 1.5, where 1 is the usual."
    is_wrong = ~pl.col("cost_factor").is_between(LEAST_FACTOR, MOST_FACTOR)
    findings.errors(lines.filter(is_wrong), "cost_factor", lambda factor: f"{factor:.15g} {message}", "cost_factor")

    header = findings.headers.get("highway")
    kinds_are_listed = any(isinstance(source.where.get(name or ""), tuple) for name in ("highway", header))
    if header and not kinds_are_listed:
        lines = _dug_along(table, header)
    if table.given & {"duct", "poles"}:
        lines = lines.with_columns(pl.col("duct", "poles").fill_null(False))
    return lines.select(STREETS.names())


def _dug_along(table: Table, header: str) -> pl.DataFrame:
    """A line of any kind counts if it says that it has duct, poles or fibre."""
    kind = pl.col("highway").str.to_lowercase().str.replace(r"_(link|grade\d)$", "")
    counts = pl.any_horizontal(kind.is_in(DUG_ALONG), "duct", "poles", "fibred").fill_null(False)
    kept, left_out = table.frame.filter(counts), table.frame.filter(~counts)
    if left_out.height:
        commonest = left_out.group_by("highway").len().sort("len", "highway", descending=[True, False])["highway"]
        kinds = listing([quoted(each or "") for each in commonest], 5)
        fix = f"To choose the kinds, list them in tables.streets.where, as {{{header}: [residential, footway]}}."
        if kept.is_empty():
            raise InputError(f"{table.findings.file}: has no kind of road that is dug along, only {kinds}. {fix}")
        message = f"routes follow roads and tracks, and not the {counted(left_out.height, 'line')} of {kinds}. {fix}"
        table.findings.note("warning", message, "highway")
    return kept
