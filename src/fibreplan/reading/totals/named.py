"""Rows that are called a total. Those that are not called so are found by their figures, in `hierarchy`."""

import numpy as np
import polars as pl

from fibreplan.reading.cells import FILLED, FIRST
from fibreplan.reading.figures import Figures
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Header
from fibreplan.reading.request import Request
from fibreplan.reading.totals.chance import rounding_step, slack
from fibreplan.reading.totals.hierarchy import find_unnamed_totals
from fibreplan.text.messages import quoted

_TOTAL = (
    r"(grand |sub-? ?|sous-|eind)?(totals?|totaal|totale|totaux|totalt)|gesamt(summe|ergebnis)?|insgesamt|summe"
    r"|total g[ée]n[ée]ral|total general|ensemble|razem|ogółem|celkem|összesen|yhteensä|i alt|toplam|итого|всего"
)
_IS_TOTAL = rf"(?i)^\W*({_TOTAL})\W*$"
# These could also be an area: "Total Tower", or the exchange code SUM.
_MAY_BE_TOTAL = rf"(?i)^\W*(sum|somme|summa|suma|all)\W*$|^\W*({_TOTAL}|sum of)(\W*$|[\s:])|\s({_TOTAL}|ergebnis)\W*$"
_VALUE, _CALLED, _CERTAIN, _HOLLOW = (pl.col(name) for name in ("value", "called", "certain", "hollow"))


def is_called_total() -> pl.Expr:
    return pl.col(FIRST).str.contains(_MAY_BE_TOTAL).fill_null(False)


def is_hollow(cells: pl.DataFrame, request: Request) -> pl.Expr:
    """Whether a row lacks the id or the technology that a row of the table would have."""
    layout = request.layout
    named = [column for column in layout.required if layout.columns[column].is_text and column in cells]
    named = [column for column in named if column not in request.source.defaults]
    return pl.any_horizontal(False, *(pl.col(column).is_null() for column in named))


def without(cells: pl.DataFrame, rows: list[int], what: str, findings: Findings) -> pl.DataFrame:
    if not rows:
        return cells
    found = cells.filter(pl.col(ROW).is_in(rows)).select(ROW, FIRST)
    label = quoted(found[FIRST][0]) if found[FIRST][0] else "this"
    findings.warning(found, None, f"{label} is taken for {what}, and is left out.")
    return cells.filter(~pl.col(ROW).is_in(rows))


def drop_totals(
    cells: pl.DataFrame, figures: Figures, header: Header, request: Request, findings: Findings
) -> pl.DataFrame:
    """The rows that are no totals. Each that is left out is named in a warning."""
    amount = request.layout.amount or ""
    if "area_id" not in request.layout.required or cells.is_empty():
        return cells
    rows = _with_labels(cells, request)
    if amount not in cells or not (request.lists_areas or rows.select((_CALLED | _HOLLOW).any()).item()):
        return without(cells, rows.filter(_CALLED & (_HOLLOW | _CERTAIN))[ROW].to_list(), "a totals row", findings)

    values = figures.values(amount)
    rows = _with_verdicts(rows.with_columns(value=pl.when(values.abs() < 1e12).then(values)), cells, request)
    named, sums = rows.filter("total")[ROW].to_list(), []
    stated = rows.filter("total", "grand", _VALUE > 0).sort("value").tail(1)
    if request.lists_areas and not request.source.flat:
        sizes = [figures.values(x) for x in ("land_area_ha", "land_area_km2", "cable_length_m") if x in figures.columns]
        areas = cells.with_columns(
            value=rows["value"], called=rows["called"] | rows["aside"], size=sizes[0] if sizes else None
        )
        sums = find_unnamed_totals(areas.filter(~rows["total"]), header, stated["value"].to_list(), request, findings)
        message = "is called a total, but is filled in like an area and does not add up the others. Delete or rename it"
        doubtful = rows.filter(_CERTAIN, ~pl.col(ROW).is_in(named + sums))
        findings.errors(doubtful, "area_id", f"{message}, or set {request.key('flat')} if it is an area.")
    _compare(stated, rows.filter(~pl.col(ROW).is_in(named + sums)), amount, request, findings)
    return without(without(cells, named, "a totals row", findings), sums, "the total of other rows", findings)


def _with_labels(cells: pl.DataFrame, request: Request) -> pl.DataFrame:
    """A label in a column that is not read counts only for a row without an id: "Total" can be a kind of closure."""
    labels = pl.concat([cells["area_id"].rle().struct.field("value"), cells[FIRST].rle().struct.field("value")])
    may_be = labels.filter(labels.str.contains(_MAY_BE_TOTAL)).unique()
    are = may_be.filter(may_be.str.contains(_IS_TOTAL)).implode()
    id_or_first = pl.coalesce(pl.col("area_id").replace("-", None), FIRST)
    aside = pl.col(FIRST).is_in(may_be.implode())
    if "name" in cells:
        aside |= pl.col("name").str.contains(_MAY_BE_TOTAL)
    called = id_or_first.is_in(may_be.implode()).fill_null(False)
    unnamed = pl.col("area_id").is_null() & aside
    return cells.select(
        ROW,
        "area_id",
        FILLED,
        certain=id_or_first.is_in(are).fill_null(False),
        grand=(
            id_or_first.is_in(are) & (id_or_first == pl.col(FIRST)) & ~id_or_first.str.contains("(?i)sub|sous")
        ).fill_null(False),
        called=(called | unnamed).fill_null(False),
        aside=(aside & ~called).fill_null(False),
        hollow=is_hollow(cells, request),
    )


