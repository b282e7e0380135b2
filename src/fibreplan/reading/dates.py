"""Dates as people write them. Whether the day, the month or the year comes first is decided for each column."""

import re
from collections.abc import Sequence
from datetime import date

import polars as pl

from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.numbers import MISSING
from fibreplan.reading.request import Request
from fibreplan.reading.zones import TIME, local_dates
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
_YEAR = r"(?:19|2[0-2])[0-9]{2}"
_SHORT_YEAR = r"[0-5][0-9]|6[0-8]"  # of this century, as POSIX has it. 99 could be 1999, or stand for never.
_ORDERS = {"day-first": "the day", "month-first": "the month", "year-first": "the year"}

Reading = dict[str, date | None]  # of each text in a column


def read_dates(cells: pl.DataFrame, column: str, request: Request, findings: Findings) -> pl.Series:
    """A column of text as dates, after reporting those that are unreadable or open to several readings."""
    text = pl.col("text")
    rows = cells.select(ROW, "area_id", cell=column, text=pl.col(column).str.replace(TIME, ""))
    written = [each for each in rows["text"].drop_nulls().unique(maintain_order=True) if each.lower() not in MISSING]
    if not written:
        return pl.repeat(None, rows.height, dtype=pl.Date, eager=True)
    stated = request.source.dates
    readings = {order: {each: _date(each, order, order == stated) for each in written} for order in _ORDERS}
    readable = {each for reading in readings.values() for each, day in reading.items() if day}
    fitting = [order for order, reading in readings.items() if all(reading[each] for each in readable)]
    orders = [stated] if stated else fitting or list(_ORDERS)

    dates: Reading = {}
    is_open = False
    for each in written:
        choices = _choices(each, orders, readings)
        dates[each] = next(iter(choices), None)
        if len(choices) > 1 and not is_open:
            is_open = True
            findings.note("error", _open_question(each, choices, request), column, rows.filter(text == each)[ROW][0])

    def cause(cell: str) -> str:
        if re.fullmatch(_YEAR, cell):
            fix = "Put years in a column called year" if "year" in request.layout.columns else "Give the day too"
            return f"{quoted(cell)} is a year, not a date. {fix}, or write a date such as {cell}-04-01."
        if re.fullmatch(r"[3-6][0-9]{4}", cell):
            return f"{quoted(cell)} looks like a spreadsheet's number for a date. Format the column as dates."
        if cell in readable:
            return f"{quoted(cell)} is not a date in a column where {_ORDERS[orders[0]]} comes first."
        if re.fullmatch(r"\w+\W+\w+\W+(69|[7-9]\d)", cell):
            return f"{quoted(cell)} could be in either century. Write the year with four digits."
        return f"{quoted(cell)} is not a date. Write it as 2028-04-01."

    findings.errors(rows.filter(text.is_in([each for each in written if not dates[each]])), column, cause, "text")
    rows = rows.with_columns(date=text.replace_strict(dates, default=None, return_dtype=pl.Date))
    return local_dates(rows, column, request, findings)


def _choices(text: str, orders: Sequence[str], readings: dict[str, Reading]) -> dict[date, str]:
    """The dates that a text could be, each with an order that gives it."""
    choices: dict[date, str] = {}
    for order in orders:
        if day := readings[order][text]:
            choices.setdefault(day, order)
    return choices


def _open_question(text: str, choices: dict[date, str], request: Request) -> str:
    places = ("first", "second", "third")
    settings = " or ".join(
        f"to {order} for the {place}" for order, place in zip(choices.values(), places, strict=False)
    )
    return (
        f"{quoted(text)} could be {' or '.join(map(str, choices))}, and the rest of the column does not settle it. "
        f"Set {request.key('dates')} {settings}."
    )


def _date(text: str, order: str, is_stated: bool) -> date | None:
    """A year of four digits or a month's name shows the order by itself. 14-Feb-28 is in 2028, unless stated."""
    if packed := re.fullmatch(rf"({_YEAR})([0-9]{{2}})([0-9]{{2}})", text):
        text = "-".join(packed.groups())
    parts = re.split(r"[\s./,'’-]+", re.sub(r"(?i)(?<=\d)(st|nd|rd|th|er)\b|\bde\b", "", text).strip(". "))
    if len(parts) != 3:
        return None
    has_short_year = not any(re.fullmatch(_YEAR, part) for part in parts)
    is_named = parts[0].isalpha() or parts[1].isalpha()
    if re.fullmatch(_YEAR, parts[0]):
        year, month, day = parts
    elif parts[0].isalpha() or (order == "month-first" and not is_named):
        month, day, year = parts
    elif order == "year-first" and (not is_named or (is_stated and has_short_year)):
        year, month, day = parts
    else:
        day, month, year = parts
    if has_short_year and re.fullmatch(_SHORT_YEAR, year):
        year = f"20{year}"
    try:
        return date(int(year), _month(month), int(day)) if re.fullmatch(_YEAR, year) else None
    except (ValueError, OverflowError):
        return None


def _month(text: str) -> int:
    word = fold(text)
    named = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return named[0] if len(word) >= 3 and len(named) == 1 else int(text)
