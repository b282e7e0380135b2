"""The newest of a set of dated files, by the date in its name."""

import glob
import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

from fibreplan.errors import InputError
from fibreplan.storage.files import opened
from fibreplan.storage.paths import base_name
from fibreplan.text.messages import listing, quoted

_YEAR, _BREAK = r"(?<!\d)((?:19|2[0-2])\d\d)", r"[-_. /]"
_YEAR_FIRST = rf"{_YEAR}(?:{_BREAK}?(\d\d)(?:{_BREAK}?(\d\d))?|{_BREAK}(\d\d?)(?:{_BREAK}(\d\d?))?(?!\d))"
_YEAR_LAST = rf"(?<!\d)(\d\d?){_BREAK}(\d\d?){_BREAK}{_YEAR}(?!\d)"
_BY_PERIOD = rf"{_YEAR}(?:{_BREAK}?[qthw](\d\d?))?(?!\d)|(?<![a-z])[qthw](\d\d?){_BREAK}?{_YEAR}(?!\d)"
_TIME = (
    r"(?P<mark>[t\W_]*|\W*at\W*)(?P<hour>\d\d?(?=[:h._ -]|[ap]m|$)|\d\d)"
    r"(?:[:h._-]?(?P<minute>[0-5]\d)(?:[:m._-]?(?P<second>[0-5]\d))?)?(?!\d)"
    r"(?:[ _-]?(?P<half>[ap]m))?(?:(?P<sign>[+-])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[034][05])$)?"
)


class _Stamp(NamedTuple):
    """The date in a name, and the text after it, such as a time or a version."""

    day: date
    rest: str


def newest_path(path: str, order: str | None, key: str, today: date) -> tuple[str, str | None]:
    """The newest file's path, and a warning if any file is dated in the future. Only * is special in the path.

    A copy or a restore changes a file's own date, so that plays no part. A file of the future is passed over if there
    is another, because one mistyped year would otherwise hide every later export.
    """
    head, tail = re.findall(r"^([^*]*[/\\])?(.*)$", path, re.DOTALL)[0]
    pieces = tail.replace("\\", "/").rstrip("/").split("*")
    with opened(head or ".") as (system, inside):
        root = inside.rstrip("/") + "/"
        found = system.glob(glob.escape(root) + "*".join(map(glob.escape, pieces)))
    pattern = "([^/]*)".join(map(re.escape, pieces))
    names = [name.rstrip("/")[len(root) :] for name in found]
    matches = [re.fullmatch(pattern, name) for name in names if not re.search(r"(^|/)(\.|~\$)", name)]
    texts = {match[0]: " ".join(match.groups()) for match in matches if match}
    if not texts:
        raise InputError(f"{path}: no file has such a name.")
    # Without a stated order, both readings must agree on the newest, unless only one gives every file a date.
    orders = [order] if order else ["day-first", "month-first"]
    found_dates = [{name: stamp for name, text in texts.items() if (stamp := _date_in(text, each))} for each in orders]
    readings = [dates for dates in found_dates if len(dates) == len(texts)]
    if not readings:
        undated = [quoted(name) for name in texts if name not in found_dates[0]]
        raise InputError(
            f"{path}: there is no date where the * stands in {listing(undated)}. "
            "Name each file as in areas-2028-04-01.csv, or make the path narrower."
        )
    tomorrow = today + timedelta(days=1)  # which it already is in some time zones
    future = {name for name in texts if all(dates[name].day > tomorrow for dates in readings)}
    passed_over = future if len(future) < len(texts) else set()
    latest = [_latest({name: dates[name] for name in texts if name not in passed_over}) for dates in readings]
    newest = sorted({name for names in latest for name in names})
    if len(newest) > 1:
        fix = f"Set {key}.dates to day-first or month-first." if len(latest[0]) == 1 else "Remove all but one."
        raise InputError(f"{base_name(path)}: {listing([quoted(x) for x in newest])} could each be the newest. {fix}")
    warning = None
    if passed_over:
        others = listing([quoted(name) for name in sorted(passed_over)])
        warning = f"is read in place of {others}, dated in the future. Correct the date in the name, or move the file."
    elif future:
        warning = f"is read as the newest, but is dated in the future: today is {today}. Check the date in its name."
    return head + newest[0], warning


def _latest(stamps: Mapping[str, _Stamp]) -> list[str]:
    """Within the last day, what follows the date decides: as a time if each is one, or else as numbers."""
    last_day = max(stamp.day for stamp in stamps.values())
    rests = {name: stamp.rest for name, stamp in stamps.items() if stamp.day == last_day}
    keys = {name: _time_in(rest) for name, rest in rests.items()}
    if any(keys[name] is None and _numbers_in(rest) for name, rest in rests.items()):
        keys = {name: _numbers_in(rest) for name, rest in rests.items()}
    last = max(key or () for key in keys.values())
    return [name for name, key in keys.items() if (key or ()) == last]


def _date_in(text: str, order: str) -> _Stamp | None:
    if match := re.search(_YEAR_LAST, text):
        first, second, year = map(int, match.groups())
        month, day = (second, first) if order == "day-first" else (first, second)
    elif match := re.search(_YEAR_FIRST, text):
        year, month, day = [*(int(part) for part in match.groups() if part), 1][:3]
    elif match := re.fullmatch(rf"\W*(?:{_BY_PERIOD})\W*", text, re.IGNORECASE):
        return _start_of_period(int(match[1] or match[4]), text, int(match[2] or match[3] or 0))
    else:
        return None
    try:
        return _Stamp(date(year, month, day), text[match.end() :])
    except ValueError:
        return None


def _start_of_period(year: int, text: str, number: int) -> _Stamp:
    """About the first day of a year, or of its numbered week, quarter or half."""
    days = 7 if "w" in text.lower() else 181 if "h" in text.lower() else 90
    start = date(year, 1, 1) + timedelta(days=min(days * max(number - 1, 0), 364))
    return _Stamp(start, f"v{number}")


def _time_in(text: str) -> tuple[int, ...] | None:
    """The seconds since midnight, in UTC if it has a zone, and then any further numbers. A bare number is no hour."""
    time = re.match(_TIME, text.lower())
    if not time or int(time["hour"]) > 23 or not (time["minute"] or time["half"] or "t" in time["mark"]):
        return None
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] == "pm")
    minutes = 60 * hour + int(time["minute"] or 0)
    if time["sign"]:
        minutes -= int(time["sign"] + "1") * (60 * int(time["zone_hours"]) + int(time["zone_minutes"]))
    return 60 * minutes + int(time["second"] or 0), *_numbers_in(text[time.end() :])


def _numbers_in(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)))
