"""Shapefiles. Their table is a dBASE file, which has code pages, numbers stored as text, and names of ten letters."""

import codecs
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from fibreplan.errors import InputError
from fibreplan.reading.cells import Cells
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.delimited import decoded
from fibreplan.reading.formats.gis import Layer, layer_cells, on_disk, read_with_gdal
from fibreplan.reading.headers import CUT_LENGTH, cut_from
from fibreplan.reading.numbers import UNITS
from fibreplan.reading.request import Request
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted

_CODE_PAGE_BYTE, _NO_CODE_PAGE = 29, (0x00, 0x57)  # the second means "whatever this computer uses"
_BYTE_FOR_BYTE = "ISO-8859-1"


@dataclass(frozen=True)
class _Records:
    """Where the rows of a dBASE file are."""

    count: int
    start: int
    length: int  # of each


def read_shapefile(files: tuple[File, ...], request: Request, findings: Findings) -> Cells:
    file = files[0]
    parts = {Path(each.name).suffix.lower(): each.data for each in files}
    records = _checked(file.name, parts)
    text = parts[".dbf"][records.start :].replace(b"\0", b" ")
    encoding = request.source.encoding or _named_encoding(parts.pop(".cpg", b""))
    if not encoding and parts[".dbf"][_CODE_PAGE_BYTE] in _NO_CODE_PAGE:
        encoding = _inferred_encoding(File(file.name, text), request, findings)
    elif not request.source.encoding:
        _warn_of_hidden_utf8(text, encoding, request, findings)
    parts[".dbf"] = _with_true_types(parts[".dbf"], records)

    # GDAL knows the code page byte, but few of the names that encodings go by. Those are left to Python.
    with on_disk({f"layer{suffix}": data for suffix, data in parts.items()}) as folder:
        path = folder / ("layer.shp" if ".shp" in parts else "layer.dbf")
        layer = read_with_gdal(file.name, path, "a shapefile", request, encoding=encoding and _BYTE_FOR_BYTE)
    if encoding:
        layer = _decoded(file.name, layer, encoding, request)
    return layer_cells(file, layer, _with_cut_names(layer.table.column_names, request, findings), findings)


def _checked(name: str, parts: dict[str, bytes]) -> _Records:
    needed = (".dbf", ".shx", ".shp") if ".shp" in parts else (".dbf",)
    if lacking := [suffix for suffix in needed if suffix not in parts]:
        raise InputError(f"{name}: is a shapefile, but its {' and '.join(lacking)} must lie beside it. Copy them too.")
    records = _Records(*struct.unpack_from("<IHH", parts[".dbf"].ljust(12, b"\xff"), 4))
    is_whole = len(parts[".dbf"]) >= max(32, records.start + records.count * records.length)
    if ".shp" in parts:
        is_whole &= len(parts[".shp"]) >= 2 * int.from_bytes(parts[".shp"][24:28])
        is_whole &= len(parts[".shx"]) == 100 + 8 * records.count
    if not is_whole:
        raise InputError(f"{name}: its files are cut off, or are not from one export. Export it again.")
    return records


def _named_encoding(cpg: bytes) -> str | None:
    """What a .cpg file names, as in UTF-8, ANSI 1252, OEM 850 or 88591. None if it names no known encoding."""
    name = cpg.removeprefix(codecs.BOM_UTF8).decode("ascii", "ignore").strip().lower()
    name = re.sub(r"^((iso)?[ _-]?8859[ _-]?|2859(?=\d$))", "iso8859-", name)
    name = re.sub(r"^(iso8859-1|latin-?1)$", "1252", name)  # whoever says Latin-1 writes Windows's œ and € too
    name = re.sub(r"^(ansi|oem|windows|cp)?[ _-]?(?=\d+$)", "cp", name)
    try:
        return name if b"a".decode(name) == "a" else None
    except (LookupError, ValueError):
        return None


def _inferred_encoding(text: File, request: Request, findings: Findings) -> str | None:
    expected = decoded(text, request, findings)
    pages = ["utf-8", *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257))]
    return next((page for page in pages if text.data.decode(page, "replace").rstrip("\x1a") == expected), None)


def _warn_of_hidden_utf8(text: bytes, encoding: str | None, request: Request, findings: Findings) -> None:
    """Text in a code page is hardly ever valid UTF-8 by chance."""
    if text.isascii() or (encoding and codecs.lookup(encoding).name == "utf-8"):
        return
    with suppress(UnicodeError):
        text.decode()
        fix = f"If its names come out garbled, set {request.key('encoding')} to utf-8."
        findings.note("warning", f"names another code page, but looks like UTF-8. {fix}")


