"""The day on which a time with a zone falls.

Databases and Parquet files keep a time in UTC. Midnight on 1 January in Paris is then 23:00 on 31 December, and nothing
in the file says that Paris was meant. The source's `timezone` does.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import polars as pl

from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.request import Request
from fibreplan.text.messages import quoted

# After a date. Polars and Python read it alike.
TIME = (
    r"(?i)[T ]\s*(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)([.,]\d+)?)?\s*(?P<half>[ap]m)?\s*"
    r"(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d)(:?(?P<minutes>\d\d))?)?$"
)
_EARLIEST_MIDNIGHT, _NOON = time(10), time(12)  # in UTC. Noon is how many write a whole day.


def local_dates(rows: pl.DataFrame, column: str, request: Request, findings: Findings) -> pl.Series:
    """The `date` of each row, moved to the day that it is in the source's zone. `cell` is what was written."""
    timed = rows.drop_nulls("date").filter(pl.col("cell").str.contains(TIME))
    written = timed.select("cell", "date").unique(maintain_order=True).rows()
    moments = {cell: moment for cell, day in written if (moment := _moment(cell, day))}
    if not moments:
        return rows["date"]
    if not request.source.timezone:
        in_utc = {cell: moment for cell, moment in moments.items() if not moment.utcoffset()}
        _report_open_days(rows, in_utc, column, request, findings)
        return rows["date"]
    zone = ZoneInfo(request.source.timezone)
    days = {cell: moment.astimezone(zone).date() for cell, moment in moments.items()}
    return rows["cell"].replace_strict(days, default=None, return_dtype=pl.Date).fill_null(rows["date"])


def _moment(cell: str, day: date) -> datetime | None:
    """None unless the cell has a time and a zone."""
    found = re.search(TIME, cell)
    if not (found and found["zone"]):
        return None
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    clock = timedelta(hours=hour, minutes=int(found["minute"]), seconds=int(found["second"] or 0))
    offset = timedelta(hours=int(found["hours"] or 0) % 24, minutes=int(found["minutes"] or 0) % 60)
    zone = timezone(-offset if found["sign"] == "-" else offset) if offset else UTC
    return datetime.combine(day, time(), zone) + clock


def _report_open_days(
    rows: pl.DataFrame, in_utc: dict[str, datetime], column: str, request: Request, findings: Findings
) -> None:
    """An error if a time looks like a day of another year, and a warning if it may be one, or if all look shifted."""
    fix = f"Set {request.key('timezone')} to the zone that is meant, such as Europe/Paris or UTC."
    meant = {cell: day for cell, moment in in_utc.items() if (day := _day_elsewhere(moment))}
    other_year = [cell for cell, day in meant.items() if day.year != in_utc[cell].year]
    years_eve = [cell for cell, x in in_utc.items() if (x.month, x.day) == (12, 31) and _NOON < x.time() < time(23, 59)]

    def rows_of(cells: list[str]) -> pl.DataFrame:
        return rows.filter(pl.col("cell").is_in(cells))

    if other_year:
        cell = other_year[0]
        message = f"{quoted(cell)} is {in_utc[cell].date()} in UTC, but looks like {meant[cell]} in another zone."
        findings.note("error", f"{message} {fix}", column, rows_of([cell])[ROW][0])
    elif years_eve:
        findings.warning(rows_of(years_eve), column, f"is read in UTC, and is in the next year further east. {fix}")
    elif meant and len(meant) == rows.drop_nulls("date")["cell"].n_unique():
        findings.warning(rows_of(list(meant)), column, f"is read in UTC, but looks like midnight elsewhere. {fix}")


def _day_elsewhere(moment: datetime) -> date | None:
    """The other day that a time in UTC stands for, if it is the first or the last second of a day in some zone."""
    clock = moment.time()
    if clock >= _EARLIEST_MIDNIGHT and clock != _NOON and clock.minute in (0, 15, 30) and not clock.second:
        return moment.date() + timedelta(days=1)
    if clock < _NOON and clock.minute in (29, 59) and clock.second == 59:
        return moment.date() - timedelta(days=1)
    return None
