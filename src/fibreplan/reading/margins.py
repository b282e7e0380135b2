"""Rows that belong to the page and not to the table: repeated headers, labels and units, and notes at the foot."""

import re
from itertools import dropwhile

import polars as pl

from fibreplan.reading.cells import FILLED, FIRST, WIDTH, id_forms, plain_text
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.numbers import MISSING
from fibreplan.reading.request import THEIRS, Request
from fibreplan.reading.totals.named import is_called_total, is_hollow, without
from fibreplan.scenario.source_units import named_factors
from fibreplan.storage.arrays import EXACT

_NOTE = (
    r"(?i)^\W*(sources?|bron(nen)?|quellen?|fuentes?|fonte|källa|kilde|źródło|zdroj|notes?|nb|remarks?|copyright"
    r"|(data )?source|exported|generated|printed|extracted|updated|last updated|stand|champ|lecture)(\W*$|[\s:])"
)
_HEADING = (
    r"(?i):$|^\W*(foot ?notes?|notes?|key|legend|symbols?|abbreviations?|metadata|voetno\w+|toelichting|fußnoten?"
    r"|anmerkungen|zeichenerklärung|légende|notas?)\b"
)
_UNIT = r"^([\[(]\D*2?[\])]|[^\s\d]{1,10}2?)$"
_LABEL = r"[\W\d]*?(?<!\d)[^\W\d]{2}|[^\W\d]\d+_\w"  # a word, or a code such as P20_LOG
_COORDINATES = r"\d[\s,]+-?\d|[0-9A-Fa-f]{40}"  # in WKT or GeoJSON, or as hexadecimal WKB
_SYMBOL, _MARK = r"^[^\w\s]{1,3}$", r"^[(\[]?(\d\d?|\pL)[)\].]?$"  # with which a footnote starts
_LONGEST_FOOT = 300
_MOST_LABELS = 2


