"""The report's comparison with the previous run. Its wording is shared with the summary."""

from dataclasses import dataclass

import polars as pl

from fibreplan.reporting.columns import Column, filled
from fibreplan.results import changes_in_words as words
from fibreplan.results.run import Run

AREAS_SHOWN = 10


@dataclass(frozen=True)
class ChangesSection:
    verdict: list[str]  # what was asked, and the change in the objective
    by_year: list[list[str]]
    areas_in_words: str
    areas: list[Column]
    areas_note: str


def changes_section(run: Run) -> ChangesSection | None:
    if not (changes := run.facts.changes):
        return None
    currency, table = run.facts.scenario.currency, run.table("changes")
    largest = words.moved_areas(table).head(AREAS_SHOWN)
    paths = largest.select(pl.col("before", "now").str.replace_all(" > ", " → ", literal=True))
    rest = table.height - largest.height
    return ChangesSection(
        verdict=words.verdict(changes, currency),
        by_year=words.rows_by_year(changes, currency),
        areas_in_words=" ".join([words.areas_sentence(changes), *words.material_sentence(changes)]),
        areas=filled(
            Column("Area", largest["area"]),
            Column("Premises", largest["premises"], "whole"),
            Column("Before", paths["before"]),
            Column("Now", paths["now"]),
        ),
        areas_note=f"changes.parquet has these and {rest:,} more." if rest else "",
    )


def changes_in_words(run: Run) -> str:
    """The same without its tables."""
    if not (changes := run.facts.changes):
        return "There is no earlier run to compare with."
    areas = words.areas_sentence(changes, run.table("changes"))
    return " ".join([*words.verdict(changes, run.facts.scenario.currency), areas, *words.material_sentence(changes)])
