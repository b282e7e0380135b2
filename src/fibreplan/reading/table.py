"""The one reader: a file in any of the formats, as a typed frame with the findings about its cells."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from fibreplan.case import OWN_COLUMNS, dtype_of
from fibreplan.reading.cells import Cells
from fibreplan.reading.dates import read_dates
from fibreplan.reading.figures import Figures
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.formats.delimited import check_widths
from fibreplan.reading.formats.detect import read_cells
from fibreplan.reading.formats.osm import credit_for
from fibreplan.reading.grids import DEGREES
from fibreplan.reading.joins import Side, join_columns
from fibreplan.reading.lines import with_lines
from fibreplan.reading.margins import drop_margins
from fibreplan.reading.originals import Original
from fibreplan.reading.own_columns import read_own_columns, with_joined
from fibreplan.reading.places import in_wgs84, with_outlines
from fibreplan.reading.request import Request
from fibreplan.reading.shaping import assembled, chosen, translated
from fibreplan.reading.totals.named import drop_totals, is_called_total
from fibreplan.reading.units import unit_factors
from fibreplan.reading.words import read_flags, read_words
from fibreplan.scenario.inventory_columns import SIZES
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.source_checks import default_value
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted


@dataclass(frozen=True)
class Table:
    """`frame` has `row` and every column of its layout, null where a cell is empty or could not be read."""

    frame: pl.DataFrame
    findings: Findings
    given: frozenset[str]  # the columns that the file has, or that have a default
    in_stated_units: frozenset[str] = frozenset()  # stated by the scenario, or by a header that names another unit
    original: Original | None = None  # with `keep_all`
    credit: str | None = None  # that whatever is made from it must carry
    requests: dict[str, Request] = field(default_factory=dict)  # for each column, the source that it comes from
    own: pl.DataFrame = field(default_factory=OWN_COLUMNS.to_frame)  # of an inventory

    def key(self, column: str, name: str) -> str:
        """The scenario key that settles something about a column, such as inventory.join[1].units."""
        return self.requests[column].key(name)


def read_table(
    role: str,
    files: tuple[File, ...],
    source: Source,
    technologies: tuple[str, ...],
    keep_all: bool = False,
    optional: tuple[str, ...] = (),
    named: tuple[str, ...] = (),
) -> Table:
    """Read a table of one of the layouts. Raises InputError only if a file as a whole cannot be read.

    `optional` names required columns that the file may lack, and `named` the user's own that the scenario needs.
    """
    asked = [Request(role, each, joined=number, named=named) for number, each in enumerate(source.join, 1)]
    others = [_read(parts, each, technologies) for parts, each in zip(files[0].joined, asked, strict=True)]
    elsewhere = {column for other in others for column in other.given} - {"area_id"}
    request = Request(role, source, keep_all, (*optional, *elsewhere), named=named)
    table = _read(files, request, technologies)
    frame, given, stated, own = table.frame, table.given, table.in_stated_units, table.own
    requests = dict.fromkeys(request.layout.columns, request)
    for each, other in zip(asked, others, strict=True):
        first = Side(frame, given, request, table.findings)
        its_named = tuple(filter(each.is_named, other.own.columns[1:]))
        frame, taken = join_columns(first, Side(other.frame, other.given, each, other.findings, its_named))
        own = with_joined(own, other.own)
        frame = _with_defaults(frame, each, technologies, table.findings)
        given |= {*taken, *each.source.defaults}
        stated = stated.difference(taken) | other.in_stated_units.intersection(taken)
        requests |= dict.fromkeys(taken, each)
    frame = _with_defaults(frame, request, technologies, table.findings)
    given = given.union(source.defaults)
    return replace(table, frame=frame, given=given, in_stated_units=stated, requests=requests, own=own)


def _read(files: tuple[File, ...], request: Request, technologies: tuple[str, ...]) -> Table:
    """One source, without its defaults."""
    findings = Findings(files[0].name.split("/")[0])
    cells = read_cells(files, request, findings)
    kinds = request.layout.columns | {column: Kind.TEXT for column in findings.headers if column.isdigit()}
    page, labels = drop_margins(assembled(cells.frame, kinds, request, findings), request, findings)
    rows = translated(chosen(page, request, findings), kinds, request)
    factors = unit_factors(rows, labels, cells.header.titles, request, findings)
    figures_of = partial(Figures, factors=factors, delimiter=cells.delimiter, request=request)
    figures = figures_of(rows)
    kept = drop_totals(rows, figures, cells.header, request, findings)
    figures = figures if kept.height == rows.height else figures_of(kept)
    misplaced = check_widths(_with_unchosen(kept, rows, page), cells, findings)

    typed = {column: _typed(column, kind, figures, technologies, findings) for column, kind in kinds.items()}
    frame = pl.DataFrame({ROW: kept[ROW]} | typed)
    if misplaced.len():
        is_misplaced = pl.col(ROW).is_in(misplaced.implode())
        frame = frame.with_columns(pl.when(~is_misplaced).then(pl.col(figures.columns)))
    frame, given = _placed(frame, kept, cells, request, findings)
    given |= {column for column in kinds if column in kept and column in findings.headers and column != "outline"}
    original = _original(files, cells, figures, findings) if request.keep_all else None
    converted = {request.figures[part] for part in factors}
    stated = frozenset(converted.union(request.source.units))
    table = Table(frame, findings, frozenset(given), stated, original, credit_for(cells.header))
    if request.role != "inventory":
        return table
    return replace(table, own=read_own_columns(kept, cells.header, request, findings))


def _original(files: tuple[File, ...], cells: Cells, figures: Figures, findings: Findings) -> Original:
    read = {
        findings.headers[part]: each.values / figures.factors.get(part, 1) for part, each in figures.numbers.items()
    }
    content = [(file.name, hashlib.sha256(file.data).hexdigest()) for file in files]
    key = repr(content) + figures.request.source.model_dump_json(exclude={"path"})
    return Original(cells, pl.DataFrame(read | {ROW: figures.cells[ROW]}), key)


def _with_unchosen(kept: pl.DataFrame, rows: pl.DataFrame, page: pl.DataFrame) -> pl.DataFrame:
    """A row whose cells are out of place may have failed `where` for that very reason."""
    if rows.height == page.height:
        return kept
    unchosen = ~pl.col(ROW).is_in(rows[ROW].implode()) & ~is_called_total()
    return page.filter(pl.col(ROW).is_in(kept[ROW].implode()) | unchosen)


def _typed(column: str, kind: Kind, figures: Figures, technologies: tuple[str, ...], findings: Findings) -> pl.Series:
    cells = figures.cells
    if column not in cells or kind is Kind.GEOMETRY:
        return pl.repeat(None, cells.height, dtype=dtype_of(kind), eager=True)
    if kind is Kind.DATE:
        return read_dates(cells, column, figures.request, findings)
    if kind is Kind.FLAG:
        return read_flags(cells, column, figures.request, findings)
    if kind is Kind.TEXT:
        return read_words(cells[column], technologies, findings)
    return cells[column] if kind is Kind.ID else figures.checked(column, findings)


def _placed(
    frame: pl.DataFrame, rows: pl.DataFrame, cells: Cells, request: Request, findings: Findings
) -> tuple[pl.DataFrame, set[str]]:
    crs = request.source.crs or cells.crs
    frame = in_wgs84(frame, request.source.crs or (crs if crs != DEGREES else None), request, findings)
    if "geometry" in rows:
        return with_lines(frame, rows["geometry"], crs, request, findings), set()
    return with_outlines(frame, rows["outline"], crs, request, findings) if "outline" in rows else (frame, set())


def _with_defaults(
    frame: pl.DataFrame, request: Request, technologies: tuple[str, ...], findings: Findings
) -> pl.DataFrame:
    """A default fills a column that the file lacks, and its empty cells. A default size yields to any given size."""
    has_size = pl.any_horizontal(pl.col(SIZES).is_not_null())
    filled = []
    for column, written in request.source.defaults.items():
        kind = request.layout.columns[column]
        default = pl.Series(column, [default_value(kind, written)], dtype_of(kind))
        default = read_words(default, technologies, findings) if kind is Kind.TEXT else default
        empty = ~has_size if column in SIZES else pl.col(column).is_null()
        if column in findings.headers:
            findings.warning(frame.filter(empty), column, f"has no value, so the default {quoted(written)} is used.")
        value = pl.lit(default[0], dtype_of(kind))
        filled.append(pl.when(empty).then(value).otherwise(column).alias(column))
    return frame.with_columns(filled)
