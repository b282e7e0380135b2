"""Numbers as people write them. The decimal mark is decided for each column, from all of its values."""

from dataclasses import dataclass

import polars as pl

from fibreplan.scenario.kinds import Kind
from fibreplan.storage.arrays import EXACT

DASHES = ("-", "–", "—", "−", "--")
# In lower case.
MISSING = (
    *DASHES,
    *("na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "-nan", "null", "<null>", "(null)", "none", "nil", "\\n"),
    *(".", "..", "...", "?", ":", "unknown", "missing", "(blank)"),
    *("nd", "n.d.", "n/d", "k.a.", "#nv", "#n/b", "n.v.t."),
)
UNITS = {"m": "m", "ha": "ha", "km2": "km2|km²", "mbps": "Mbps|Mb/s|Mbit/s"}  # by the end of a column's name
MARKS = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Numbers:
    """A column's values, null where a cell is missing or not a number."""

    values: pl.Series
    mark: str | None = None  # the decimal mark, if the column or the scenario shows it
    other_reading: pl.Series | None = None  # under a decimal comma, when nothing shows which mark is meant


def parse_numbers(cells: pl.Series, kind: Kind, stated: str | None) -> Numbers:
    """Read a column of text. `stated` is the scenario's decimal mark, which settles what the values leave open."""
    if cells.dtype != pl.String:
        return Numbers(cells.cast(pl.Float64).fill_nan(None))
    if kind is Kind.SHARE and (percent := cells.str.ends_with("%").fill_null(False)).any():
        numbers = parse_numbers(cells.str.replace(r"\s*%$", ""), kind, stated)
        per = 1 + 99 * percent.cast(pl.Float64)
        other = None if numbers.other_reading is None else numbers.other_reading / per
        return Numbers(numbers.values / per, numbers.mark, other)
    if cells.str.contains(r"^(\x00|-?[0-9]+$)").all():
        return Numbers(cells.str.strip_prefix(EXACT).cast(pl.Float64, strict=False))

    if stated != "," and _has_plain_points(cells, kind):
        return Numbers(cells.cast(pl.Float64), ".")

    unit = UNITS.get(cells.name.split("_")[-1])
    text = cells.to_frame("text").with_columns(tidy=_tidied(pl.col("text"), kind, unit))
    point, comma = (text.select(_read(mark, kind)).to_series() for mark in MARKS)
    proofs = {".": _only(point, comma, kind), ",": _only(comma, point, kind)}
    open_values = (point != comma).fill_null(False)
    proved = [mark for mark in MARKS if proofs[mark]]
    if stated and (open_values.any() or len(proved) != 1):
        mark = stated
    elif proved:
        mark = max(proved, key=lambda mark: proofs[mark])
    elif not open_values.any():
        return Numbers(point.fill_null(comma))
    elif _must_be_thousands(text["tidy"], open_values, kind):
        return Numbers(
            pl.select(pl.max_horizontal(point.abs(), comma.abs()) * point.fill_null(comma).sign()).to_series()
        )
    else:
        return Numbers(point, other_reading=comma)
    if len(proved) > 1 and not stated and open_values.any():
        return Numbers(point.fill_null(comma), other_reading=comma)
    return Numbers(point if mark == "." else comma, mark)


def _has_plain_points(cells: pl.Series, kind: Kind) -> bool:
    """Whether a program wrote the column, with decimal points that cannot mark thousands."""
    if kind.is_whole or not cells.str.contains(r"^-?[0-9]+(\.[0-9]+)?$").all():
        return False
    return cells.head(1_000).str.contains(r"\.([0-9]{1,2}|[0-9]{4,})$").any()


def _tidied(text: pl.Expr, kind: Kind, unit: str | None) -> pl.Expr:
    """Without a currency sign or the column's own unit, with a plain minus, and with _ for a space or apostrophe."""
    text = text.str.replace_many(list("０１２３４５６７８９．，－"), list("0123456789.,-"))
    text = text.str.replace(rf"(\d)\s*({unit})$", "$1") if unit else text
    text = text.str.replace(r'^="(.*)"$', "$1").str.replace_all(r"^[€$£]\s*|\s*[€$£°]$|^'", "")
    text = text.str.replace(r"^[−–]", "-").str.replace(r"[.,]-$", "").str.replace_all(r"[\p{Zs}'’]", "_")
    return text if kind not in (Kind.COUNT, Kind.ESTIMATED_COUNT) else text.replace(DASHES, "0")


def _read(mark: str, kind: Kind) -> pl.Expr:
    """The values under one decimal mark."""
    decimal, thousands = (r"\.", ",") if mark == "." else (",", r"\.")
    wholes = [r"\d*", r"[1-9]\d?\d?(_\d\d\d)+"]
    if kind not in (Kind.DEGREES, Kind.SHARE):
        wholes += [rf"[1-9]\d?\d?({thousands}\d\d\d)+"]
        wholes += [r"[1-9]\d?(,\d\d)+,\d\d\d"] * (mark == ".")  # lakhs and crores
    pattern = rf"^(?i)[+-]?(({'|'.join(wholes)})({decimal}\d*)?|\d*({decimal}\d*)?e[+-]?\d+|inf|infinity)$"
    tidy, text = pl.col("tidy"), pl.col("text")
    digits = tidy.str.replace_all(f"{thousands}|_", "").str.replace(",", ".", literal=True)
    written = pl.when(text.str.starts_with(EXACT)).then(text.str.strip_prefix(EXACT))
    return written.when(tidy.str.contains(pattern)).then(digits).cast(pl.Float64, strict=False)


def _only(reading: pl.Series, other: pl.Series, kind: Kind) -> int:
    """How many values make sense under one mark alone. A stray fraction in a count is a slip and shows nothing."""
    alone = reading.filter(other.is_null()).drop_nulls()
    is_no_stray = alone.len() > 1 or (alone >= 1_000).any()  # as 7012.400 among 361.184 and 153.021
    slips = kind.is_whole and not (kind is Kind.COUNT and has_fractions_throughout(reading) and is_no_stray)
    return int((alone % 1 == 0).sum()) if slips else alone.len()


def has_fractions_throughout(values: pl.Series) -> bool:
    """Whether a column of counts holds weighted estimates, and not a slip or two."""
    counted = values.filter(values.is_finite() & (values != 0))
    fractions = int(((counted - counted.round()).abs() > 1e-9).sum())
    return fractions >= max(min(2, counted.len()), counted.len() / 5, 1)


def _must_be_thousands(tidy: pl.Series, open_values: pl.Series, kind: Kind) -> bool:
    """Whether 1,250 cannot be a fraction, in a column where nothing else shows the decimal mark."""
    has_plain_numbers = tidy.str.contains(r"^[1-9][0-9]*$").any()
    written = tidy.filter(open_values)
    if kind is Kind.ESTIMATED_COUNT:  # real fractions would not all have three digits, nor end in a zero
        return has_plain_numbers and (written.n_unique() >= 3 or written.str.ends_with("0").any())
    return kind.is_whole and (has_plain_numbers or not written.str.ends_with("000").all())
