"""Totals that are not called so: a country, towns and wards in one list, or the subtotals of a pivot table.

They are left out where the figures account for every row. Where the figures only show that some are totals, the
table is refused. Each search takes a few passes over the rows.
"""

from dataclasses import replace

import numpy as np
import polars as pl
import polars.selectors as cs

from fibreplan.matching import one_of_each
from fibreplan.reading.cells import id_forms, plain_text, trimmed
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Header
from fibreplan.reading.passed import has_passed, remember, verdict_key
from fibreplan.reading.request import THEIRS, Request
from fibreplan.reading.totals.chance import (
    SIZE_AGREES,
    Amounts,
    Suspicion,
    amounts_of,
    rounding_step,
    sizes_agree,
    slack,
)
from fibreplan.reading.totals.groups import families, largest_rows, levels
from fibreplan.reading.totals.runs import MOST_LEVELS, sections, some_runs, whole_trees
from fibreplan.reading.totals.scattered import scattered_totals
from fibreplan.text.messages import listing

# The chances below which rows are left out, a table is refused, and a warning is given.
_CERTAIN, _LIKELY, _DOUBTFUL = 1e-6, 1e-3, 1e-2
_MANY_TESTS = 100  # a search that tries many ways must clear a bar this much higher
_BEYOND_CHANCE = 10  # with this many other rows, one is seldom as large as all of them
_MOST_COLUMNS = 60
_REMEMBERED_ROWS = 1_000  # a longer table in which nothing is found is not searched again


def find_unnamed_totals(
    cells: pl.DataFrame, header: Header, stated: list[float], request: Request, findings: Findings
) -> list[int]:
    """The rows to leave out. `cells` has each row's `value` and `size`, and `stated` the file's own total, if any."""
    rows, dropped = cells.filter(pl.col("value") > 0), list[int]()
    ids = cells["area_id"].drop_nulls()
    has_repeats = one_of_each(ids.to_frame()).height < ids.len()
    if has_repeats and ids.len() > 3 and ids.is_duplicated().sum() > 0.9 * ids.len():
        if cells.select("area_id", "value").n_unique() > ids.n_unique():
            fix = f"If there is a row for each measure or year, choose one with {request.key('where')}."
            findings.note("error", f"has several rows for each id. {fix}", "area_id")
        return []
    key = None
    if rows.height > _REMEMBERED_ROWS:
        key = verdict_key(repr(("totals", header.names, findings.headers, stated)), rows.drop(cs.binary()))
        if has_passed(key):
            return []
    while rows.height >= 3:
        amounts = amounts_of(rows["value"].to_numpy(), rows["size"].cast(pl.Float64).fill_null(0).to_numpy())
        found = _suspicions(amounts, rows, _columns(rows, header), findings.headers["area_id"])
        found = [_weighed(each, rows, stated) for each in found if len(each.rows)]
        sure = [each for each in found if each.complete and each.chance < _CERTAIN]
        if key and not dropped and all(each.chance >= _DOUBTFUL for each in found):
            remember(key)
        if not sure:
            _report(found, rows, request, findings)
            break
        totals = rows[ROW].gather(max(sure, key=lambda each: len(each.rows)).rows)
        dropped += totals.to_list()
        rows = rows.filter(~pl.col(ROW).is_in(totals.implode()))
    return sorted(dropped)


def _columns(rows: pl.DataFrame, header: Header) -> dict[str, pl.Series]:
    """The file's columns that may hold a kind or a code."""
    columns = {}
    for index, name in enumerate(header.names[:_MOST_COLUMNS]):
        if (cells := rows.get_column(f"{THEIRS}{index}", default=None)) is not None and cells.dtype != pl.Binary:
            cells = plain_text(cells).to_frame("cell").select(trimmed(pl.col("cell"))).to_series()
            if not cells.head(100).str.contains(r"^-?\d+[.,]\d{3,}$|(?s)^.{200}").any():
                columns[name or f"column {index + 1}"] = cells
    return columns


def _suspicions(amounts: Amounts, rows: pl.DataFrame, columns: dict[str, pl.Series], id_header: str) -> list[Suspicion]:
    root = _root(amounts)
    found = [root, *whole_trees(amounts, None), *sections(amounts), largest_rows(amounts)]
    if len(root.rows) and not root.complete:
        found += [
            replace(tree, chance=tree.chance * min(1, root.chance)) for tree in whole_trees(amounts, root.rows[0])
        ]
    found = [*(_by_ids(each, rows["area_id"]) for each in found), *levels(amounts, rows, columns, id_header)]
    if any(each.complete and each.chance < _CERTAIN for each in found):
        return found
    searched = [*some_runs(amounts), *families(amounts, rows, columns)]
    return [*found, *(replace(each, chance=each.chance * _MANY_TESTS) for each in searched), *scattered_totals(amounts)]


