"""The keys that shape a source's text: ids made of several columns, `where`, `values` and `missing`."""

import re

import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.cells import exact_text, plain_text
from fibreplan.reading.findings import Findings
from fibreplan.reading.request import NAMED, Request
from fibreplan.scenario.kinds import Kind
from fibreplan.storage.arrays import EXACT
from fibreplan.text.messages import listing, quoted, suggestion


def assembled(cells: pl.DataFrame, kinds: dict[str, Kind], request: Request, findings: Findings) -> pl.DataFrame:
    """The cells with our columns of text as text. Until it is added up, an amount of several is its first part."""
    for column, pieces in request.pieces.items():
        parts = request.parts(column)
        findings.headers[column] = " + ".join(findings.headers[part] for part in parts)
        made = cells[parts[0]]
        if kinds[column].is_text:
            texts = [pl.lit(_as_text(cells[NAMED + x]) if index % 2 else x) for index, x in enumerate(pieces)]
            made = cells.select(pl.concat_str(texts)).to_series()
        cells = cells.with_columns(made.alias(column))
    stored = (pl.Binary, pl.Boolean)
    text = [x for x, kind in kinds.items() if kind.is_text and x in cells]
    text = [x for x in text if not (kinds[x] in (Kind.FLAG, Kind.GEOMETRY) and cells[x].dtype in stored)]
    cells = cells.with_columns(_as_text(cells[column]) for column in text)
    flags = [x for x, kind in kinds.items() if not kind.is_text and x in cells and cells[x].dtype == pl.Boolean]
    cells = cells.with_columns(pl.col(flags).cast(pl.String))
    return cells if "area_id" in cells else cells.with_columns(area_id=pl.lit(None, pl.String))


def _as_text(cells: pl.Series) -> pl.Series:
    """Also without the ="01001" in which exports wrap an id to keep its zero."""
    text = plain_text(cells)
    return text.str.replace(r'^="(.+)"$', "$1") if text.str.starts_with('="').any() else text


def _matches(text: pl.Series, pattern: str) -> pl.Series:
    """In any case, and with * for any text."""
    return text.str.contains("(?is)^" + ".*".join(map(pl.escape_regex, pattern.split("*"))) + "$")


def chosen(cells: pl.DataFrame, request: Request, findings: Findings) -> pl.DataFrame:
    """The rows that meet every condition under `where`."""
    keep, key = pl.repeat(True, cells.height, eager=True), request.key("where")
    for name, condition in request.source.where.items() if cells.height else ():
        column = request.chooser(name)
        text, found = _as_text(cells[column]).fill_null(""), pl.repeat(False, cells.height, eager=True)
        values = condition.get("not", ()) if isinstance(condition, dict) else condition
        unmatched = []
        for value in values:
            matches = _matches(text, value)
            if not matches.any() and re.fullmatch(r"-?[1-9]\d*|0", value):
                matches = text.str.contains(rf"^{value}[.,]0+$")
            found |= matches
            if not matches.any() and (value or not isinstance(condition, dict)):
                seen = text.unique(maintain_order=True).head(1_000).to_list()
                hint = suggestion(value, seen) or f" It holds {listing([quoted(each) for each in seen], 8)}."
                unmatched.append(f"no row has {quoted(value)}, which {key} names.{hint}")
        if unmatched and not found.any() and not isinstance(condition, dict):
            raise InputError(f"{findings.file}: in the column {quoted(findings.headers[column])}, {unmatched[0]}")
        for message in unmatched:
            findings.note("warning", message, column)
        keep &= ~found if isinstance(condition, dict) else found
    if not request.source.where:
        return cells
    if cells.height and not keep.any():
        raise InputError(f"{findings.file}: no row meets all the conditions of {key}.")
    return cells.filter(keep)


def translated(cells: pl.DataFrame, kinds: dict[str, Kind], request: Request) -> pl.DataFrame:
    """The cells after `missing` and `values`, both compared in any case."""
    for column, kind in kinds.items():
        marks = () if column == "area_id" or kind is Kind.GEOMETRY else request.source.missing
        changes = {mark.lower(): "" for mark in marks}
        changes |= {theirs.lower(): ours for theirs, ours in request.source.values.get(column, {}).items()}
        if not kind.is_text:  # a scenario's numbers have a decimal point, whatever the file's have
            changes = {x: EXACT + ours if re.fullmatch(r"-?\d+(\.\d+)?", ours) else ours for x, ours in changes.items()}
        for part in [column] if kind.is_text else request.parts(column):
            if changes and part in cells and cells[part].dtype != pl.Binary:
                text = plain_text(cells[part]).fill_null("").str.to_lowercase()
                if kind in (Kind.TEXT, Kind.FLAG):  # among figures, * is how a suppressed one is written
                    changes = _matched_by_patterns(text, request.source.values.get(column, {})) | changes
                if (changed := text.is_in(list(changes))).any():
                    new = text.replace(changes).replace("", None)
                    cells = cells.with_columns(new.zip_with(changed, exact_text(cells[part])).alias(part))
    return cells


def _matched_by_patterns(text: pl.Series, values: dict[str, str]) -> dict[str, str]:
    """What each of a column's words stands for under the keys with a *. The longest key that fits counts.

    A key that stands in the column as it is written is no pattern, and no pattern fills an empty cell.
    """
    patterns = sorted((key for key in values if "*" in key), key=len)
    if not patterns:
        return {}
    words = text.filter(text != "").unique()
    patterns = [key for key in patterns if key.lower() not in words]
    return {word: values[key] for key in patterns for word in words.filter(_matches(words, key))}
