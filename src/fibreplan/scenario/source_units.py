"""The units that a column may be given in, and how they are written."""

import re
import unicodedata

from fibreplan.scenario.kinds import Kind

_FOOT, _MILE = 0.3048, 1609.344
_METRE, _KILOMETRE = "m|м|met(?:er|re|ro)[sn]?|metri", "kms?|км|kilomet(?:er|re|ro)[sn]?|chilometri"
_FEET, _MILES, _YARDS = "ft|feet|foot|footage|pieds", "mi|miles?|mileage", "yds?|yards?"


def _square(unit: str) -> str:
    after, before = r"\^?2|sq|squared|carres?|[cq]uadrados?|quadrati", "sq|square|vierkante|quadrat|kvadrat"
    return rf"(?:{unit}) ?(?:{after})|(?:{before})\.? ?(?:{unit})"


# Each unit's spellings, and its size.
_LENGTHS = {
    "m": (_METRE, 1.0),
    "km": (_KILOMETRE, 1000.0),
    "cm": ("cm|centimet(?:er|re)s?", 0.01),
    "mm": ("mm|millimet(?:er|re)s?", 0.001),
    "ft": (_FEET, _FOOT),
    "kft": ("kft|kilofeet", 1000 * _FOOT),
    "yd": (_YARDS, 3 * _FOOT),
    "mi": (_MILES, _MILE),
}
_AREAS = {
    "m2": (_square(_METRE) + "|qm", 1.0),
    "ha": ("ha|га|hect|hectares?|hectareas?|hektar|ettari", 1e4),
    "km2": (_square(_KILOMETRE) + "|qkm", 1e6),
    "ft2": (_square(_FEET), _FOOT**2),
    "acres": ("acres?|acreage|ac", 43_560 * _FOOT**2),
    "mi2": (_square(_MILES), _MILE**2),
    "ares": ("ares", 100.0),
    "decares": ("daa|de[ck]are?s?", 1e3),
}
_SPEEDS = {"kbps": ("kbps|kb/s|kbit(?:/s)?", 1e-3), "mbps": ("mbps|mb/s|mbit(?:/s)?", 1.0)}
_SPEEDS |= {"gbps": ("gbps|gb/s|gbit(?:/s)?", 1e3)}
_RATES = {
    "yearly": ("(?:per |a )?year|yearly|annual|per annum", 1.0),
    "quarterly": ("(?:per |a )?quarter|quarterly", 4.0),
    "monthly": ("(?:per |a )?month|monthly|per maand|par mois|mensuel|pro monat|monatlich", 12.0),
}
_SHARES = {"%": ("%|percent(?:age)?|pct|procent|prozent|pourcentage", 0.01), "fraction": ("fraction", 1.0)}

_MONEY = "eur|euros?|usd|gbp|chf|sek|nok|dkk|pln|czk|huf|aud|cad|nzd|[€$£]"
# GIS and census headers run their words together, as in AREASQKM21.
_SIZE_WORD = (
    r"(?<![a-z])(area|land|aland|gis|total|surface|surf|opp|length|len|loop|dist|road)"
    r"(?=sq|km|hect|acres|feet|miles|k?ft|(?:ha|m2)(?![a-z]))"
)
_OF_OUR_UNITS = "|".join(spelling for units in (_AREAS, _LENGTHS) for spelling, _ in units.values())


def _multiple(digits: str, words: str, letters: str) -> str:
    number = rf"{digits}(?![ ,.']?\d)"
    return (
        rf"(?:(?<![a-z])x|[×*]) ?{number}|(?:^|[(\[]|\b(?:in|en) ) ?{number}s? ?(?=[)\]]|$|{_MONEY}|%s)"
        rf"|(?<![a-z])(?:{words}|(?:{letters}) ?(?:{_MONEY})|(?:{_MONEY}) ?(?:{letters}))(?![a-z])"
    )