def drop_margins(cells: pl.DataFrame, request: Request, findings: Findings) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows of the table itself, and the label under each header. Each row left out is named in a warning."""
    if FIRST not in cells:  # Parquet has columns, and no page
        if "area_id" not in request.layout.required:
            return cells, {}
        filled = pl.sum_horizontal(pl.exclude(ROW, f"^{THEIRS}.*$").is_not_null())
        cells = cells.with_columns(pl.col("area_id").alias(FIRST), filled.alias(FILLED)).filter(pl.col(FILLED) > 0)
    headers = {x: header for x, header in findings.headers.items() if x not in request.pieces}
    repeats = [plain_text(cells[x]).eq_missing(header) for x, header in headers.items() if cells[x].dtype == pl.String]
    if repeats and (repeated := pl.select(pl.all_horizontal(repeats)).to_series()).any():
        findings.warning(cells.filter(repeated), None, "repeats the header, and is left out.")
        cells = cells.filter(~repeated)

    cells = without(cells, _block_of_notes(cells.tail(_LONGEST_FOOT), request), "a note", findings)
    cells = without(cells, _notes(cells.tail(_LONGEST_FOOT), request), "a note", findings)
    labels: dict[str, str] = {}
    for _ in range(_MOST_LABELS):
        if _numbers_the_columns(cells.head(1_000), request):
            cells = without(cells, [cells[ROW][0]], "the numbers of the columns", findings)
        if found := _labels(cells.head(1_000), request):
            what = "a row of units" if cells["area_id"][0] in (None, "-") else "a row of labels"
            labels |= {column: f"{labels.get(column, '')} {label}".strip() for column, label in found.items()}
            cells = without(cells, [cells[ROW][0]], what, findings)
    return cells, labels


def _figure_columns(cells: pl.DataFrame, request: Request) -> dict[str, str]:
    return {part: name for part, name in request.figures.items() if name in cells}


def _numbers_the_columns(top: pl.DataFrame, request: Request) -> bool:
    """Whether the first row is 1, 2, 3 or A, B, 1, 2, as under the headers of a yearbook, and its id like no other."""
    if not request.lists_areas or WIDTH not in top or top.height < 2:
        return False
    row = top.head(1).select(pl.col(f"^{THEIRS}.*$")).row(0)
    cells = [cell.strip(EXACT + " ()[]") for cell in row if cell and cell.strip()]
    numbers = list(dropwhile(lambda cell: len(cell) == 1 and cell.isalpha(), cells))
    start = 0 if numbers[:1] == ["0"] else 1
    if len(cells) < 3 or len(numbers) < 2 or numbers != [str(start + at) for at in range(len(numbers))]:
        return False
    forms = id_forms(top["area_id"]) + top["area_id"].str.len_chars().cast(pl.String)
    return forms[0] is None or not (forms.slice(1) == forms[0]).any()


def _labels(top: pl.DataFrame, request: Request) -> dict[str, str]:
    """The first row, if it has words wherever the others have figures, and is no area with a bad value."""
    columns = _figure_columns(top, request)
    first, others = top.row(0, named=True) if top.height else {}, top.slice(1)
    written = {part: first[part] for part in columns if first.get(part) is not None}
    if not written or not all(isinstance(text, str) and not text.startswith(EXACT) for text in written.values()):
        return {}
    if re.search(_COORDINATES, str(first.get(request.layout.geometry))):
        return {}
    if first["area_id"] in (None, "-") and not request.layout.required.count("latitude"):
        kinds = request.layout.columns
        are_units = (
            re.search(_UNIT, x) or named_factors(x, columns[at], kinds[columns[at]]) for at, x in written.items()
        )
        if all(are_units):
            return written
    marks = {*MISSING, *(mark.lower() for mark in request.source.missing)}
    if not all(re.match(_LABEL, text) and text.lower() not in marks for text in written.values()):
        return {}
    named = [name for name in request.layout.required if name.endswith("technology") and name in top]
    recurs_below = (first[name] and (others[name] == first[name]).any() for name in [*written, *named])
    if others.is_empty() or any(recurs_below):
        return {}
    if not any(others[part].str.contains(r"^[^\pL]*\d").any() for part in written):
        return {}
    forms = id_forms(top["area_id"])
    is_unlike = first["area_id"] is None or (others.height > 1 and not (forms.slice(1) == forms[0]).any())
    return written if is_unlike or len(set(written.values())) > 1 else {}


def _with_looks(foot: pl.DataFrame, request: Request) -> pl.DataFrame:
    """Of each row: whether a blank one is above it, whether it has a figure, and whether it is as full as most."""
    full = pl.col(FILLED) >= pl.col(FILLED).head(max(1, foot.height // 3)).median()
    is_figure = []
    for text in (pl.col(part).cast(pl.String).str.strip_prefix(EXACT) for part in _figure_columns(foot, request)):
        # In a short row, 2020 is the end of "Source: land register, 2020", and 2 can be the number of a footnote.
        is_prose = text.str.contains(r"^(19|20)\d\d\.?$") | ((text == pl.col(FIRST)) & (text.str.len_chars() < 3))
        is_figure.append(text.str.contains(r"^[^\pL]*\d[^\pL]*$") & (full | ~is_prose))
    figure = pl.any_horizontal(False, *is_figure).fill_null(False)
    return foot.with_columns(gap=(pl.col(ROW).diff() > 1).fill_null(False), figure=figure, full=full)


def _block_of_notes(foot: pl.DataFrame, request: Request) -> list[int]:
    """All that is below a heading such as "Footnotes:", or below a blank row and in sentences, and has no figure."""
    foot = _with_looks(foot, request)
    named = [name for name in ("technology", "to_technology", "rule", "status") if name in foot]
    like_the_table = pl.any_horizontal(
        "figure", *(pl.col(x).is_in(pl.col(x).head(1).implode()).fill_null(False) for x in named)
    )
    heading = (pl.col(FILLED) == 1) & pl.col(FIRST).str.contains(_HEADING)
    figures = [pl.col(part).cast(pl.String) for part in _figure_columns(foot, request)]
    sentence = pl.any_horizontal(False, *(text.str.count_matches(r"\pL\s+\pL") >= 2 for text in figures))
    below = foot.filter((~like_the_table).cum_min(reverse=True) & (pl.int_range(pl.len()) > 0))
    first = pl.col(FIRST)
    footnote = first.str.contains(_SYMBOL) | (sentence & (~pl.col("full") | first.str.contains(_MARK)))
    starts = heading | (pl.col("gap") & footnote)
    return below.filter(starts.fill_null(False).cum_max())[ROW].to_list()


def _notes(foot: pl.DataFrame, request: Request) -> list[int]:
    """Lines of prose at the foot. A bare id is not one: it is an area that lacks its values."""
    first, alone, foot = pl.col(FIRST), pl.col(FILLED) == 1, _with_looks(foot, request)
    most_spaces = foot.filter(~alone & pl.col("full"))[FIRST].str.count_matches(r"\s+").max()
    prose = (first.str.count_matches(r"\s+") > (most_spaces or 0)) | first.str.contains(r"^[#*©(]|://|^[\W_]+$")
    headed = first.str.contains(_NOTE)
    two_words = ~pl.col("figure") & (pl.col(FILLED) <= 2) & (request.layout.amount is not None)
    is_note = (
        (headed & (first.str.contains(":") | two_words | is_hollow(foot, request)))
        | (prose & ~pl.col("figure") & ~pl.col("full"))
        | (alone & pl.col("gap") & ~pl.col("figure") & ~pl.col("full"))
    ).fill_null(False)
    is_note |= alone & is_note.shift(fill_value=False)
    is_total = is_called_total() | (pl.col("area_id").is_null() & ("area_id" in request.layout.required))
    below_the_table = (is_note | is_total | (alone & pl.col("gap"))).cum_min(reverse=True)
    return foot.filter(is_note & below_the_table)[ROW].to_list()
