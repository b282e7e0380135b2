"""A folder on a local disk or behind an fsspec URL, and the few things that are done to one."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from filelock import FileLock

from fibreplan.errors import FibreplanError, InputError
from fibreplan.storage.faults import RefusedError, sort_fault
from fibreplan.storage.paths import checked_url, is_url, open_url
from fibreplan.text.secrets import redact

LOCK, STAGING = ".fibreplan.lock", ".fibreplan-staging"
WRITERS = 4  # they mostly wait for the disk

# From a file's content (None: there is no file) to its next content (None: leave it).
Update = Callable[[bytes | None], bytes | None]


@dataclass(frozen=True)
class Folder(ABC):
    """Names below are relative to the folder, with `/` between their parts. Failures are `OSError`s."""

    address: str  # an absolute path or a URL

    def __truediv__(self, name: str) -> Self:
        return replace(self, address=self.locate(name))

    @property
    def parent(self) -> Self:
        return replace(self, address=os.path.dirname(self.address))  # noqa: PTH120 (pathlib would mangle a URL)

    @abstractmethod
    def locate(self, name: str) -> str:
        """The absolute path or URL of something in the folder."""

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, name: str, content: bytes) -> None:
        """Write a file, so that a reader gets the old content or the new."""

    @abstractmethod
    def update(self, name: str, change: Update) -> None:
        """Rewrite a file from its present content, without losing another writer's update. Needs `locked`."""

    @abstractmethod
    def names(self) -> list[str]:
        """What is directly in the folder, without links. Empty if there is no folder."""

    @abstractmethod
    def delete(self, name: str) -> None:
        """Delete a file, or a folder if it is empty."""

    @abstractmethod
    def locked(self) -> AbstractContextManager[Any]:
        """Keep other publishers out, where the storage can. The lock ends with its process."""


class LocalFolder(Folder):
    """A folder with locks and atomic renames."""

    def locate(self, name: str) -> str:
        return str(Path(self.address, name))

    def exists(self) -> bool:
        return Path(self.address).is_dir()

    def read(self, name: str) -> bytes | None:
        try:
            return Path(self.address, name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, name: str, content: bytes) -> None:
        path = Path(self.address, name)
        draft = path.with_name(f".{path.name}.draft")
        try:
            _write_through(draft, content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(path.parent)

    def update(self, name: str, change: Update) -> None:
        if (content := change(self.read(name))) is not None:
            self.write(name, content)

    def names(self) -> list[str]:
        path = Path(self.address)
        return sorted(entry.name for entry in path.iterdir() if not entry.is_symlink()) if path.is_dir() else []

    def delete(self, name: str) -> None:
        path = Path(self.address, name)
        if not path.is_dir():
            path.unlink(missing_ok=True)
        elif not any(path.iterdir()):
            path.rmdir()

    def locked(self) -> AbstractContextManager[Any]:
        Path(self.address).mkdir(parents=True, exist_ok=True)
        return FileLock(self.locate(LOCK))

    def add_whole(self, files: Mapping[str, bytes]) -> None:
        """Create this folder with these files, in one rename. Needs `locked` on the folder two levels up."""
        target = Path(self.address)
        staging = target.parent / STAGING / "next"  # a level down, out of reach of runs/*/plan.parquet
        self.parent.drop_staged()
        try:
            with ThreadPoolExecutor(WRITERS) as writers:  # on a failure too, all have ended before the clearing up
                list(writers.map(_write_through, [staging / name for name in files], files.values()))
            for folder in {(staging / name).parent for name in files}:
                _sync_folder(folder)
            staging.rename(target)
        finally:
            self.parent.drop_staged()
        _sync_folder(target.parent)

    def drop_staged(self) -> None:
        """Delete what `add_whole` has left unfinished here. Under the lock, no other run is writing it."""
        shutil.rmtree(self.locate(STAGING), ignore_errors=True)

    def move(self, name: str, to: str) -> None:
        """Rename a file, which takes no room on a full disk."""
        Path(self.address, name).replace(self.locate(to))


class RemoteFolder(Folder):
    """A prefix in a store that has neither locks nor renames, but writes each object whole."""

    def locate(self, name: str) -> str:
        return f"{self.address.removesuffix('/')}/{name}"

    def exists(self) -> bool:
        return bool(self.names())

    def read(self, name: str) -> bytes | None:
        with self._reaching(name) as (store, path), suppress(FileNotFoundError):
            return bytes(store.cat_file(path))
        return None

    def write(self, name: str, content: bytes) -> None:
        with self._reaching(name) as (store, path):
            if not _is_s3(store):  # there it would create a misspelt bucket
                store.makedirs(path.rpartition("/")[0], exist_ok=True)
            store.pipe_file(path, content)

    def update(self, name: str, change: Update) -> None:
        """On S3 the write is conditional on the version that was read. Elsewhere the last writer wins."""
        with self._reaching(name) as (store, path):
            while True:
                version = _s3_version(store, path)
                if (content := change(self.read(name))) is None:
                    return
                try:
                    store.pipe_file(path, content, **version)
                    return
                except OSError:
                    if _s3_version(store, path) == version:
                        raise

    def names(self) -> list[str]:
        with self._reaching("") as (store, path), suppress(FileNotFoundError):
            store.invalidate_cache()
            found = {entry.rstrip("/") for entry in store.ls(path, detail=False)} - {path.rstrip("/")}
            return sorted(entry.rpartition("/")[2] for entry in found)
        return []

    def delete(self, name: str) -> None:
        with self._reaching(name) as (store, path), suppress(FileNotFoundError):
            store.invalidate_cache()
            if store.isfile(path):
                store.rm_file(path)
            elif not store.ls(path, detail=False):
                store.rmdir(path)

    def locked(self) -> AbstractContextManager[Any]:
        return nullcontext()

    @contextmanager
    def _reaching(self, name: str) -> Iterator[tuple[Any, str]]:
        """The store and the path in it. Each driver has errors of its own, which become `OSError`s."""
        try:
            yield open_url(self.locate(name))
        except FibreplanError:
            raise
        except Exception as error:
            fault = sort_fault(self.address, error)
            if isinstance(fault, FileNotFoundError):  # such as a bucket, which the store's own words name
                fault = RefusedError(redact(str(error)))
            raise (fault or OSError(redact(f"{self.address}: {error}"))) from None


def folder_at(place: str | os.PathLike[str]) -> Folder:
    """The folder at a path or URL. It need not exist."""
    address = os.fspath(place)
    if not address.strip():
        raise InputError("The folder's name is empty. Give a path or a URL; `.` is the current folder.")
    if address.startswith("file://"):
        address = address.removeprefix("file://")
    if is_url(address):
        return RemoteFolder(checked_url(address).removesuffix("/"))
    return LocalFolder(str(Path(address).expanduser().resolve()))


def _write_through(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    """Make new names outlast a power cut. Windows and some network disks cannot."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _is_s3(store: Any) -> bool:
    return "s3" in store.protocol


def _s3_version(store: Any, path: str) -> dict[str, str]:
    """The condition under which a write replaces just the version that is there now."""
    if not _is_s3(store):
        return {}
    try:
        return {"IfMatch": store.info(path, refresh=True)["ETag"]}
    except FileNotFoundError:
        return {"IfNoneMatch": "*"}