def _by_ids(suspicion: Suspicion, ids: pl.Series) -> Suspicion:
    """It counts against rows that add up others if they alone have a name where the others have a code."""
    if not len(suspicion.rows):
        return suspicion
    is_suspect = pl.Series(np.isin(np.arange(ids.len()), suspicion.rows))
    theirs, others = (set(id_forms(ids.filter(which))) for which in (is_suspect, ~is_suspect))
    if len(others) > 1 or theirs & others:
        return suspicion
    return replace(suspicion, chance=suspicion.chance * max(0.05, 1 / ids.len() ** min(len(suspicion.rows), 2)))


def _root(amounts: Amounts) -> Suspicion:
    """The largest row, if the others add up to it, or to it once for each of several levels."""
    values, top = amounts.values, int(np.argmax(amounts.values))
    others, rest = len(values) - 1, values.sum() - values[top]
    below = max(1, round(rest / values[top]))
    off, at_an_end = abs(rest - below * values[top]), top in (0, others)
    rounded = off <= min(below * slack(others), 0.02 * values[top])
    if (
        below >= MOST_LEVELS
        or others < 2 * below
        or not (rounded or (others >= _BEYOND_CHANCE and off < values[top] / 100))
    ):
        return Suspicion()
    chance = (2 * off + amounts.grains.min()) / values[top]
    contradicted = False
    if amounts.sizes is not None and (size := amounts.sizes[top]):
        size_of_others = amounts.sizes.sum() - size
        chance *= SIZE_AGREES if sizes_agree(below * size, size_of_others, 1) else 1
        contradicted = below * size < size_of_others / 2
    if below > 1:
        relation = f"a total: the other rows add up to {below} times its premises, as {below} levels would"
        chance *= 1 if others >= _BEYOND_CHANCE * below / 2 else 3
        parts = amounts.take(np.arange(others + 1) != top)
        chance *= min(1, *(10 * level.chance for level in (largest_rows(parts, below), *sections(parts))))
        return Suspicion(chance, np.array([top]), relation)
    stands_out = others >= _BEYOND_CHANCE and values[top] > 1.5 * np.partition(values, -2)[-2]
    if others >= _BEYOND_CHANCE and rounded and (at_an_end or off == 0) and not (contradicted and off):
        if at_an_end and (stands_out or off == 0):
            return Suspicion(0, np.array([top]), "the sum of all other rows", complete=True)
        chance = min(chance, _LIKELY / 2)
    elif stands_out and not contradicted:
        chance *= 0.03 if at_an_end else 0.1
    elif others >= 3:
        steps = np.diff(np.delete(values, top))
        if at_an_end and others >= 4 and not contradicted and steps.min() < 0 < steps.max():  # and not sorted
            chance /= 1.5 * others
        chance = min(chance, _DOUBTFUL / 2) if off == 0 else chance
    return Suspicion(
        chance, np.array([top]), "the sum of all other rows" if rounded else "nearly the sum of all other rows"
    )


def _weighed(suspicion: Suspicion, rows: pl.DataFrame, stated: list[float]) -> Suspicion:
    """What is left may be just what the file gives as its total."""
    values = rows["value"].to_numpy()
    left = values.sum() - values[suspicion.rows].sum()
    if stated and abs(left - stated[0]) <= min(slack(len(values)) * rounding_step(values), stated[0] / 100):
        return replace(suspicion, chance=suspicion.chance * _CERTAIN, complete=True)
    return suspicion


def _report(found: list[Suspicion], rows: pl.DataFrame, request: Request, findings: Findings) -> None:
    likely = [each for each in found if each.chance < _LIKELY]
    worst = min(likely or found, key=lambda each: (not (likely and each.choice), each.chance), default=Suspicion())
    if worst.chance >= _DOUBTFUL:
        return
    places = [findings.place(row) for row in rows[ROW].gather(worst.rows[:8])]
    more = f" and {len(worst.rows) - 8:,} more" if len(worst.rows) > 8 else ""
    subject = "is" if len(places) == 1 else f"rows {listing(places)}{more} are"
    where = request.key("where") + (f": {worst.choice}" if worst.choice else "")
    if likely:
        message = (
            f"{subject} {worst.relation}, so premises would be counted twice. Choose the areas with {where}, "
            f"or set {request.key('flat')} to true if each row is an area."
        )
    else:
        message = f"{subject} {worst.relation}. That may be chance, so it is kept. Leave a total out with {where}."
    findings.note("error" if likely else "warning", message, "premises", rows[ROW][int(worst.rows[0])])
