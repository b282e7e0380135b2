"""The unit that each column is in: as the scenario states it, or as its header or the row below names it."""

import polars as pl

from fibreplan.reading.findings import Findings
from fibreplan.reading.numbers import parse_numbers
from fibreplan.reading.request import Request
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.source_units import named_factors, names_other_measure, stated_factor
from fibreplan.storage.arrays import EXACT
from fibreplan.text.messages import fold, quoted


def unit_factors(
    cells: pl.DataFrame, labels: dict[str, str], titles: tuple[str, ...], request: Request, findings: Findings
) -> dict[str, float]:
    """What each column of cells must be multiplied by, where that is not 1."""
    factors = {}
    for column, kind in request.layout.columns.items():
        if kind.is_text or kind in (Kind.DEGREES, Kind.WHOLE) or column not in cells:
            continue
        for part in request.parts(column):
            if column in request.source.units:
                factors[part] = stated_factor(request.source.units[column], column, kind) or 1.0
                if kind is Kind.SHARE and factors[part] != 1:
                    _warn_of_hidden_percentages(cells[part], column, request, findings)
            else:
                header = findings.headers[part]
                own = "" if fold(header) == fold(column) and "%" not in header else header
                said = " ".join(filter(None, (own, labels.get(part))))
                factors[part] = _named(cells[part], column, said, request, findings)
    amount = request.layout.amount or ""
    if amount in cells and amount not in request.source.units and factors[request.parts(amount)[0]] == 1:
        for title in [title for title in titles if named_factors(title, amount, Kind.NUMBER)][:1]:
            message = f"is read as it stands, although {quoted(title)} stands above the table."
            findings.note("warning", f"{message} If that is its unit, state it in {request.key('units')}.", amount)
    return {part: factor for part, factor in factors.items() if factor != 1}


def _warn_of_hidden_percentages(cells: pl.Series, column: str, request: Request, findings: Findings) -> None:
    """A workbook stores 35% as 0.35, and we cannot see the formats of xls and xlsb."""
    if cells.dtype != pl.String:
        return
    stored = cells.filter(cells.str.starts_with(EXACT)).str.strip_prefix(EXACT).cast(pl.Float64, strict=False)
    if (positive := stored.filter(stored > 0)).len() and (positive <= 1).all():
        message = f"has no value over 1, and {positive[0]:g} is read as {positive[0]:g}%."
        fix = f"If the sheet shows {100 * positive[0]:g}%, set {request.key('units')} to {{{column}: fraction}}."
        findings.note("warning", f"{message} {fix}", column)


def _named(cells: pl.Series, column: str, said: str, request: Request, findings: Findings) -> float:
    kind, key = request.layout.columns[column], request.key("units")
    if not said:
        return 1.0
    factors = named_factors(said, column, kind)
    if len(factors) > 1:
        findings.note("error", f"{quoted(said)} names several units. State the column's own in {key}.", column)
    if names_other_measure(said, column, kind):
        message = f"{quoted(said)} names a unit that {column} cannot have, and is read as it stands."
        findings.note("warning", f"{message} State its unit in {key}.", column)
    if len(factors) != 1 or (factor := factors.pop()) == 1:
        return 1.0
    if kind is Kind.SHARE:
        bare = cells.filter(~cells.cast(pl.String).str.ends_with("%"))
        values = parse_numbers(bare, kind, request.source.decimal).values
        if not (values > 1).any():
            if (positive := values.filter(values > 0)).len():
                message = (
                    f"{quoted(said)} names percentages, but none is over 1. Set {key} to % if {positive[0]:g} means "
                    f"{positive[0]:g}%, or to fraction if it means {100 * positive[0]:g}%."
                )
                findings.note("error", message, column)
            return 1.0
    message = f"{quoted(said)} names another unit than that of {column}, so its values are multiplied by {factor:.10g}."
    findings.note("warning", f"{message} To confirm or overrule this, state the unit in {key}.", column)
    return factor
