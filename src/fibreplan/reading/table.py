"""The one reader: a file in any of the formats, as a typed frame with the findings about its cells."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import EXACT
from fibreplan.reading.dates import read_dates
from fibreplan.reading.delimited import Shape, check_widths, read_delimited
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import THEIRS, Request
from fibreplan.reading.margins import drop_margins
from fibreplan.reading.numbers import DASHES, MARKS, MISSING, Numbers, parse_numbers
from fibreplan.reading.parquet import exact_text, read_parquet
from fibreplan.reading.workbook import read_workbook
from fibreplan.scenario.layouts import FLAGS, LAYOUTS, SIZES, Kind
from fibreplan.scenario.source_checks import default_value
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File
from fibreplan.text.messages import fold, quoted

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old xls workbook, or has a password. Save it as xlsx without one",
    b"\x1f\x8b": "is packed with gzip. Unpack it",
    b"SQLite format 3": "is a database or GeoPackage. Export the table as CSV",
    b"%PDF": "is a PDF. Export the table as CSV or xlsx",
}
# These are missing as a number, but also a region: Namibia or Naples, North Dakota, None in Piedmont.
_ALSO_NAMES = ("na", "nd", "nan", "none", "nil", "unknown", "missing")
_LARGEST_WHOLE = 1e12
_DTYPES: dict[Kind, pl.DataType] = {Kind.DATE: pl.Date(), Kind.FLAG: pl.Boolean()}


@dataclass(frozen=True)
class Table:
    """`frame` has `row` and every column of its layout, null where a cell is empty or could not be read."""

    frame: pl.DataFrame
    findings: Findings
    given: frozenset[str]  # the columns that the file has, or that have a default


def read_table(
    role: str,
    files: tuple[File, ...],
    source: Source,
    technologies: tuple[str, ...],
    keep_all: bool = False,
    optional: tuple[str, ...] = (),
) -> Table:
    """Read a table of one of the layouts. Raises InputError only if the file as a whole cannot be read."""
    layout = replace(LAYOUTS[role], required=tuple(x for x in LAYOUTS[role].required if x not in optional))
    request = Request(layout, source, limits.AREAS if role == "inventory" else limits.TABLE_ROWS, keep_all)
    findings = Findings(files[0].name.split("/")[0])
    cells, shape = _read_cells(files, request, findings)
    kinds = request.layout.columns | {column: Kind.TEXT for column in findings.headers if column.isdigit()}
    text = [column for column, kind in kinds.items() if kind.is_text and column in cells]
    cells = cells.with_columns(_as_text(cells[column]) for column in text)
    if "area_id" not in cells:
        cells = cells.with_columns(area_id=pl.lit(None, pl.String))
    cells = cells if role == "addresses" else drop_margins(cells, request, findings)
    misplaced = check_widths(cells, shape, findings) if shape else cells[ROW].clear()

    figures = [column for column, kind in kinds.items() if not kind.is_text and column in cells]
    numbers = {column: parse_numbers(cells[column], kinds[column], source.decimal) for column in figures}
    # A file with commas between its columns, and a column that proves the decimal point, is plain CSV.
    plain = shape is not None and shape.delimiter == "," and {n.mark for n in numbers.values()} - {None} == {"."}
    columns = {}
    for column, kind in kinds.items():
        if column in numbers:
            columns[column] = _checked(cells, column, numbers[column], plain, request, findings)
        elif column in cells and kind is Kind.DATE:
            columns[column] = read_dates(cells, column, request, findings)
        elif column in cells and kind is Kind.FLAG:
            columns[column] = _flags(cells, column, findings)
        elif column in cells:
            columns[column] = _words(cells[column], kind, technologies)
        else:
            columns[column] = pl.repeat(None, cells.height, dtype=_dtype(kind), eager=True)
    theirs = [_their_column(cells[column]) for column in cells.columns if column.startswith(THEIRS)]
    frame = pl.DataFrame({ROW: cells[ROW], **columns}).with_columns(theirs)
    frame = _with_defaults(frame, request, technologies, findings)
    if misplaced.len():
        frame = frame.with_columns(pl.when(~pl.col(ROW).is_in(misplaced.implode())).then(pl.col(figures)))
    return Table(frame, findings, frozenset(findings.headers) | frozenset(source.defaults))


def _read_cells(files: tuple[File, ...], request: Request, findings: Findings) -> tuple[pl.DataFrame, Shape | None]:
    """A file's format is told by its first bytes, whatever its name."""
    file = files[0]
    if "/" in file.name or _is_parquet(file):
        return read_parquet(files, request, findings), None
    if file.data.startswith(b"PK\x03\x04"):
        return read_workbook(file, request, findings), None
    for start, problem in _OTHER_FORMATS.items():
        if file.data.startswith(start):
            raise InputError(f"{file.name}: {problem}.")
    if not file.data.strip():
        raise InputError(f"{file.name}: is empty. Export it again.")
    return read_delimited(file, request, findings)


def _is_parquet(file: File) -> bool:
    return file.data.startswith(b"PAR1") and (file.data.endswith(b"PAR1") or b"\0" in file.data)


def _dtype(kind: Kind) -> pl.DataType:
    return _DTYPES.get(kind, pl.String() if kind.is_text else pl.Int64() if kind.is_whole else pl.Float64())


def _as_text(cells: pl.Series) -> pl.Series:
    """Also without the ="01001" in which exports wrap an id to keep its zero."""
    text = exact_text(cells).str.strip_prefix(EXACT)
    return text.str.replace(r'^="(.+)"$', "$1") if text.str.starts_with('="').any() else text


