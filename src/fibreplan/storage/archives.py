"""Unpacking gzip, zip and their kin, and stopping at the limit whatever size they declare."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.files import SHAPEFILE, File
from fibreplan.storage.journals import JOURNALS, with_journals
from fibreplan.storage.parts import GEODATABASE_TABLE
from fibreplan.text.messages import listing, quoted

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".shp", ".gpkg", ".geojson", ".fgb")
# Never a table:
_SIDECARS = (
    *(".xml", ".prj", ".cpg", ".shx", ".csvt", ".qmd", ".qml", ".ini", "-shm"),
    *(".md5", ".sha256", ".pdf", ".md", ".html"),
)
_HIDDEN = r"(^|/)(\.[^./]|__MACOSX/)|/$"
_WORKBOOK = r"(^|/)workbook\.(xml|bin)$|^content\.xml$"
_FIX = "Unpack it, if it is what it should be."


class Unpacked(NamedTuple):
    files: tuple[File, ...]  # a table, and the files that belong to it
    sheet: str | None  # what is still to be chosen within it
    member: str | None = None  # the table's name, if `sheet` chose it


def unpack(file: File, most: int, sheet: str | None, key: str) -> Unpacked | None:
    """What a packed file holds. None if the file is not packed, or is a workbook.

    `sheet` may name a file in a zip, a sheet or layer of its only table, or both, as in areas.xlsx/North.
    """
    with _damage_explained(file.name):
        for start, opener in _STREAMS.items():
            if re.match(start, file.data):
                return Unpacked((File(file.name, _read(file, opener(io.BytesIO(file.data)), 0, most)),), sheet)
        if not file.data.startswith(ZIP) or re.search(r"(?i)\.(xls[xmb]|ods)$", file.name):
            return None
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            if any(re.search(_WORKBOOK, name) for name in archive.namelist()):
                return None
            names = [name for name in archive.namelist() if not re.search(_HIDDEN, name)]
            table, within = _choose(file, names, sheet, key)
            contents: dict[str, bytes] = {}
            for name in _files_of(table, names):
                contents[name] = _read(file, archive.open(name), sum(map(len, contents.values())), most)
    if journals := {suffix: contents.pop(table + suffix) for suffix in JOURNALS if table + suffix in contents}:
        contents[table] = with_journals(file.name, contents[table], journals)
    files = tuple(File(f"{file.name}, {posixpath.basename(name)}", data) for name, data in contents.items())
    return Unpacked(files, within, table if within != sheet else None)


def _read(file: File, stream: Any, before: int, most: int) -> bytes:
    data = io.BytesIO()
    while block := stream.read(1 << 22):
        limits.check_limit(file.name, before + data.tell() + len(block), most, "bytes once unpacked", _FIX)
        data.write(block)
    return data.getvalue()


def _choose(file: File, names: list[str], sheet: str | None, key: str) -> tuple[str, str | None]:
    """The archive's one table, and what is left of `sheet`. A geodatabase goes by the name of its folder."""
    folders = {posixpath.dirname(name) for name in names if name.endswith(".gdbtable")}
    members = sorted(folders) + [name for name in names if posixpath.dirname(name) not in folders]
    named, within = _named(members, sheet), None
    if not named and sheet and "/" in sheet:
        member, _, within = sheet.rpartition("/")
        named = _named(members, member)
    offered = named or [name for name in members if not name.lower().endswith(_SIDECARS)] or members
    tables = [name for name in offered if name in folders or name.lower().endswith(_TABLES)] or offered
    names_another = not named and sheet and sheet.lower().endswith((*_TABLES, ".txt"))
    if len(tables) != 1 or (names_another and tables[0].lower().endswith((".csv", ".tsv", ".txt"))):
        choices = listing([quoted(name) for name in tables], 20)
        raise InputError(f"{file.name}: " + (f"holds {choices}. Choose one with {key}." if tables else "is empty."))
    return tables[0], within if named else sheet


def _named(members: list[str], wanted: str | None) -> list[str]:
    """By the whole path or, failing that, without the folder, and then also without the suffix. Case may differ."""
    for shortened in (str, posixpath.basename, lambda name: _stem(posixpath.basename(name))):
        if wanted and (found := [name for name in members if shortened(name).lower() == wanted.lower()]):
            return [name for name in found if shortened(name) == wanted] or found
    return []


def _files_of(table: str, names: list[str]) -> list[str]:
    if table not in names:  # a geodatabase
        return [name for name in names if posixpath.dirname(name) == table and re.search(GEODATABASE_TABLE, name)]
    if table.lower().endswith(SHAPEFILE[:2]):
        return [table, *(x for x in names if x != table and _stem(x) == _stem(table) and x.lower().endswith(SHAPEFILE))]
    return [table, *(table + suffix for suffix in JOURNALS if table + suffix in names)]


def _stem(name: str) -> str:
    return posixpath.splitext(name)[0]


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"{name}: is not a readable archive or workbook ({quoted(error)}). "
            "It may be cut off or have a password: write it again."
        ) from None
