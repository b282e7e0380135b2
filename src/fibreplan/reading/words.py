"""Columns of words: technologies, regions, and yes or no."""

import polars as pl

from fibreplan.reading.findings import Findings
from fibreplan.reading.numbers import MISSING
from fibreplan.reading.request import Request
from fibreplan.scenario.layouts import FLAGS
from fibreplan.scenario.trade import by_trade_name
from fibreplan.text.messages import fold, listing, quoted

# These are missing as a number, but also a region: Namibia or Naples, North Dakota, None in Piedmont.
_ALSO_NAMES = ("na", "nd", "nan", "none", "nil", "unknown", "missing")


def read_words(cells: pl.Series, technologies: tuple[str, ...], findings: Findings) -> pl.Series:
    """Text with the marks for missing as null, and technologies spelled as the scenario spells them."""
    column = cells.name
    of_technologies = column.endswith("technology") or column.isdigit() or column == "sized_on"
    names = {fold(name): name for name in technologies} if of_technologies else {}
    marks = set(MISSING) - set(_ALSO_NAMES if column == "region" else ())
    changes, traded = {}, []
    for word in cells.drop_nulls().unique(maintain_order=True):
        spelled = (names and names.get(fold(word))) or (None if word.lower() in marks else word)
        if names and fold(word) not in names and (meant := by_trade_name(word, technologies)):
            spelled = meant
            traded.append(f"{quoted(word)} as {meant}")
        if spelled != word:
            changes[word] = spelled
    if traded:
        findings.note("warning", f"the trade's names are read as the scenario's: {listing(traded)}.", column)
    return cells.replace(changes) if changes else cells


def read_flags(cells: pl.DataFrame, column: str, request: Request, findings: Findings) -> pl.Series:
    if cells[column].dtype == pl.Boolean:
        return cells[column]
    words = cells[column].drop_nulls().unique()
    unread = [word for word in words if _answer(word) is None and word.lower() not in MISSING]
    rows = cells.filter(pl.col(column).is_in(unread))
    fix = f'Say what it stands for in {request.key("values")}, where "*" is for all other values.'
    findings.errors(rows, column, lambda word: f"{quoted(word)} is not yes or no. {fix}", column)
    yes, no = ([word for word in words if _answer(word) is answer] for answer in (True, False))
    text = pl.col(column)
    return cells.select(pl.when(text.is_in(yes + no)).then(text.is_in(yes))).to_series()


def _answer(word: str) -> bool | None:
    return FLAGS.get(word.removesuffix(".0") if word[-1].isdigit() else fold(word))
