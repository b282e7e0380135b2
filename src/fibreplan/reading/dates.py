"""Dates as people write them. Whether the day or the month comes first is decided for each column."""

import re
from datetime import date

import polars as pl

from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.numbers import MISSING
from fibreplan.reading.request import Request
from fibreplan.text.messages import fold, quoted

# English, French, German, Dutch, Spanish and Italian. Any beginning of three letters or more will do.
_MONTHS = (
    "january janvier januar januari enero gennaio",
    "february fevrier februar februari febrero febbraio",
    "march mars marz mrz maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juin juni junio giugno",
    "july juillet juli julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october octobre oktober octubre ottobre",
    "november novembre noviembre",
    "december decembre dezember diciembre dicembre",
)
_TIME = r"(?i)[T ]\s*\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|[+-]\d\d(:?\d\d)?)?$"
_YEAR = r"(?:19|2[0-2])[0-9]{2}"
_ORDERS = {"day-first": "the day", "month-first": "the month"}


def read_dates(cells: pl.DataFrame, column: str, request: Request, findings: Findings) -> pl.Series:
    """A column of text as dates, after reporting those that are unreadable or open to two readings."""
    text = pl.col("text")
    rows = cells.select(ROW, "area_id", text=pl.col(column).str.replace(_TIME, ""))
    written = [each for each in rows["text"].drop_nulls().unique(maintain_order=True) if each.lower() not in MISSING]
    readings = {order: {each: _date(each, order) for each in written} for order in _ORDERS}
    by_day, by_month = readings.values()
    proved = [
        order for order in _ORDERS if any(readings[order][x] and not (by_day[x] and by_month[x]) for x in written)
    ]
    order = request.source.dates or (proved[0] if len(proved) == 1 else None)
    dates = readings[order] if order else {each: by_day[each] or by_month[each] for each in written}
    unsettled = [each for each in written if by_day[each] and by_month[each] and by_day[each] != by_month[each]]
    if unsettled and not order:
        first = unsettled[0]
        message = (
            f"{quoted(first)} could be {by_day[first]} or {by_month[first]}, and the rest of the column does not "
            f"settle it. Set {request.key('dates')} to day-first for the first or to month-first for the second."
        )
        findings.note("error", message, column, rows.filter(text == first)[ROW][0])

    def cause(cell: str) -> str:
        if re.fullmatch(_YEAR, cell):
            fix = "Put years in a column called year" if "year" in request.layout.columns else "Give the day too"
            return f"{quoted(cell)} is a year, not a date. {fix}, or write a date such as {cell}-04-01."
        if re.fullmatch(r"[3-6][0-9]{4}", cell):
            return f"{quoted(cell)} looks like a spreadsheet's number for a date. Format the column as dates."
        if order and (by_day[cell] or by_month[cell]):
            return f"{quoted(cell)} is not a date in a column where {_ORDERS[order]} comes first."
        return f"{quoted(cell)} is not a date. Write it as 2028-04-01."

    findings.errors(rows.filter(text.is_in([each for each in written if not dates[each]])), column, cause, "text")
    if not written:
        return pl.repeat(None, rows.height, dtype=pl.Date, eager=True)
    return rows["text"].replace_strict(dates, default=None, return_dtype=pl.Date)


def _date(text: str, order: str) -> date | None:
    if packed := re.fullmatch(rf"({_YEAR})([0-9]{{2}})([0-9]{{2}})", text):
        text = "-".join(packed.groups())
    parts = re.split(r"[\s./,-]+", re.sub(r"(?i)(?<=\d)(st|nd|rd|th|er)\b|\bde\b", "", text).strip(". "))
    if len(parts) != 3:
        return None
    if re.fullmatch(_YEAR, parts[0]):
        year, month, day = parts
    elif parts[0].isalpha() or (order == "month-first" and not parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        return date(int(year), _month(month), int(day)) if re.fullmatch(_YEAR, year) else None
    except (ValueError, OverflowError):
        return None


def _month(text: str) -> int:
    word = fold(text)
    named = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return named[0] if len(word) >= 3 and len(named) == 1 else int(text)