def _decoded(name: str, layer: Layer, encoding: str, request: Request) -> Layer:
    """A layer that was read byte for byte, in its own encoding."""

    def decode(text: str) -> str:
        data = text.encode(_BYTE_FOR_BYTE)
        try:  # a field's width can cut its last character in two, and this decoder drops that half
            return codecs.getincrementaldecoder(encoding)().decode(data)
        except UnicodeError:
            raise InputError(
                f"{name}: {quoted(data.decode(encoding, 'replace'))} is not valid {encoding}. "
                f"Set {request.key('encoding')} to the file's encoding, such as windows-1252."
            ) from None

    def decode_column(values: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
        if not pa.types.is_string(values.type):
            return values
        coded = values.combine_chunks().dictionary_encode()
        words = [word if word.isascii() else decode(word) for word in coded.dictionary.to_pylist()]
        return pa.array(words, pa.string()).take(coded.indices)

    columns = [decode_column(values) for values in layer.table.columns]
    return replace(layer, table=pa.Table.from_arrays(columns, [decode(each) for each in layer.table.column_names]))


def _with_true_types(dbf: bytes, records: _Records) -> bytes:
    """The table with each field of numbers or dates declared as what it holds.

    GDAL stops at the first sign that does not fit the declaration: 0,85 is read as 0, 1 250 as 1, and in a field
    without decimals 12.5 as 12. It reads a bad date as another day. So a field with fractions is declared to have them.
    One with any other misfit is declared as text, which is then read like that of a CSV file.
    """
    table = bytearray(dbf)
    rows = np.frombuffer(table, np.uint8, records.count * records.length, records.start)
    rows = rows.reshape(records.count, records.length)
    for declaration, place in _fields(dbf, records):
        kind, decimals, cells = declaration + 11, declaration + 17, rows[:, place]
        if table[kind] not in b"NFD" or not cells.size:
            continue
        is_date = table[kind] == ord("D")
        cells[(cells == ord("*")) | (cells == 0)] = ord(" ")  # what fills an empty cell
        if is_date:
            cells[(cells == ord("0")).all(axis=1)] = ord(" ")
        written = _written(cells)
        fits = _are_dates(written) if is_date else written.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        if not fits.all():
            table[kind], table[decimals] = ord("C"), 0
        elif not table[decimals] and written.str.contains("[.eE]").any():
            table[decimals] = 1
    return bytes(table)


def _written(cells: np.ndarray) -> pl.Series:
    """The cells of a field that are not empty, with a question mark for each byte outside ASCII."""
    in_ascii = np.where(cells < 128, cells, np.uint8(ord("?")))
    text = pl.Series(pa.array(in_ascii.view(f"S{cells.shape[1]}").ravel())).cast(pl.String).str.strip_chars(" ")
    return text.filter(text != "")


def _are_dates(written: pl.Series) -> pl.Series:
    return written.str.contains(r"^(19|2\d)\d{6}$") & written.str.to_date("%Y%m%d", strict=False).is_not_null()


def _fields(dbf: bytes, records: _Records) -> Iterator[tuple[int, slice]]:
    """For each, where its declaration of 32 bytes starts, and its place in a row."""
    first = 1  # after the mark of a deleted row
    for declaration in range(32, records.start - 32, 32):
        if dbf[declaration] == 0x0D:  # the end of the declarations
            return
        width = dbf[declaration + 16]
        yield declaration, slice(first, first + width)
        first += width


def _with_cut_names(headers: list[str], request: Request, findings: Findings) -> Request:
    """The request with `columns` for the names that the format has cut, where each can be only one of ours.

    A name that has lost its unit is not taken: road_lengt may have been road_length_km.
    """
    columns = {}
    for header in headers:
        meant = cut_from(header, headers, request)
        # Of two names that start alike, the second is written as in househol_1, and either could be the one meant.
        has_twin = any(re.fullmatch(rf"{re.escape(header[: CUT_LENGTH - 2])}_\d", x) for x in headers if x != header)
        if len(meant) == 1 and not has_twin and meant[0].split("_")[-1] not in UNITS:
            columns[meant[0]] = header
            message = f"is read as {meant[0]}, since a shapefile cuts names to ten letters."
            findings.note("warning", f"{message} To confirm or overrule this, set {request.key('columns')}.", header)
    source = request.source.model_copy(update={"columns": request.source.columns | columns})
    return replace(request, source=source)
