"""Totals that the table's other columns, or the form of its ids, give away, in whatever order the rows stand."""

import re
from collections.abc import Iterator
from math import prod

import numpy as np
import polars as pl

from fibreplan.reading.cells import FILLED
from fibreplan.reading.totals.chance import (
    SIZE_AGREES,
    Amounts,
    Suspicion,
    near_misses,
    sizes_agree,
    slack,
    too_many_matches,
)
from fibreplan.reading.totals.runs import MOST_LEVELS
from fibreplan.text.messages import quoted

_MOST_KINDS = 12
_LEVEL = r"(?i)level|niveau|nivel|livello|ebene|sumlev|soort.?regio"
_KIND = r"(?i)typ|kind|soort|scale|class|categor"
_AS_LARGE = "as large as the smaller rows together"
_NEARLY = 0.03  # small areas often have their figures withheld
_ROUGHLY = 0.25  # kinds whose sizes differ by more are different places


def levels(amounts: Amounts, rows: pl.DataFrame, columns: dict[str, pl.Series], id_header: str) -> Iterator[Suspicion]:
    """Kinds of row, of which a few large ones hold as many premises as the many small ones."""
    for header, cells in columns.items():
        if cells.head(200).n_unique() <= _MOST_KINDS:
            odds = 1e-3 if re.search(_LEVEL, header) else 1.0 if re.search(_KIND, header) else None
            yield _equal_kinds(amounts, cells, odds, header, "")
            yield _equal_kinds(amounts, cells.is_null(), 1.0)
    ids = rows["area_id"]
    yield _equal_kinds(amounts, ids.str.extract(r"^(\pL*)").fill_null(""), 1.0, id_header, "*")
    zeros = ids.str.extract(r"(0*)$").str.len_chars()
    for kinds in (ids.str.len_chars(), ids.str.count_matches(r"[^\pL\d]"), zeros // 2, rows[FILLED], rows["called"]):
        yield _equal_kinds(amounts, kinds, 1.0)


def _equal_kinds(amounts: Amounts, kinds: pl.Series, odds: float | None, header: str = "", end: str = "") -> Suspicion:
    """`odds` is None for a column that may well have been made to share out the premises equally."""
    names = kinds.unique(maintain_order=True)
    if not 1 < names.len() <= _MOST_KINDS:
        return Suspicion()
    codes = sum(number * kinds.eq_missing(name).to_numpy() for number, name in enumerate(names))
    counts, sums = np.bincount(codes), np.bincount(codes, amounts.values)
    sizes = None if amounts.sizes is None else np.bincount(codes, amounts.sizes)
    finest, grain = int(np.argmax(counts)), float(np.median(amounts.grains))
    off = np.abs(sums - sums[finest])
    rounded = off <= slack(counts + counts[finest])
    as_large = (1.2 * counts <= counts[finest]) & (off <= _NEARLY * sums[finest])
    if odds is None and amounts.sizes is not None and sizes is not None and amounts.sizes.all():
        as_large &= np.abs(sizes - sizes[finest]) <= _ROUGHLY * sizes[finest]
    coarser = np.flatnonzero(as_large)
    if not len(coarser) or (odds is None and sums[coarser].sum() + sums[finest] < sums.sum() / 2):
        return Suspicion()

    def chance_of(kind: int) -> float:
        by_design = odds is None and (off[kind] > 0 or 1.5 * counts[kind] > counts[finest])
        scale = sums[finest] / (counts[finest] if by_design else 1)
        also = sizes is not None and sizes_agree(sizes[kind], sizes[finest], 1)
        far_fewer = odds is not None and 2 * counts[kind] <= counts[finest] and rounded[kind] and scale > 500 * grain
        return min(1, (2 * off[kind] + grain) / scale) * (SIZE_AGREES if also else 1) * (0.1 if far_fewer else 1)

    chance = prod(map(chance_of, coarser.tolist())) * (odds or 1) * (len(counts) - 1)
    complete = len(coarser) == len(counts) - 1 and bool(rounded.all())
    choice = f"{{{quoted(header)}: {quoted(f'{names[finest]}{end}')}}}" if header and names[finest] else ""
    return Suspicion(chance, np.flatnonzero(np.isin(codes, coarser)), _AS_LARGE, complete, choice)


def largest_rows(amounts: Amounts, count: int = 2) -> Suspicion:
    """The few largest rows, if they hold one in `count` of the premises, as the top one of so many levels would."""
    order = np.argsort(-amounts.values, kind="stable")[: min(len(amounts.values) // 2, _MOST_KINDS)]
    offs = np.abs(np.cumsum(amounts.values[order]) - amounts.values.sum() / count)
    last = int(np.argmin(offs)) if len(order) else 0
    top, off = order[: last + 1], offs[last] if last else np.inf
    if off > slack(len(amounts.values)) / count:
        return Suspicion()
    chance = 3 * (2 * off + amounts.grains.min()) / amounts.values[top[-1]]
    if amounts.sizes is not None:
        chance *= SIZE_AGREES if sizes_agree(amounts.sizes[top].sum(), amounts.sizes.sum() / count, len(top)) else 10
    return Suspicion(min(1, chance), np.sort(top), _AS_LARGE)


def families(amounts: Amounts, rows: pl.DataFrame, columns: dict[str, pl.Series]) -> Iterator[Suspicion]:
    """Rows that equal the sum of those that name them, that extend their id, or that share a value with them."""
    ids = rows["area_id"]
    labels = [ids, *([rows["name"]] if "name" in rows else [])]
    for header, cells in columns.items():
        if not 1 < (kinds := cells.n_unique()) <= 0.8 * cells.len():
            continue
        if kinds <= cells.len() / 3:
            yield from _judged(
                amounts, _largest_of_each(amounts, cells), f"the sum of the other rows with that {quoted(header)}", 1
            )
        for label in labels:
            if not label.is_in(cells.implode()).any():
                continue
            yield from _judged(
                amounts,
                _named_by(amounts, label, cells),
                f"the sum of the rows that name them under {quoted(header)}",
                0.1,
            )
    digits = ids.str.replace(r"^\pL+", "")
    if (highest := digits.cast(pl.Int64, strict=False).max()) is not None and digits.n_unique() > 0.8 * highest:  # type: ignore[operator]
        return  # numbered one by one
    for codes in (ids, digits, digits.str.strip_chars_end("0")):
        lengths = codes.str.len_chars().drop_nulls().unique().sort()
        if 1 < lengths.len() <= _MOST_KINDS:
            found = [_named_by(amounts, codes, codes.str.head(length)) for length in lengths[:-1] if length]
            if found:
                yield from _judged(amounts, pl.concat(found), "the sum of the rows whose ids extend theirs", 0.2)


def _members(amounts: Amounts, key: pl.Series) -> pl.DataFrame:
    size = np.zeros(key.len()) if amounts.sizes is None else amounts.sizes
    return pl.DataFrame({"key": key, "sum": amounts.values, "size": size, "grain": amounts.grains}).with_row_index("at")


def _named_by(amounts: Amounts, labels: pl.Series, parents: pl.Series) -> pl.DataFrame:
    """For each row whose label others give as their parent: the sums of those others."""
    own = _members(amounts, labels).select("at", "key").filter(pl.col("key").is_in(parents.drop_nulls().implode()))
    members = _members(amounts, parents).filter(parents.ne_missing(labels) & pl.col("key").is_in(own["key"].implode()))
    sums = members.group_by("key").agg(pl.col("sum", "size").sum(), pl.col("grain").min(), count=pl.len())
    return own.join(sums, on="key", maintain_order="left").drop("key")


def _largest_of_each(amounts: Amounts, keys: pl.Series) -> pl.DataFrame:
    """For the largest row of each group: the sums of the others."""
    top = pl.col("sum").arg_max()
    rest = [pl.col(name).sum() - pl.col(name).get(top) for name in ("sum", "size")]
    groups = _members(amounts, keys).drop_nulls("key").group_by("key", maintain_order=True)
    largest = groups.agg(pl.col("at").get(top), *rest, pl.col("grain").min(), count=pl.len() - 1)
    return largest.filter(pl.col("count") > 1)


def _judged(amounts: Amounts, sums: pl.DataFrame, relation: str, odds: float) -> Iterator[Suspicion]:
    if sums.is_empty():
        return
    at, total, count, grain = (sums[name].to_numpy() for name in ("at", "sum", "count", "grain"))
    values, is_new = amounts.values[at], pl.Series(amounts.values[at]).is_first_distinct().to_numpy()
    for deepest in (1, MOST_LEVELS):  # the rows under a province can be its towns and their wards
        below = np.clip(np.round(total / values), 1, np.minimum(deepest, np.maximum(count // 2, 1)))
        off, scale = np.abs(total - below * values), np.maximum(values, total / below) / (1 if deepest == 1 else 2)
        agree = []
        if amounts.sizes is not None:
            agree = [(SIZE_AGREES, sizes_agree(below * amounts.sizes[at], sums["size"].to_numpy(), count))]
        for allowed in (np.zeros(len(at)), np.floor(below * slack(count))):
            chances = np.minimum((2 * allowed + grain) / scale, 1)
            order = np.argsort(chances, kind="stable")
            chances = chances + near_misses(off, allowed, grain)
            for factor, also in [(1.0, count > 1), *agree]:
                chance, found = too_many_matches(
                    chances * factor, (off <= allowed) & also & is_new & (count > 1), order
                )
                yield Suspicion(chance * (odds if len(found) else 1), np.sort(at[found]).astype(np.int64), relation)
