"""What is wrong or doubtful in a table, by file, row and column."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import polars as pl

from fibreplan.case import FINDINGS
from fibreplan.errors import InputError
from fibreplan.text.figures import counted
from fibreplan.text.messages import listing, quoted

ROW = "row"
WHOLE_ROW = ""  # as a column: the cells of this row are out of place
MOST_LISTED = 50


class InvalidInputError(InputError):
    """The tables have errors. `findings` lists them all, with the warnings."""

    def __init__(self, findings: pl.DataFrame) -> None:
        errors = findings.filter(severity="error")
        # Shared out over the columns, so that one broken column doesn't hide the others.
        turn = pl.int_range(pl.len()).over("file", "column").rank("ordinal")
        lines = describe(errors.filter(turn <= MOST_LISTED))
        if errors.height > MOST_LISTED:
            lines.append(f"And {counted(errors.height - MOST_LISTED, 'more error')}: `fibreplan validate` lists all.")
        super().__init__("\n".join(lines))
        self.findings = findings

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


def describe(findings: pl.DataFrame) -> list[str]:
    """A line for each finding: `areas.csv, row 41, premises: "12o" is not a number.`"""
    place = pl.concat_str("file", pl.format("row {}", ROW), "column", separator=", ", ignore_nulls=True)
    lines = findings.select(pl.concat_str(place, "message", separator=": ")).to_series()
    return lines.str.replace_all(r"\p{Cc}", " ").to_list()


class Findings:
    """Collects the findings about one table.

    Callers name columns as we do and number rows through the whole table. `frame` gives them as the user sees them.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.headers: dict[str, str] = {}  # the file's own name for each of our columns that it has
        self.parts: list[tuple[str, int]] = []  # of a folder: each part, and how many rows come before it
        self.others: list[Findings] = []  # about the files that are read with this one
        self._joined: dict[str, tuple[Findings, pl.DataFrame]] = {}  # by column: its file, and our rows beside its rows
        self._notes = [FINDINGS.to_frame()]
        self._noted: set[tuple[object, ...]] = set()
        self._of_rows = [FINDINGS.to_frame()]

    def note(self, severity: str, message: str, column: str | None = None, row: int | None = None) -> None:
        """A finding about the file or a column as a whole. It is kept once, however often it is made."""
        finding = (severity, None, row, column, None, message)
        if finding not in self._noted:
            self._noted.add(finding)
            self._notes.append(pl.DataFrame([finding], FINDINGS, orient="row"))

    def errors(self, rows: pl.DataFrame, column: str | None, message: str | Callable[..., str], *values: str) -> None:
        """An error for each of `rows`. A function as `message` is given the row's `values`."""
        if rows.is_empty():
            return
        if isinstance(message, str):
            messages = [message] * rows.height
        else:
            worded = cache(message)
            messages = [worded(*row) for row in rows.select(values).iter_rows()]
        found = rows.select(
            severity=pl.lit("error"),
            file=None,
            row=ROW if ROW in rows else None,
            column=pl.lit(column),
            area_id="area_id" if "area_id" in rows else None,
            message=pl.Series(messages),
        )
        self._of_rows.append(found.cast(FINDINGS))

    def warning(self, rows: pl.DataFrame, column: str | None, message: str) -> None:
        """One warning for all of `rows`, placed at the first."""
        if rows.is_empty():
            return
        if rows.height > 1:
            others = listing([self._place_of(row, column) for row in rows[ROW].slice(1, 8)])
            message += f" Also in {'row' if rows.height == 2 else 'rows'} {others}"
            message += f" and {rows.height - 9:,} more." if rows.height > 9 else "."
        area = rows["area_id"][0] if "area_id" in rows and rows.height == 1 else None
        finding = ("warning", None, rows[ROW][0], column, area, message)
        self._notes.append(pl.DataFrame([finding], FINDINGS, orient="row"))

    def place(self, row: int) -> str:
        """A row's number as the user sees it, with its part if there are several."""
        return next((f"{row - before} of {part}" for part, before in reversed(self.parts) if before < row), str(row))

    def _place_of(self, row: int, column: str | None) -> str:
        if column in self._joined:
            other, rows = self._joined[column]
            return next(map(other.place, rows.filter(pl.col(ROW) == row)["theirs"]), f"{row} of {self.file}")
        return self.place(row)

    def adopt(self, other: "Findings", columns: list[str], rows: pl.DataFrame) -> None:
        """Take columns from another file. `rows` pairs our rows with `theirs`, and only those rows' errors count."""
        errors = other.row_errors().rename({ROW: "theirs"}).join(rows, on="theirs")
        errors = errors.with_columns(pl.col("column").replace(WHOLE_ROW, columns[0]))
        self._of_rows.append(errors.filter(pl.col("column").is_in(columns)).select(FINDINGS.names()))
        other.withdraw(pl.col(ROW).is_not_null())
        self.others.append(other)
        self._joined |= dict.fromkeys(columns, (other, rows))
        self.headers |= {column: other.headers[column] for column in columns if column in other.headers}

    def has_errors(self, column: str) -> bool:
        """Whether the column as a whole has been refused."""
        return not pl.concat(self._notes).filter(severity="error", column=column).is_empty()

    def row_errors(self) -> pl.DataFrame:
        """The errors of single rows: one to a cell, and none for the cells of a row that is broken as a whole."""
        found, whole = pl.concat(self._of_rows), pl.col("column").eq_missing(WHOLE_ROW)
        broken = pl.concat([found, *self._notes]).filter(whole)[ROW]
        first = pl.struct(ROW, pl.coalesce("column", "message")).is_first_distinct()
        in_broken_row = pl.col(ROW).is_in(broken.implode())
        return found.filter(pl.col(ROW).is_null() | whole | (first & ~in_broken_row))

    def withdraw(self, which: pl.Expr) -> None:
        """Forget the errors of rows that are set aside."""
        self._of_rows = [self.row_errors().filter(~which.fill_null(False))]

    def frame(self) -> pl.DataFrame:
        own = self.as_seen(pl.concat([*self._notes, self.row_errors()]).sort(ROW, maintain_order=True))
        return pl.concat([own, *(other.frame() for other in self.others)])

    def as_seen(self, found: pl.DataFrame) -> pl.DataFrame:
        """Findings with the user's own files, rows and headers."""
        seen = self._as_seen_here(found)
        for column, (other, rows) in self._joined.items():
            theirs = found.select(ROW).join(rows, on=ROW, how="left", maintain_order="left")["theirs"]
            there, is_there = (
                other.as_seen(found.with_columns(row=theirs)),
                theirs.is_not_null() & (found["column"] == column),
            )
            seen = seen.with_columns(
                pl.when(is_there).then(there[key]).otherwise(key).alias(key) for key in ("file", ROW)
            )
        return seen

    def _as_seen_here(self, found: pl.DataFrame) -> pl.DataFrame:
        found = found.with_columns(pl.col("column").replace({**self.headers, WHOLE_ROW: None}), file=pl.lit(self.file))
        if not self.parts:
            return found
        names, before = (pl.Series(values) for values in zip(*self.parts, strict=True))
        part = before.search_sorted(found[ROW].fill_null(1), side="left") - 1
        file = pl.when(pl.col(ROW).is_null()).then("file").otherwise(names.gather(part))
        return found.with_columns(file=file, row=pl.col(ROW) - before.gather(part))


def gather(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """All findings, errors first. Raises InvalidInputError if there is an error."""
    found = pl.concat([FINDINGS.to_frame(), *findings]).sort("severity", maintain_order=True)
    if (found["severity"] == "error").any():
        raise InvalidInputError(found)
    return found


def report_repeats(frame: pl.DataFrame, keys: list[str], findings: Findings) -> None:
    """An error for each row that has the same `keys` as an earlier one."""
    if frame.select(keys).hash_rows().n_unique() == frame.height:
        return
    named = "area_id" if "area_id" in frame else keys[0]
    rows = frame.drop_nulls(named).with_columns(first=pl.col(ROW).min().over(keys))
    others = [key for key in keys[1:] if frame[key].is_not_null().any()]
    same = f" with the same {' and '.join(others)}" if others else ""
    findings.errors(
        rows.filter(pl.col(ROW) > pl.col("first")),
        named,
        lambda area, first: f"{quoted(area)} is repeated from row {findings.place(first)}{same}. Keep one of them.",
        named,
        "first",
    )