def _with_verdicts(rows: pl.DataFrame, cells: pl.DataFrame, request: Request) -> pl.DataFrame:
    aside, sparse = pl.col("aside"), pl.col(FILLED) < pl.col(FILLED).median()
    # Rows with an id of their own, beside the word Total, are totals only if they all add up.
    rows = rows.with_columns(children=_children(rows, _CALLED | aside))
    step = rounding_step(rows["value"].drop_nulls().to_numpy())
    by_chance = (step / _VALUE).filter(aside & (pl.col("children") > 1)).unique().product()
    cover_all = _VALUE.filter(aside).sum() >= 0.98 * _VALUE.filter(~aside & ~_CALLED).sum()
    all_add_up = (pl.col("children") > 0).filter(aside).all() & cover_all & (by_chance < 0.025)
    rows = rows.with_columns(called=_CALLED | (aside & all_add_up))
    rows = rows.with_columns(adds_up=_children(rows, _CALLED) > 0)
    others = (_VALUE > 0).sum() - 1
    rest = pl.when(~_CALLED).then(_VALUE).sum() - _VALUE
    is_first_or_last = pl.col(ROW).is_in([cells[ROW].first(), cells[ROW].last()])
    equals_the_rest = ((rest - _VALUE).abs() <= 0.5) & (_VALUE > 0)
    at_an_end = is_first_or_last & equals_the_rest
    is_total = (
        (_CALLED & ((pl.col("adds_up") & (_HOLLOW | request.lists_areas)) | (_HOLLOW & (_CERTAIN | sparse))))
        | (_CERTAIN & (sparse | pl.lit(not request.lists_areas)))
        | (at_an_end & ((_HOLLOW & (others >= 2)) | (sparse & (others >= 3) & (not request.source.flat))))
    )
    if "technology" not in cells and not request.source.flat:  # then nothing tells an area called Total from a total
        is_total |= _CERTAIN & (pl.col("value").max() == _VALUE)
    return rows.with_columns(total=is_total.fill_null(False))


def _children(rows: pl.DataFrame, labelled: pl.Expr) -> pl.Series:
    """How many rows each labelled row adds up: whole blocks between labels, just above or below it, or all."""
    is_label = rows.select(labelled).to_series().to_numpy()
    values, at = rows["value"].fill_null(0).to_numpy(), np.flatnonzero(is_label)
    found = np.zeros(len(values), dtype=np.int64)
    if len(at):
        step, edges = rounding_step(values), np.concatenate([[0], at, [len(values)]])
        sums = np.concatenate([[0], np.cumsum(np.where(is_label, 0, values))])[edges]
        counts = np.concatenate([[0], np.cumsum(~is_label)])[edges]
        own, wanted = np.arange(1, len(edges) - 1), values[at]
        spans = [(np.zeros_like(own), np.full_like(own, len(edges) - 1))]
        for side in (0, 1):
            spans.append((np.clip(np.searchsorted(sums, sums[own] - wanted) - side, 0, own), own))
            spans.append((own, np.clip(np.searchsorted(sums, sums[own] + wanted) - side, own, len(edges) - 1)))
        for first, last in spans:
            count = counts[last] - counts[first]
            most = np.minimum(slack(count) * step, np.maximum(0.02 * wanted, 0.5))
            fits = (np.abs(sums[last] - sums[first] - wanted) <= most) & (wanted > 0)
            found[at] = np.maximum(found[at], fits * count)
    return pl.Series(found)


def _compare(stated: pl.DataFrame, kept: pl.DataFrame, amount: str, request: Request, findings: Findings) -> None:
    """A file's own total shows whether rows are missing, or counted twice."""
    if (
        stated.is_empty()
        or findings.has_errors(amount)
        or stated["adds_up"][0]
        or kept["value"].null_count()
        or request.source.flat
    ):
        return
    total, found = stated["value"][0], float(kept["value"].sum())
    if abs(found - total) <= slack(kept.height) * rounding_step(kept["value"].to_numpy()):
        return
    message = f"this total is {total:,.0f}, but the other rows add up to {found:,.0f}."
    if found < total:
        findings.warning(stated, amount, f"{message} Are rows missing?")
    elif found < 1.1 * total or not request.lists_areas:
        findings.warning(stated, amount, f"{message} Are some counted twice?")
    else:
        fix = f"Choose the areas with {request.key('where')}, or set {request.key('flat')} if each row is one."
        findings.note(
            "error", f"{message} So some are subtotals, and would be counted twice. {fix}", amount, stated[ROW][0]
        )
