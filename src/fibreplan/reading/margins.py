"""Rows that belong to the page and not to the table: totals, notes at the foot, units and repeated headers."""

import re

import polars as pl

from fibreplan.reading.cells import EXACT, FILLED, FIRST
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Request
from fibreplan.reading.numbers import UNITS, parse_numbers
from fibreplan.text.messages import quoted

_TOTAL = (
    r"(grand |sub-? ?|sous-|eind)?(totals?|totaal|totale|totaux|totalt)|gesamt(summe|ergebnis)?|insgesamt|summe"
    r"|total g[ée]n[ée]ral|total general|ensemble|razem|ogółem|celkem|összesen|yhteensä|i alt|toplam|итого|всего"
)
_IS_TOTAL = rf"(?i)^\W*({_TOTAL})\W*$"
# These could also be an area: "Total Tower", or the exchange code SUM.
_MAY_BE_TOTAL = rf"(?i)^\W*(sum|somme|summa|suma|all)\W*$|^\W*({_TOTAL}|sum of)(\W*$|[\s:])|\s({_TOTAL})\W*$"
_NOTE = (
    r"(?i)^\W*(sources?|bron(nen)?|quellen?|fuentes?|fonte|källa|kilde|źródło|zdroj|notes?|nb|remarks?|copyright"
    r"|(data )?source|exported|generated|printed|extracted|updated|last updated|stand|champ|lecture)(\W*$|[\s:])"
)
_UNIT = r"^([\[(]\D*2?[\])]|[^\s\d]{1,10}2?)$"
_LONGEST_FOOT = 100
_BEYOND_CHANCE = 10  # with this many other rows, one does not equal their sum by chance


def drop_margins(cells: pl.DataFrame, request: Request, findings: Findings) -> pl.DataFrame:
    """The rows of the table itself. Each row that is left out is named in a warning."""
    if FIRST not in cells:  # Parquet has columns, and no page
        filled = pl.sum_horizontal(pl.exclude(ROW).is_not_null())
        cells = cells.with_columns(pl.col("area_id").alias(FIRST), filled.alias(FILLED)).filter(pl.col(FILLED) > 0)
    headers = [(column, header) for column, header in findings.headers.items() if cells[column].dtype == pl.String]
    repeats = pl.all_horizontal(pl.col(column).str.strip_prefix(EXACT).eq_missing(header) for column, header in headers)
    findings.warning(cells.filter(repeats), None, "repeats the header, and is left out.")
    cells = cells.filter(~repeats)

    cells = _without(cells, _units(cells, request), "a row of units", findings)
    cells = _without(cells, _notes(cells, request), "a note", findings)
    return _without(cells, _totals(cells, request, findings), "a totals row", findings)


def _without(cells: pl.DataFrame, rows: list[int], what: str, findings: Findings) -> pl.DataFrame:
    if not rows:
        return cells
    found = cells.filter(pl.col(ROW).is_in(rows)).select(ROW, FIRST)
    label = quoted(found[FIRST][0]) if found[FIRST][0] else "this"
    findings.warning(found, None, f"{label} is taken for {what}, and is left out.")
    return cells.filter(~pl.col(ROW).is_in(rows))


def _units(cells: pl.DataFrame, request: Request) -> list[int]:
    """The row under the header, if it has no id and no figure but the units that we expect."""
    first = cells.row(0, named=True) if cells.height else {}
    written = {
        name: first[name] for name, kind in request.layout.columns.items() if not kind.is_text and first.get(name)
    }
    if not written or first["area_id"] not in (None, "-"):
        return []
    fits = all(re.search(_UNIT, str(unit)) and _is_own_unit(name, unit) for name, unit in written.items())
    return [first[ROW]] if fits else []


def _is_own_unit(column: str, written: str) -> bool:
    """A row that says km under a column of metres must not be passed over."""
    own, unit = UNITS.get(column.split("_")[-1]), written.strip("[]()")
    if own:
        return unit == "-" or re.fullmatch(own, unit) is not None
    return re.search(r"(?i)^[km]\W?(eur|usd|gbp|[€$£])|[€$£][km]|mill|mln|thous", unit) is None


def _hollow(cells: pl.DataFrame, request: Request) -> pl.Expr:
    """Whether a row lacks the id or the technology that a row of the table would have."""
    layout = request.layout
    named = [column for column in layout.required if layout.columns[column].is_text and column in cells]
    return pl.any_horizontal(pl.col(column).is_null() for column in named)