def _words(cells: pl.Series, kind: Kind, technologies: tuple[str, ...]) -> pl.Series:
    """Text with the marks for missing as null, and technologies spelled as the scenario spells them."""
    if kind is Kind.ID:
        return cells
    names = {} if cells.name in ("region", "rule") else {fold(name): name for name in technologies}
    marks = set(MISSING) - set(_ALSO_NAMES if cells.name == "region" else ())
    changes = {}
    for word in cells.drop_nulls().unique():
        spelled = names.get(fold(word)) or (None if word.lower() in marks else word)
        if spelled != word:
            changes[word] = spelled
    return cells.replace(changes) if changes else cells


def _flags(cells: pl.DataFrame, column: str, findings: Findings) -> pl.Series:
    words = cells[column].drop_nulls().unique()
    unread = [word for word in words if fold(word) not in FLAGS and word.lower() not in MISSING]
    rows = cells.filter(pl.col(column).is_in(unread))
    findings.errors(rows, column, lambda word: f"{quoted(word)} is not yes or no.", column)
    yes, no = ([word for word in words if FLAGS.get(fold(word)) is answer] for answer in (True, False))
    return cells.select(pl.when(pl.col(column).is_in(yes + no)).then(pl.col(column).is_in(yes))).to_series()


def _their_column(cells: pl.Series) -> pl.Series:
    """A column that only a team's expectations read: numbers if all of it plainly is, else text."""
    numbers = parse_numbers(cells, Kind.NUMBER, None)
    if cells.dtype != pl.String:
        return cells
    text = _as_text(cells)
    unread = numbers.values.is_null() & ~text.str.to_lowercase().is_in(MISSING)
    is_code = text.str.contains(r"^0\d").any() or unread.any() or numbers.other_reading is not None
    return text if is_code else numbers.values.alias(cells.name)


def _checked(
    cells: pl.DataFrame, column: str, numbers: Numbers, plain: bool, request: Request, findings: Findings
) -> pl.Series:
    """A column's numbers, after reporting those that are unreadable, open to two readings or not whole."""
    kind, value, text = request.layout.columns[column], pl.col("value"), pl.col("text")
    rows = cells.select(ROW, "area_id", text=column, value=numbers.values)
    if cells[column].dtype == pl.String:
        rows = rows.with_columns(text.str.strip_prefix(EXACT))
        unread = rows.filter(value.is_null(), ~text.str.to_lowercase().is_in(MISSING))
        findings.errors(unread, column, lambda text: _not_a_number(text, numbers.mark), "text")
        findings.warning(rows.filter(text.is_in(DASHES), value == 0), column, "a dash is read as zero.")
    if numbers.other_reading is not None:
        open_rows = rows.with_columns(other=numbers.other_reading).filter(value != pl.col("other"))
        if not plain or open_rows["text"].str.contains(",").any():
            row, _, written, *readings = open_rows.row(0)
            message = (
                f"{quoted(written)} could be {readings[0]:.10g} or {readings[1]:.10g}, and the rest of the column does "
                f'not settle it. Set {request.key("decimal")} to "." for the first or to "," for the second.'
            )
            findings.note("error", message, column, row)

    findings.errors(rows.filter(~value.is_finite()), column, lambda text: f"{quoted(text)} is not finite.", "text")
    fits = value.is_finite()
    if kind is Kind.SHARE:
        percent = text.cast(pl.String).str.ends_with("%")
        if (large := rows.filter(fits, value > 1, ~percent)).height:
            row, _, written, share = large.row(0)
            message = (
                f"{quoted(written)} is not a share from 0 to 1. For {share:g}%, write {share:g}% or {share / 100:g}."
            )
            findings.note("error", message, column, row)
        outside = rows.filter(fits, (value < 0) | (percent & (value > 1)))
        findings.errors(outside, column, lambda text: f"{quoted(text)} is not from 0% to 100%.", "text")
        fits &= value.is_between(0, 1)
    if kind.is_whole:
        whole = (value - value.round()).abs() < 1e-9  # a formula's result can be a hair off
        message = "is not a whole number. Round it."
        findings.errors(rows.filter(fits, ~whole), column, lambda text: f"{quoted(text)} {message}", "text")
        huge = value.abs() > _LARGEST_WHOLE
        findings.errors(rows.filter(fits, huge), column, lambda text: f"{quoted(text)} is too large.", "text")
        fits, value = fits & whole & ~huge, value.round()
    return rows.select(pl.when(fits).then(value)).to_series().cast(_dtype(kind))


def _not_a_number(text: str, mark: str | None) -> str:
    if mark and text.replace(",", "").replace(".", "").lstrip("-").isdigit():
        return f"{quoted(text)} is not a number in a column whose decimal mark is a {MARKS[mark]}."
    return f"{quoted(text)} is not a number."


def _with_defaults(
    frame: pl.DataFrame, request: Request, technologies: tuple[str, ...], findings: Findings
) -> pl.DataFrame:
    """A default fills a column that the file lacks, and its empty cells. A default size yields to any given size."""
    has_size = pl.any_horizontal(pl.col(SIZES).is_not_null())
    filled = []
    for column, written in request.source.defaults.items():
        kind = request.layout.columns[column]
        default = pl.Series(column, [default_value(kind, written)], _dtype(kind))
        default = _words(default, kind, technologies) if kind is Kind.TEXT else default
        empty = ~has_size if column in SIZES else pl.col(column).is_null()
        if column in findings.headers:
            findings.warning(frame.filter(empty), column, f"has no value, so the default {quoted(written)} is used.")
        filled.append(pl.when(empty).then(pl.lit(default[0], _dtype(kind))).otherwise(column).alias(column))
    return frame.with_columns(filled)
