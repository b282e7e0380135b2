"""The newest of a set of dated files, by the date in its name."""

import glob
import re
from datetime import date

from fibreplan.errors import InputError
from fibreplan.storage.files import opened
from fibreplan.storage.paths import base_name
from fibreplan.text.messages import listing, quoted

_YEAR, _BREAK = r"(?<!\d)((?:19|2[0-2])\d\d)", r"[-_. /]"
_YEAR_FIRST = rf"{_YEAR}(?:{_BREAK}?(\d\d)(?:{_BREAK}?(\d\d))?|{_BREAK}(\d\d?)(?:{_BREAK}(\d\d?))?(?!\d))"
_YEAR_LAST = rf"(?<!\d)(\d\d?){_BREAK}(\d\d?){_BREAK}{_YEAR}(?!\d)"
_BY_PERIOD = rf"{_YEAR}(?:{_BREAK}?[qthw](\d\d?))?(?!\d)|(?<![a-z])[qthw](\d\d?){_BREAK}?{_YEAR}(?!\d)"


def newest_path(path: str, order: str | None, key: str) -> str:
    """Only * is special in the path. A copy or a restore changes a file's own date, so that plays no part."""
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
    readings = [{name: _date_in(text, each) or () for name, text in texts.items()} for each in orders]
    readings = [dates for dates in readings if all(dates.values())] or readings
    if undated := [quoted(name) for name, found_date in readings[0].items() if not found_date]:
        raise InputError(
            f"{path}: there is no date where the * stands in {listing(undated)}. "
            "Name each file as in areas-2028-04-01.csv, or make the path narrower."
        )
    newest = sorted({name for dates in readings for name in _latest(dates)})
    if len(newest) > 1:
        fix = (
            f"Set {key}.dates to day-first or month-first." if len(_latest(readings[0])) == 1 else "Remove all but one."
        )
        raise InputError(f"{base_name(path)}: {listing([quoted(x) for x in newest])} could each be the newest. {fix}")
    return head + newest[0]


def _latest(dates: dict[str, tuple[int, ...]]) -> list[str]:
    last = max(dates.values())
    return [name for name, found_date in dates.items() if found_date == last]


def _date_in(text: str, order: str) -> tuple[int, ...] | None:
    """The year, month and day, and then any further numbers, such as a time or a version."""
    if match := re.search(_YEAR_LAST, text):
        day, month, year = map(int, match.groups())
        parts = (year, month, day) if order == "day-first" else (year, day, month)
    elif match := re.search(_YEAR_FIRST, text):
        year, month, day = [*(int(part) for part in match.groups() if part), 1][:3]
        parts = (year, month, day)
    elif match := re.fullmatch(rf"\W*(?:{_BY_PERIOD})\W*", text, re.IGNORECASE):
        return int(match[1] or match[4]), int(match[2] or match[3] or 0)
    else:
        return None
    try:
        date(*parts)
    except ValueError:
        return None
    return *parts, *map(int, re.findall(r"\d+", text[match.end() :]))
