"""Fetching the bytes of a file, or of a folder of Parquet parts, from a disk or an fsspec URL."""

import difflib
import json
import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.faults import RefusedError, sort_fault
from fibreplan.storage.journals import JOURNALS, SQLITE, with_journals
from fibreplan.storage.parts import list_parts
from fibreplan.storage.paths import base_name, is_url, open_url
from fibreplan.text.secrets import encode_secrets, redact

SHAPEFILE = (".shp", ".dbf", ".shx", ".prj", ".cpg")


@dataclass(frozen=True)
class File:
    """A file's content, under the name that messages give it."""

    name: str
    data: bytes = field(repr=False)
    changed: datetime | None = field(default=None, compare=False)
    joined: tuple[tuple["File", ...], ...] = ()  # on a source's first file: the files of each source under `join`
    warning: str | None = None  # on a folder's first part: why it may not be whole


def fetch_file(path: str, limit: int) -> File:
    """One file of at most `limit` bytes."""
    with opened(path) as (system, inside):
        return _read_with_journals(system, inside, base_name(path), limit)


def fetch_table(path: str, limit: int, by_hand: bool = False) -> tuple[File, ...]:
    """A table's one file, the files of a shapefile, or the Parquet parts of a folder in the order of their names.

    With `by_hand`, a folder may instead hold workbooks and CSV files.
    """
    with opened(path) as (system, inside):
        if not is_folder(system, inside):
            return (_read_with_journals(system, inside, base_name(path), limit), *_rest_of_shapefile(system, inside))
        parts = list_parts(path, system, inside, by_hand)
        files = fetch_within(path, parts.sizes, limit)
        system.invalidate_cache()
        if list_parts(path, system, inside, by_hand) != parts:
            raise OSError(f"{redact(path)}: changed while it was being read. Run again when it is complete.")
        return replace(files[0], warning=parts.warning), *files[1:]


def fetch_within(path: str, sizes: dict[str, int], limit: int) -> tuple[File, ...]:
    """Some files of a folder, given with their sizes."""
    limits.check_limit(path, sum(sizes.values()), limit, "bytes")
    with opened(path) as (system, inside):
        folder = base_name(path)
        return tuple(_read(system, f"{inside}/{name}", f"{folder}/{name}", limit) for name in sizes)


def _read_with_journals(system: Any, inside: str, name: str, limit: int) -> File:
    """A file, and if it is a SQLite database or a GeoPackage, with the edits that stand in its journals."""
    file = _read(system, inside, name, limit)
    if not file.data.startswith(SQLITE):
        return file
    real = os.path.realpath(inside) if "file" in system.protocol else inside  # they lie beside a link's target
    found = {x: _read(system, real + x, name + x, limit) for x in JOURNALS if is_file(system, real + x)}
    if last_changed(system.info(inside)) != file.changed:  # a journal may have been written in and deleted
        raise OSError(f"{redact(inside)}: changed while it was being read. Run again when it is complete.")
    journals = {suffix: journal for suffix, journal in found.items() if journal.data}
    if not journals:
        return file
    data = with_journals(file.name, file.data, {suffix: journal.data for suffix, journal in journals.items()})
    changed = max((each.changed for each in (file, *journals.values()) if each.changed), default=None)
    return replace(file, data=data, changed=changed)


def _rest_of_shapefile(system: Any, inside: str) -> Iterator[File]:
    stem, suffix = posixpath.splitext(inside)
    if suffix.lower() in SHAPEFILE[:2]:
        for other in [other for other in SHAPEFILE if other != suffix.lower()]:
            if found := next((name for name in (stem + other, stem + other.upper()) if is_file(system, name)), None):
                yield _read(system, found, posixpath.basename(found), limits.FILE_BYTES)


