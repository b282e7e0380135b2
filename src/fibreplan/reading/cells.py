"""Rows of text, from a delimited file or a sheet, as a frame of the columns that we want."""

from collections.abc import Iterator, Sequence
from itertools import islice

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Request, match_columns

# Beside the wanted columns, a frame of cells says of each whole row:
FIRST = "first cell"  # its first cell that is not empty
FILLED = "cells filled"
WIDTH = "cells"  # counting the empty ones
OVERFLOWS = "overflows"  # whether something stands to the right of the header
ENDS_EMPTY = "ends empty"  # whether the header's last column is empty

# Before the text of a cell that a workbook holds as a number, so that no decimal mark has to be decided for it.
EXACT = "\0"
_PADDING = " \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_CELLS_AT_ONCE = 200_000


def trimmed(text: pl.Expr) -> pl.Expr:
    """Text without padding, and null if nothing is left."""
    bare = text.str.strip_chars(_PADDING)
    return pl.when(bare != "").then(bare)


def check_rows(file: str, rows: int, request: Request) -> None:
    limits.check_limit(file, rows, request.most_rows, "rows", "Plan it in parts, such as by region.")


def collect_cells(
    header: Sequence[str], header_row: int, rows: Iterator[Sequence[str]], request: Request, findings: Findings
) -> pl.DataFrame:
    """The rows below a header, without the blank ones."""
    if not any(header):
        raise InputError(f"{findings.file}: has no header in its first {limits.HEADER_ROW} rows, or is empty.")
    limits.check_limit(findings.file, len(header), limits.COLUMNS, "columns", "Leave out those that are not needed.")
    positions = match_columns([cell.removeprefix(EXACT) for cell in header], request, findings)
    width = len(header)
    frames, done = [], 0
    while True:
        cells, widths, overflows = _flattened(islice(rows, _CELLS_AT_ONCE // width), width)
        frames.append(_frame(cells, width, positions, widths, overflows, header_row + done + 1))
        done += len(widths)
        check_rows(findings.file, done, request)
        limits.check_limit(findings.file, done * width, limits.CELLS, "cells", "Leave out the columns not needed.")
        if not widths:
            return pl.concat(frames, rechunk=True)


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


def _frame(
    flat: list[str], width: int, positions: dict[str, int], widths: list[int], overflows: list[bool], first_row: int
) -> pl.DataFrame:
    cells = pl.DataFrame({"cell": flat}, {"cell": pl.String}).select(trimmed(pl.col("cell"))).to_series()
    present = cells.is_not_null().to_numpy().reshape(-1, width)
    rows = pl.int_range(len(widths), eager=True)
    frame = pl.DataFrame(
        {column: cells.gather_every(width, index) for column, index in positions.items()}
        | {
            ROW: rows + first_row,
            FIRST: cells.gather(rows * width + pl.Series(present.argmax(axis=1))).str.strip_prefix(EXACT),
            FILLED: pl.Series(present.sum(axis=1), dtype=pl.Int32),
            WIDTH: pl.Series(widths, dtype=pl.Int32),
            OVERFLOWS: pl.Series(overflows, dtype=pl.Boolean),
            ENDS_EMPTY: pl.Series(~present[:, -1]),
        }
    )
    return frame.filter(pl.col(FILLED) > 0)
