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
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.files import SHAPEFILE, File
from fibreplan.text.messages import listing, quoted

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".shp", ".gpkg", ".geojson")
_WORKBOOK = r"(^|/)workbook\.(xml|bin)$|^content\.xml$"
_FIX = "Unpack it, if it is what it should be."


def unpack(file: File, most: int, member: str | None, key: str) -> tuple[tuple[File, ...], bool] | None:
    """What a packed file holds, and whether `member` chose it. None if the file is not packed, or is a workbook."""
    with _damage_explained(file.name):
        for start, opener in _STREAMS.items():
            if re.match(start, file.data):
                return (File(file.name, _read(file, opener(io.BytesIO(file.data)), 0, most)),), False
        if not file.data.startswith(ZIP) or re.search(r"(?i)\.(xls[xmb]|ods)$", file.name):
            return None
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            if any(re.search(_WORKBOOK, name) for name in archive.namelist()):
                return None
            names, chosen = _choose(file, archive.namelist(), member, key)
            files: list[File] = []
            for name in names:
                data = _read(file, archive.open(name), sum(len(each.data) for each in files), most)
                files.append(File(f"{file.name}, {posixpath.basename(name)}", data))
            return tuple(files), chosen


def _read(file: File, stream: Any, before: int, most: int) -> bytes:
    data = io.BytesIO()
    while block := stream.read(1 << 22):
        limits.check_limit(file.name, before + data.tell() + len(block), most, "bytes once unpacked", _FIX)
        data.write(block)
    return data.getvalue()


def _choose(file: File, names: list[str], member: str | None, key: str) -> tuple[list[str], bool]:
    """The archive's one table, with the other files of a shapefile."""
    names = [name for name in names if not re.search(r"(^|/)(\.|__MACOSX/)|/$", name)]
    named = [name for name in names if member in (name, posixpath.basename(name), _stem(posixpath.basename(name)))]
    tables = [name for name in named or names if name.lower().endswith(_TABLES)] or named or names
    if len(tables) != 1:
        choices = listing([quoted(name) for name in tables], 20)
        raise InputError(f"{file.name}: " + (f"holds {choices}. Choose one with {key}." if tables else "is empty."))
    rest = [name for name in names if _stem(name) == _stem(tables[0]) and name.lower().endswith(SHAPEFILE[1:])]
    return tables + (rest if tables[0].lower().endswith(".shp") else []), bool(named)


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
