"""Columns of figures: parsed, put in our units, added up and checked."""

from dataclasses import replace

import polars as pl

from fibreplan.reading.cells import MERGED, UNCALCULATED
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.numbers import DASHES, MARKS, MISSING, Numbers, has_fractions_throughout, parse_numbers
from fibreplan.reading.request import Request
from fibreplan.scenario.kinds import Kind
from fibreplan.storage.arrays import EXACT
from fibreplan.text.messages import quoted

_LARGEST_WHOLE = 1e12
_LARGE_AREA = 50_000  # premises
_VALUE, _TEXT = pl.col("value"), pl.col("text")
_CAUSES = {
    MERGED: "is merged with the row above, so its amount belongs to several rows. Give each row its own.",
    UNCALCULATED: "is a formula that was never calculated. Open the workbook, recalculate and save it.",
}


class Figures:
    """The figures of some rows. Nothing is reported until a column is `checked`."""

    def __init__(self, cells: pl.DataFrame, factors: dict[str, float], delimiter: str | None, request: Request) -> None:
        self.cells, self.factors, self.delimiter, self.request = cells, factors, delimiter, request
        self.columns = [name for name, kind in request.layout.columns.items() if not kind.is_text and name in cells]
        self.numbers = {
            part: self._parse(x, part, request.source.decimal) for x in self.columns for part in request.parts(x)
        }
        # A file with commas between its columns, and a column that proves the decimal point, is plain CSV.
        self.plain = delimiter == "," and {numbers.mark for numbers in self.numbers.values()} - {None} == {"."}
        if self.plain and not request.source.decimal and "premises" in self.columns:
            for part in request.parts("premises"):
                if self.numbers[part].mark is None and cells[part].cast(pl.String).str.contains(r"\.").any():
                    self.numbers[part] = self._parse("premises", part, ".")

    def _parse(self, column: str, part: str, decimal: str | None) -> Numbers:
        kind, cells = self.request.layout.columns[column], self.cells[part].alias(column)
        if part not in self.factors:
            return parse_numbers(cells, kind, decimal)
        if cells.dtype == pl.String and kind in (Kind.COUNT, Kind.ESTIMATED_COUNT):
            cells = cells.replace(DASHES, "0")
        # Thousands of homes have fractions, and a cell in feet cannot end in our own unit.
        numbers = parse_numbers(cells.alias("other unit"), kind if kind is Kind.SHARE else Kind.NUMBER, decimal)
        factor = pl.repeat(self.factors[part], cells.len(), dtype=pl.Float64, eager=True)
        factor = factor.set(cells.cast(pl.String).str.ends_with("%").fill_null(False), 1.0)
        other = None if numbers.other_reading is None else numbers.other_reading * factor
        return replace(numbers, values=(numbers.values * factor).round_sig_figs(15), other_reading=other)

    def values(self, column: str) -> pl.Series:
        """Null where any of its parts is."""
        first, *others = (self.numbers[part].values for part in self.request.parts(column))
        return sum(others, first)

    def checked(self, column: str, findings: Findings) -> pl.Series:
        """A column's numbers, after reporting those that are unreadable, open to two readings or not whole."""
        kind, parts = self.request.layout.columns[column], self.request.parts(column)
        for part in parts:
            self._report_unread(column, part, findings)
        values = self.values(column)
        rows = self.cells.select(ROW, "area_id", text=values if len(parts) > 1 else column, value=values)
        if rows["text"].dtype == pl.String:
            rows = rows.with_columns(_TEXT.str.strip_prefix(EXACT))
        if len(parts) > 1:
            self._report_gaps(rows, column, findings)
        findings.errors(rows.filter(~_VALUE.is_finite()), column, lambda text: f"{quoted(text)} is not finite.", "text")
        fits = _VALUE.is_finite()
        if kind is Kind.SHARE:
            fits &= self._is_share(rows.filter(fits), column, findings)
        if kind.is_whole:
            fits &= self._is_whole(rows.filter(fits), column, findings)
            return rows.select(pl.when(fits).then(_VALUE.round(mode="half_to_even"))).to_series().cast(pl.Int64)
        return values if rows.select(fits.all()).item() else rows.select(pl.when(fits).then(_VALUE)).to_series()

    def _report_unread(self, column: str, part: str, findings: Findings) -> None:
        numbers = self.numbers[part]
        if self.cells[part].dtype != pl.String:
            return
        rows = self.cells.select(ROW, "area_id", text=part, value=numbers.values)
        unread = rows.filter(_VALUE.is_null()).filter(~_TEXT.str.to_lowercase().is_in(MISSING))
        repeated = set(unread.filter(_TEXT.is_duplicated(), ~_TEXT.str.contains(r"\d"))["text"])
        hint = f" If it marks a missing value, list it in {self.request.key('missing')}."
        findings.errors(unread, column, lambda x: _not_a_number(x, numbers.mark, hint * (x in repeated)), "text")
        findings.warning(rows.filter(_VALUE == 0).filter(_TEXT.is_in(DASHES)), column, "a dash is read as zero.")
        is_mark_known = numbers.mark or self.request.source.decimal or numbers.other_reading is not None
        if column == "premises" and not is_mark_known:
            self._report_thousandths(rows.filter(_VALUE > 0), findings)
        if numbers.other_reading is not None:
            open_rows = rows.with_columns(other=numbers.other_reading).filter(pl.col("other") != _VALUE)
            if open_rows.height and (not self.plain or open_rows["text"].str.contains(",").any()):
                row, _, written, *readings = open_rows.row(0)
                findings.note("error", self._two_readings(written, *readings), column, row)

    def _report_thousandths(self, rows: pl.DataFrame, findings: Findings) -> None:
        """Where all are like 361.184, with the mark that such a file has for decimals, they may be weighted counts."""
        mark = {",": ".", ";": ","}.get(self.delimiter or "")
        if not mark or rows.is_empty() or not rows["text"].str.contains(rf"^\d+[{mark}]\d{{3}}$").all():
            return
        row, _, written, value = rows.row(0)
        fix = f'If it is a fraction, set {self.request.key("decimal")} to "{mark}", and else to the other mark.'
        if rows.select(_VALUE.median()).item() < _LARGE_AREA:
            findings.note("warning", f"{quoted(written)} is read as {value:.0f}. {fix}", "premises", row)
        else:
            findings.note("error", f"{quoted(written)} could be a fraction, or {value:.0f}. {fix}", "premises", row)

    def _two_readings(self, written: str, with_point: float, with_comma: float) -> str:
        return (
            f"{quoted(written)} could be {with_point:.10g} or {with_comma:.10g}, and the rest of the column does "
            f'not settle it. Set {self.request.key("decimal")} to "." for the first or to "," for the second.'
        )

    def _report_gaps(self, rows: pl.DataFrame, column: str, findings: Findings) -> None:
        """A sum with one part missing is not known, and must not pass for a row without a value."""
        parts = self.request.parts(column)
        some = pl.any_horizontal(self.numbers[part].values.is_not_null() for part in parts)
        fix = f'If that means 0, set {self.request.key("values")} to {{{column}: {{"": 0}}}}.'
        for part in parts:
            gaps = rows.filter(some & self.numbers[part].values.is_null())
            findings.errors(gaps, column, f"has no value for {quoted(findings.headers[part])}. {fix}")

    def _is_share(self, rows: pl.DataFrame, column: str, findings: Findings) -> pl.Expr:
        percent = _TEXT.cast(pl.String).str.ends_with("%") | (column in self.factors)
        if (large := rows.filter(_VALUE > 1, ~percent)).height:
            row, _, written, share = large.row(0)
            message = (
                f"{quoted(written)} is not a share from 0 to 1. For {share:g}%, write {share:g}% or {share / 100:g}, "
                f'or set {self.request.key("units")} to {{{column}: "%"}}.'
            )
            findings.note("error", message, column, row)
        outside = rows.filter((_VALUE < 0) | (percent & (_VALUE > 1)))
        findings.errors(outside, column, lambda text: f"{quoted(text)} is not from 0% to 100%.", "text")
        return _VALUE.is_between(0, 1)

    def _is_whole(self, rows: pl.DataFrame, column: str, findings: Findings) -> pl.Expr:
        whole = (_VALUE - _VALUE.round()).abs() < 1e-9  # a formula's result can be a hair off
        huge = _VALUE.abs() > _LARGEST_WHOLE
        fractions = rows.filter(~whole)
        findings.errors(rows.filter(huge), column, lambda text: f"{quoted(text)} is too large.", "text")
        if column == "premises" and has_fractions_throughout(rows["value"]):
            if self._may_be_thousands(rows, fractions):
                row, _, written, value = fractions.row(0)
                message = (
                    f"{quoted(written)} could be a fraction, or {value * 1000:.0f} with a mark for its thousands. "
                )
                fix = f"Set {self.request.key('decimal')} to the file's decimal mark, or export it again."
                findings.note("error", message + fix, column, row)
            else:
                findings.warning(fractions, column, f"{quoted(fractions['text'][0])} is rounded to whole premises.")
            return ~huge
        findings.errors(fractions, column, lambda text: f"{quoted(text)} is not a whole number. Round it.", "text")
        return whole & ~huge

    def _may_be_thousands(self, rows: pl.DataFrame, fractions: pl.DataFrame) -> bool:
        """A spreadsheet in another language turns 1.250 homes into 1.25, and leaves 980 alone."""
        if self.request.source.decimal or "premises" in self.factors or (rows["value"] >= 1000).any():
            return False
        thousandths = fractions["value"] * 1000
        if ((thousandths - thousandths.round()).abs() > 1e-6).any() or (fractions["value"] < 1).any():
            return False
        three_digits = (thousandths.round() % 10 != 0).sum() >= fractions.height / 2
        wholes = rows.filter(_VALUE.round() == _VALUE)["value"].to_numpy()
        return bool(three_digits or (len(wholes) and fractions["value"].to_numpy().max() < wholes.mean() / 5))


def _not_a_number(text: str, mark: str | None, hint: str) -> str:
    text = text.removeprefix(EXACT)
    if mark and text.replace(",", "").replace(".", "").lstrip("-").isdigit():
        return f"{quoted(text)} is not a number in a column whose decimal mark is a {MARKS[mark]}."
    return _CAUSES.get(text, f"{quoted(text)} is not a number.{hint}")
