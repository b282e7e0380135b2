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
    fitted = (_fitted(row, width) for row in rows)
    frames, done = [], 0
    while True:
        batch = list(islice(fitted, _CELLS_AT_ONCE // width))
        check_rows(findings.file, done + len(batch), request)
        fix = "Leave out the columns that are not needed."
        limits.check_limit(findings.file, (done + len(batch)) * width, limits.CELLS, "cells", fix)
        frames.append(_frame(batch, header_row + done + 1, width, positions))
        done += len(batch)
        if not batch:
            return pl.concat(frames, rechunk=True)


def _fitted(row: Sequence[str], width: int) -> tuple[Sequence[str], int, bool]:
    if len(row) == width:
        return row, width, False
    return [*row[:width], *[""] * (width - len(row))], len(row), any(cell.strip() for cell in row[width:])


def _frame(
    batch: list[tuple[Sequence[str], int, bool]], first_row: int, width: int, positions: dict[str, int]
) -> pl.DataFrame:
    flat = pl.DataFrame({"cell": [cell for row, _, _ in batch for cell in row]}, {"cell": pl.String})
    cells = flat.select(trimmed(pl.col("cell"))).to_series()
    present = cells.is_not_null().to_numpy().reshape(-1, width)
    rows = pl.int_range(len(batch), eager=True)
    frame = pl.DataFrame(
        {column: cells.gather_every(width, index) for column, index in positions.items()}
        | {
            ROW: rows + first_row,
            FIRST: cells.gather(rows * width + pl.Series(present.argmax(axis=1))).str.strip_prefix(EXACT),
            FILLED: pl.Series(present.sum(axis=1), dtype=pl.Int32),
            WIDTH: pl.Series([count for _, count, _ in batch], dtype=pl.Int32),
            OVERFLOWS: pl.Series([overflows for _, _, overflows in batch], dtype=pl.Boolean),
            ENDS_EMPTY: pl.Series(~present[:, -1]),
        }
    )
    return frame.filter(pl.col(FILLED) > 0)
