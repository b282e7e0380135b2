"""The user's own columns: those of the inventory, and of the files joined to it, that are not read as one of ours."""

import polars as pl

from fibreplan import limits
from fibreplan.matching import one_of_each
from fibreplan.reading.cells import plain_text, trimmed
from fibreplan.reading.findings import Findings
from fibreplan.reading.headers import GEOMETRY_HEADERS, Header
from fibreplan.reading.request import THEIRS, Request
from fibreplan.scenario.named_columns import OWN, names_apart
from fibreplan.text.messages import fold, listing, quoted

_PUBLISHED_BESIDE = ("basis",)  # in the table `areas`, beside the inventory's columns


def read_own_columns(rows: pl.DataFrame, header: Header, request: Request, findings: Findings) -> pl.DataFrame:
    """`area_id` and each own column as text, with a row for each id. Geometries, lists and records are left out."""
    ours = {name for column, name in findings.headers.items() if column in request.layout.columns}
    ours -= {name for column, name in findings.headers.items() if column in request.pieces}
    shapes = set(map(fold, GEOMETRY_HEADERS))
    places = [at for at, name in enumerate(header.names) if name and name not in ours and fold(name) not in shapes]
    places = [at for at in places if rows.schema.get(f"{THEIRS}{at}", pl.Binary) != pl.Binary or at >= request.kept]
    kept = _that_fit(places, header, rows.height, request, findings)
    names = names_apart((_plain_name(header.names[at]) for at in kept), [*request.layout.columns, *_PUBLISHED_BESIDE])
    missing = [mark.lower() for mark in request.source.missing]
    columns = [_as_text(rows[f"{THEIRS}{at}"], missing).alias(name) for at, name in zip(kept, names, strict=True)]
    own = pl.DataFrame([rows["area_id"], *columns])
    return one_of_each(own)


def with_joined(own: pl.DataFrame, joined: pl.DataFrame) -> pl.DataFrame:
    """With the own columns of a joined file. Of a column that both have, the first counts."""
    present = {name.casefold() for name in own.columns}
    added = [name for name in joined.columns if name.casefold() not in present]
    return own.join(joined.select("area_id", *added), on="area_id", how="left", maintain_order="left")


def _that_fit(places: list[int], header: Header, rows: int, request: Request, findings: Findings) -> list[int]:
    """The columns that the scenario names, and as many of the first as the limits allow."""
    read = [at for at in places if at < request.kept]
    named = [at for at in read if request.is_named(header.names[at])]
    kept = {*named, *read[: limits.OWN_CELLS // max(rows, 1)]}
    if left_out := [quoted(header.names[at]) for at in places if at not in kept]:
        message = (
            f"is too wide for all its columns to be kept, so the outputs lack {listing(left_out, 3)}. "
            "Move those that you need to the left."
        )
        findings.note("warning", message)
    return sorted(kept)


def _plain_name(header: str) -> str:
    """Polars would take `*` and `^...$` for patterns."""
    return f"{OWN}{header}" if header == "*" or (header.startswith("^") and header.endswith("$")) else header


def _as_text(cells: pl.Series, missing: list[str]) -> pl.Series:
    text = plain_text(cells).to_frame("cell").select(trimmed(pl.col("cell"))).to_series()
    if text.str.starts_with('="').any():  # as exports wrap a code to keep its zero
        text = text.str.replace(r'^="(.+)"$', "$1")
    return text.set(text.str.to_lowercase().is_in(missing).fill_null(False), None) if missing else text