def plan_path(path: str) -> str:
    """The plan of a run folder, or of an output folder's latest run. Any other path is returned as it is."""
    with opened(path) as (system, inside):
        if not is_folder(system, inside):
            return path
        if is_file(system, f"{inside}/plan.parquet"):
            return f"{path.rstrip('/')}/plan.parquet"
        if not is_file(system, f"{inside}/latest.json"):
            return path
        latest = _read(system, f"{inside}/latest.json", "latest.json", limits.SCENARIO_BYTES)
    try:
        return f"{path.rstrip('/')}/runs/{json.loads(latest.data)['run_id']}/plan.parquet"
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{path}: its latest.json names no run. Give the path of a run folder.") from None


def is_folder(system: Any, inside: str) -> bool:
    if is_url(inside):  # a web server calls every page a folder
        return False
    try:
        return bool(system.isdir(inside))
    except PermissionError:  # a login that may get files but not list them
        return False


def is_file(system: Any, inside: str) -> bool:
    """fsspec's own `isfile` would take a lost connection for a missing file."""
    try:
        return bool(system.info(inside)["type"] == "file")
    except OSError as error:
        fault = sort_fault(inside, error)
        # To a login that may not list, a store says "forbidden" of a file that is not there.
        if isinstance(fault, FileNotFoundError | RefusedError):
            return False
        raise


@contextmanager
def opened(path: str) -> Iterator[tuple[Any, str]]:
    """The file system of a path and the path within it. Only a fault that may pass is left an OSError."""
    import fsspec

    if "\0" in path:
        raise InputError(f"{path!r} is not a path.")
    try:
        system, inside = (
            open_url(path) if is_url(path) else (fsspec.filesystem("file"), Path(path).absolute().as_posix())
        )
        system.invalidate_cache()  # s3fs keeps its listings for the life of the process
        yield system, inside.rstrip("/") or "/"
    except Exception as error:
        fault = sort_fault(encode_secrets(path), error)
        if fault is None or fault is error:
            raise
        if isinstance(fault, FileNotFoundError):
            raise InputError(f"{fault}{_near_name(path)}") from None
        raise (InputError(str(fault)) if isinstance(fault, RefusedError) else fault) from None


def _near_name(path: str) -> str:
    if "*" in path:
        return " For the newest of several dated files, set newest to true beside the path."
    try:
        names = [] if is_url(path) else [entry.name for entry in Path(path).parent.iterdir()]
    except OSError:
        return ""
    return "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(base_name(path), names, 1, 0.75))


def _read(system: Any, inside: str, name: str, limit: int) -> File:
    before = system.info(inside)
    if before["type"] != "file":
        raise InputError(f"{inside}: is {'a folder, ' if before['type'] == 'directory' else ''}not a file.")
    fix = "Leave out what is not needed, or split it."
    limits.check_limit(name, before["size"] or 0, limit, "bytes", fix)
    with system.open(inside, "rb") as stream:
        data = stream.read((before["size"] or limit) + 1)
    limits.check_limit(name, len(data), limit, "bytes", fix)
    if before["size"] not in (None, len(data)) or system.info(inside).get("mtime") != before.get("mtime"):
        raise OSError(f"{redact(inside)}: changed while it was being read. Run again when it is complete.")
    return File(redact(name).encode(errors="replace").decode(), data, last_changed(before))


def last_changed(info: dict[str, Any]) -> datetime | None:
    """When a file was last written, in UTC. Each file system has its own word and form for it."""
    keys = ("mtime", "LastModified", "last_modified", "updated", "Last-Modified", "created")
    stamp = next((info[key] for key in keys if info.get(key)), None)
    try:
        if isinstance(stamp, str):
            stamp = datetime.fromisoformat(stamp) if stamp[:4].isdigit() else parsedate_to_datetime(stamp)
        if isinstance(stamp, datetime):
            return stamp.astimezone(UTC) if stamp.tzinfo else stamp.replace(tzinfo=UTC)
        return None if stamp is None else datetime.fromtimestamp(stamp, UTC)
    except (ValueError, TypeError, OverflowError):
        return None