_THOUSANDS = (
    "thousands?|milliers?|tausend(?:en)?|tsd|duizend(?:en|tallen)?|migliaia|en miles|miles de|milhares|tusen(?:tal)?"
    "|tusinde?|tys|тыс|teur|tkr"
)
_MULTIPLES = {
    1e9: _multiple(r"1(?:[ ,.']?000){3}", "billions?|bn|milliards?|milliarden|miljard|mrd|mld", "b"),
    1e6: _multiple(r"1(?:[ ,.']?000){2}", "millions?|millionen|miljoen|millones|milioni|milhoes|mln|mio", "mn?"),
    1e3: _multiple(r"1[ ,.']?000", _THOUSANDS, "k")
    + r"|(?<![\d,.])(?<!\d[ '])(?:'000s?|000s|000's)(?!\d)|[(\[](?:k|000)[)\]]|[€$£] ?000(?!\d)"
    + r"|(?<=[a-z]{3}) (?:k|000)$",
    1e2: r"(?:(?<![a-z])x|×) ?100(?![ ,.']?\d)|(?<![a-z])hundreds(?![a-z])",
}


def _units_of(column: str, kind: Kind) -> tuple[dict[str, tuple[str, float]], str]:
    """The units that fit a column, and our own."""
    own = "fraction" if kind is Kind.SHARE else "yearly" if column == "opex" else column.split("_")[-1]
    return next(((units, own) for units in (_LENGTHS, _AREAS, _SPEEDS, _SHARES, _RATES) if own in units), ({}, ""))


def _plain(text: str) -> str:
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text[:300].replace("’", "'"))
    signs = re.sub(_SIZE_WORD, r"\1 ", unicodedata.normalize("NFKD", words).lower())
    return " ".join("".join(sign for sign in signs if not unicodedata.combining(sign)).split())


def _times(text: str, has_unit: bool) -> tuple[float, str]:
    """The multiple that a text names, and the text without it. In a count of homes, (1000 m) is a distance."""
    for times, pattern in _MULTIPLES.items():
        if match := re.search(pattern.replace("%s", _OF_OUR_UNITS if has_unit else "$"), text):
            return times, f"{text[: match.start()]} {text[match.end() :]}"
    return 1.0, text


def _named(text: str, units: dict[str, tuple[str, float]]) -> list[str]:
    """The units in a text. Two or four digits after one are the year of a census."""
    end = r"(?=(?:\d\d|\d{4})?(?![^\W_]))"
    return [unit for unit, (spelling, _) in units.items() if re.search(rf"(?<![^\W\d])(?:{spelling}){end}", text)]


def named_factors(text: str, column: str, kind: Kind) -> set[float]:
    """What a column must be multiplied by, for each unit that a header names. Empty if it names none."""
    units, own = _units_of(column, kind)
    plain = _plain(text)
    if units is not _LENGTHS and units is not _AREAS:  # then these are no lengths
        plain = plain.replace("(miles)", "en miles").replace("(m)", "millions")
    times, rest = _times(plain, bool(units))
    factors = {times * units[unit][1] / units[own][1] for unit in _named(rest, units)}
    return factors or ({times} - {1.0})


def names_other_measure(text: str, column: str, kind: Kind) -> bool:
    """Whether a header gives a length for a column of land, or land for a length."""
    units, plain = _units_of(column, kind)[0], _plain(text)
    other = _AREAS if units is _LENGTHS else _LENGTHS if units is _AREAS else {}
    return bool(_named(plain, other)) and not _named(plain, units)


def stated_factor(unit: str, column: str, kind: Kind) -> float | None:
    """What a column in `unit` must be multiplied by, or None if it is no unit for this column."""
    units, own = _units_of(column, kind)
    text = _plain(unit)
    if number := re.fullmatch(r"(?:[x×] ?)?(10*|0\.0*1)(?: (\D.*))?", text):
        times, rest = float(number[1]), number[2] or ""
    else:
        times, rest = _times(text, bool(units))
    if not rest.strip():
        return times
    sizes = [size for spelling, size in units.values() if re.fullmatch(spelling, rest.strip())]
    return times * sizes[0] / units[own][1] if sizes else None


def unit_choices(column: str, kind: Kind) -> list[str]:
    return [*_units_of(column, kind)[0], "1", "1000"]