def _notes(cells: pl.DataFrame, request: Request) -> list[int]:
    """Lines of prose at the foot. A bare id is not one: it is an area that lacks its values."""
    first, alone = pl.col(FIRST), pl.col(FILLED) == 1
    figures = [pl.col(name) for name, kind in request.layout.columns.items() if name in cells and not kind.is_text]
    full = pl.col(FILLED) >= pl.col(FILLED).median()
    # In a short row, 2020 is the end of "Source: land register, 2020".
    is_figure = [
        text.str.contains(r"^[^\pL]*\d[^\pL]*$") & (full | ~text.str.contains(r"^\x00?(19|20)\d\d\.?$"))
        for text in (cell.cast(pl.String) for cell in figures)
    ]
    foot = cells.tail(_LONGEST_FOOT).with_columns(
        gap=pl.col(ROW).diff() > 1, figure=pl.any_horizontal(False, *is_figure).fill_null(False), full=full
    )
    most_spaces = foot.filter(~alone & pl.col("full"))[FIRST].str.count_matches(r"\s+").max()
    prose = (first.str.count_matches(r"\s+") > (most_spaces or 0)) | first.str.contains(r"^[#*©(]|://|^\W+$")
    headed = first.str.contains(_NOTE)
    two_words = ~pl.col("figure") & (pl.col(FILLED) <= 2) & (request.layout.amount is not None)
    is_note = (
        (headed & (first.str.contains(":") | two_words | _hollow(cells, request)))
        | (prose & ~pl.col("figure") & ~pl.col("full"))
        | (alone & pl.col("gap") & ~pl.col("figure") & ~pl.col("full"))
    ).fill_null(False)
    is_note |= alone & is_note.shift(fill_value=False)
    is_total = (first.str.contains(_MAY_BE_TOTAL) | pl.col("area_id").is_null()).fill_null(False)
    below_the_table = (is_note | is_total | (alone & pl.col("gap").fill_null(False))).cum_min(reverse=True)
    return foot.filter(is_note & below_the_table)[ROW].to_list()


def _totals(cells: pl.DataFrame, request: Request, findings: Findings) -> list[int]:
    """Rows that are called a total, or that add up the others, and do not look like an area."""
    amount = request.layout.amount or ""
    labels = pl.concat([cells["area_id"].rle().struct.field("value"), cells[FIRST].rle().struct.field("value")])
    may_be = labels.filter(labels.str.contains(_MAY_BE_TOTAL)).unique()
    are = may_be.filter(may_be.str.contains(_IS_TOTAL))
    rows = cells.select(
        ROW,
        "area_id",
        FILLED,
        certain=pl.any_horizontal(pl.col("area_id", FIRST).is_in(are.implode())).fill_null(False),
        called=pl.any_horizontal(pl.col("area_id", FIRST).is_in(may_be.implode())).fill_null(False),
        hollow=_hollow(cells, request),
    )
    if "name" in cells:
        rows = rows.with_columns(pl.col("called") | cells["name"].str.contains(_IS_TOTAL).fill_null(False))
    is_inventory = request.layout.key == "inventory"
    certain, called, hollow, value = (pl.col(name) for name in ("certain", "called", "hollow", "value"))
    if amount not in cells or not (is_inventory or rows.select((called | hollow).any()).item()):
        return rows.filter(called & (hollow | certain))[ROW].to_list()

    values = parse_numbers(cells[amount], request.layout.columns[amount], request.source.decimal).values
    plain = pl.when(~called).then(value).fill_null(0)
    rows = rows.with_columns(value=values, block=called.cum_sum().shift(fill_value=0)).with_columns(
        all_others=((plain.sum() - plain - value).abs() <= 0.5) & (value > 0),
        those_above=((plain.sum().over("block") - value).abs() <= 0.5) & (value > 0),
    )
    at_an_end = pl.col(ROW).is_in([cells[ROW].first(), cells[ROW].last()])
    sparse = pl.col(FILLED) < pl.col(FILLED).median()
    adds_up = pl.col("all_others") | pl.col("those_above")
    others = (value > 0).sum() - 1
    unlike_an_area = (hollow & (others >= 2)) | (sparse & (others >= 3)) | (is_inventory & (others >= _BEYOND_CHANCE))
    is_total = (
        (called & ((adds_up & (hollow | is_inventory)) | (hollow & (certain | sparse))))
        | (certain & (sparse | pl.lit(not is_inventory or "technology" not in cells)))
        | (at_an_end & pl.col("all_others") & unlike_an_area)
    ).fill_null(False)
    rows = rows.with_columns(total=is_total)
    _report_doubts(rows, at_an_end & (others >= 3), amount, findings)
    return rows.filter("total")[ROW].to_list()


def _report_doubts(rows: pl.DataFrame, could_be_total: pl.Expr, amount: str, findings: Findings) -> None:
    kept = ~pl.col("total")
    message = "is called a total, but is filled in like an area and does not add up the others. Delete or rename it."
    findings.errors(rows.filter(kept & pl.col("certain")), "area_id", message)
    message = "equals the sum of all other rows, but is filled in like them and is kept. If it is a total, delete it."
    findings.warning(rows.filter(kept & could_be_total & pl.col("all_others")), amount, message)
    last = rows.tail(1).filter("total", "certain", ~pl.col("all_others"), ~pl.col("those_above"), pl.col("value") > 0)
    findings.warning(last, amount, "this total is not the sum of the rows above it. Are rows missing?")
