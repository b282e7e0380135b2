"""Finding rows by a key of text, such as an area's id, several times faster than a join or a cast to an Enum does.

Each row of the table is entered in an array, at a slot that the hash of its key gives. A wanted key looks in its own
slot, and is compared with the key of the row that it finds there, so no answer rests on a hash. The one row in ten
that lost its slot to another is looked for in the same way with another hash, until so few are left that a join is
quicker.
"""

from collections.abc import Sequence
from functools import reduce
from operator import and_, eq, xor
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Rows = NDArray[np.int32]

ABSENT = -1
_FEW_ROWS = 15_000
_MOST_HASHES = 3
_ROWS_AT_ONCE = 2**16  # so that the same working memory serves again


def positions(wanted: pl.Series, among: pl.Series) -> Rows:
    """Where each value stands among others that are all different, or ABSENT."""
    if wanted.equals(among, null_equal=False):
        return np.arange(len(among), dtype=np.int32)
    return _rows(wanted.cast(among.dtype).to_frame("key"), among.rechunk().to_frame("key"))


def look_up(rows: pl.DataFrame, table: pl.DataFrame, on: str | Sequence[str] = "area_id") -> pl.DataFrame:
    """A left join, to a table that has each key at most once and shares no other column with the rows."""
    keys = [on] if isinstance(on, str) else list(on)
    wanted = pl.DataFrame([rows[key].cast(table[key].dtype) for key in keys])
    if wanted.equals(table[keys], null_equal=False):
        return rows.hstack(table.drop(keys))
    if rows.is_empty():
        table = table.clear()
    elif table.height > 2 * rows.height:
        table = table.filter(_may_be_wanted(wanted, table[keys]))
    table = table.rechunk()
    found = null_if_absent(_rows(wanted, table[keys]))
    return rows.hstack([column.gather(found) for column in table.drop(keys)])


def null_if_absent(found: Rows) -> pl.Series:
    return pl.Series(found).cast(pl.UInt32, strict=False)


def one_of_each(rows: pl.DataFrame, keep: Literal["first", "last"] = "first") -> pl.DataFrame:
    """One row for each `area_id` that is not null. Usually that is every row, which the hashes show."""
    rows = rows.drop_nulls("area_id")
    if np.diff(np.sort(rows["area_id"].hash().to_numpy())).all():
        return rows
    return rows.unique("area_id", keep=keep, maintain_order=True)


def _rows(wanted: pl.DataFrame, among: pl.DataFrame, seed: int = 0) -> Rows:
    if wanted.is_empty() or among.is_empty():
        return np.full(wanted.height, ABSENT, np.int32)
    if wanted.height + among.height < _FEW_ROWS or seed == _MOST_HASHES:
        numbered = among.with_row_index("found at").unique(among.columns, keep="first")
        joined = wanted.join(numbered, on=among.columns, how="left", maintain_order="left")
        return joined["found at"].cast(pl.Int32).fill_null(ABSENT).to_numpy(writable=True)
    slots, every = _slots(4 * among.height), np.arange(among.height, dtype=np.int32)
    own_slot = _slot_of(among, slots, seed)
    row_in = np.zeros(slots, np.int32)  # an empty slot holds the first row, which the comparison then refuses
    row_in[own_slot] = every
    found = _in_slots(row_in, wanted, seed)

    is_missed = ~_are_equal(wanted, among[pl.Series(found.view(np.uint32))])
    displaced = every[row_in.take(own_slot) != every]
    again = _rows(wanted.filter(is_missed), among[displaced], seed + 1)
    found[is_missed.to_numpy()] = np.append(displaced, ABSENT)[again]
    return found


def _may_be_wanted(wanted: pl.DataFrame, among: pl.DataFrame) -> pl.Series:
    """True for the rows of `among` that are wanted, and for a few others."""
    slots = _slots(16 * wanted.height)
    is_wanted = np.zeros(slots, bool)
    is_wanted[_slot_of(wanted, slots, _MOST_HASHES)] = True
    return pl.Series(_in_slots(is_wanted, among, _MOST_HASHES))


def _in_slots(entries: NDArray[Any], keys: pl.DataFrame, seed: int) -> NDArray[Any]:
    """What each key finds in its slot."""
    return np.concatenate(
        [entries.take(_slot_of(some, len(entries), seed)) for some in keys.iter_slices(_ROWS_AT_ONCE)]
    )


def _slot_of(keys: pl.DataFrame, slots: int, seed: int) -> NDArray[np.int64]:
    hashes = reduce(xor, (column.hash(seed * keys.width + place) for place, column in enumerate(keys)))
    return (hashes & (slots - 1)).to_numpy().view(np.int64)


def _slots(least: int) -> int:
    """A power of two, so that the last bits of a hash give a slot."""
    return 1 << least.bit_length()


def _are_equal(these: pl.DataFrame, those: pl.DataFrame) -> pl.Series:
    """Row by row. As in a join, null equals nothing."""
    return reduce(and_, map(eq, these, those)).fill_null(False)
