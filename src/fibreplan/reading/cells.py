"""Rows of text, from a delimited file or a sheet, as a frame of the columns that we want."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Header, match_columns
from fibreplan.reading.request import THEIRS, Request
from fibreplan.storage.arrays import EXACT

# Beside the wanted columns, a frame of cells says of each whole row:
FIRST = "first cell"  # its first cell that is not empty
FILLED = "cells filled"
WIDTH = "cells"  # counting the empty ones
OVERFLOWS = "overflows"  # whether something stands to the right of the header
ENDS_EMPTY = "ends empty"  # whether the header's last column is empty

# In place of a workbook's cell:
UNCALCULATED = "#UNCALCULATED"  # a formula without a result
MERGED = "#MERGED"  # an amount that is merged with the row above, and would else count twice

_PADDING = " \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Cells:
    """What a file of any format holds."""

    frame: pl.DataFrame
    header: Header
    delimiter: str | None = None
    ends_in_line_break: bool = True
    crs: str | None = None  # of its geometry, if it says so
    stored: Callable[[], Any] | None = None  # all of it as pandas reads it, if it stores the types of its columns


def trimmed(text: pl.Expr) -> pl.Expr:
    """Text without padding, and null if nothing is left."""
    bare = text.str.strip_chars(_PADDING)
    return pl.when(bare != "").then(bare)


def exact_text(values: pl.Series) -> pl.Series:
    """Stored numbers as the text of cells: 1001.0 is the id 1001."""
    return EXACT + plain_text(values) if values.dtype.is_numeric() else values.cast(pl.String)


def plain_text(values: pl.Series) -> pl.Series:
    """Any cells as they would be shown."""
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if values.dtype == pl.String and values.str.starts_with(EXACT).any():
        return values.str.strip_prefix(EXACT)
    return values.cast(pl.String)


def id_forms(ids: pl.Series) -> pl.Series:
    """What ids of one kind share: North Coast is `a`, and both K1 and WK0301 are `a9`."""
    return ids.str.replace_all(r"\pL[\pL\W]*", "a").str.replace_all(r"\d+", "9")


def check_rows(file: str, rows: int, request: Request) -> None:
    limits.check_limit(file, rows, limits.most_rows(request.role), "rows", "Plan it in parts, such as by region.")


class Collector:
    """Gathers the rows below a header, without the blank ones."""

    def __init__(self, header: Header, request: Request, findings: Findings) -> None:
        self.file, self.request, self.width = findings.file, request, len(header.words)
        if not any(header.words):
            raise InputError(f"{self.file}: has no header in its first {limits.HEADER_ROW} rows, or is empty.")
        limits.check_limit(self.file, self.width, limits.COLUMNS, "columns")
        self.positions = match_columns(header, request, findings)
        self.header_row, self.done = header.row, 0
        self.frames: list[pl.DataFrame] = []

    def add_block(self, block: pl.DataFrame) -> None:
        """Rows that each have as many cells as the header."""
        bare = block.select(trimmed(pl.col(name)).alias(name) for name in block.columns)
        about = bare.select(
            pl.coalesce(pl.all()).alias(FIRST),
            pl.sum_horizontal(pl.all().is_not_null()).cast(pl.Int32).alias(FILLED),
            pl.lit(self.width, pl.Int32).alias(WIDTH),
            pl.lit(False).alias(OVERFLOWS),
            pl.last().is_null().alias(ENDS_EMPTY),
        )
        self._add(block.to_series, bare.to_series, about)

    def add_rows(self, rows: Iterator[Sequence[str]]) -> None:
        width = self.width
        while True:
            flat, widths, overflows = _flattened(islice(rows, _CELLS_AT_ONCE // width), width)
            self._add_flat(pl.Series("cell", flat, pl.String), widths, overflows)
            if not widths:
                return

    def frame(self) -> pl.DataFrame:
        return pl.concat(self.frames, rechunk=self.done < 1_000_000)

    def _add_flat(self, cells: pl.Series, widths: list[int], overflows: list[bool]) -> None:
        width, bare = self.width, cells.to_frame().select(trimmed(pl.col("cell"))).to_series()
        present = bare.is_not_null().to_numpy().reshape(-1, width)
        firsts = pl.int_range(len(widths), eager=True) * width + pl.Series(present.argmax(axis=1))
        about = {
            FIRST: bare.gather(firsts).str.strip_prefix(EXACT),
            FILLED: pl.Series(present.sum(axis=1), dtype=pl.Int32),
            WIDTH: pl.Series(widths, dtype=pl.Int32),
            OVERFLOWS: pl.Series(overflows, dtype=pl.Boolean),
            ENDS_EMPTY: pl.Series(~present[:, -1]),
        }
        self._add(
            lambda at: cells.gather_every(width, at), lambda at: bare.gather_every(width, at), pl.DataFrame(about)
        )

    def _add(self, whole: Callable[[int], pl.Series], bare: Callable[[int], pl.Series], about: pl.DataFrame) -> None:
        first = self.header_row + self.done + 1
        self.done += about.height
        check_rows(self.file, self.done, self.request)
        if self.request.role not in ("addresses", "streets"):
            limits.check_limit(self.file, self.done * self.width, limits.CELLS, "cells")
        columns = {name: (whole if name.startswith(THEIRS) else bare)(at) for name, at in self.positions.items()}
        frame = pl.DataFrame(columns | {ROW: pl.int_range(first, first + about.height, eager=True)}).hstack(about)
        self.frames.append(frame.filter(pl.col(FILLED) > 0))


def _flattened(rows: Iterator[Sequence[str]], width: int) -> tuple[list[str], list[int], list[bool]]:
    """All cells in one list, `width` to a row; how many each row had; and whether any were cut off."""
    cells: list[str] = []
    widths, overflows = [], []
    for row in rows:
        count = len(row)
        cells += row if count == width else [*row[:width], *[""] * (width - count)]
        widths.append(count)
        overflows.append(count > width and any(cell.strip() for cell in row[width:]))
    return cells, widths, overflows
