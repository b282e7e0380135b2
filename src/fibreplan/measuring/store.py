"""Measurements kept on this machine between runs, under the key of each area's content."""

import hashlib
import io
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import polars as pl

from fibreplan.measuring.frames import STORED

MAX_BYTES, MAX_IDLE_SECONDS = 2_000_000_000, 45 * 24 * 3600


def store_folder() -> Path | None:
    """In FIBREPLAN_CACHE, which may be `off`, or else beside the flow's cache, found without importing Prefect."""
    if stated := os.environ.get("FIBREPLAN_CACHE"):
        return None if stated.lower() == "off" else Path(stated).expanduser() / "measurements"
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "fibreplan" / "measurements"


def recall(keys: pl.Series) -> pl.DataFrame:
    """The STORED rows that are there for these keys. A file that is damaged counts for nothing."""
    found, wanted = [STORED.to_frame()], set(keys)
    for _, _, path in _files():
        if not wanted:
            break
        with suppress(OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            with path.open("rb") as file:
                here = wanted.intersection(pl.read_parquet(file, columns=["key"])["key"])
            if here and _name(content := path.read_bytes()) == path.name:
                found.append(pl.read_parquet(io.BytesIO(content)).filter(pl.col("key").is_in(here)))
                wanted -= here
                path.touch()
    return pl.concat(found)


def keep(rows: pl.DataFrame) -> None:
    """Add STORED rows as one file, named by its content. Raises OSError."""
    folder, content = store_folder(), io.BytesIO()
    if folder is None:
        return
    rows.write_parquet(content, compression="lz4", statistics=False)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(content.getbuffer())
    Path(file.name).replace(folder / _name(content.getvalue()))


def prune() -> None:
    """Delete the files that have long been idle, and the least lately used beyond the size limit."""
    total = 0
    for idle, size, path in _files():
        total += size
        if idle > MAX_IDLE_SECONDS or total > MAX_BYTES:
            with suppress(OSError):
                path.unlink()


def _name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}.parquet"


def _files() -> list[tuple[float, int, Path]]:
    """Each file's idle seconds, size and path, the most lately used first."""
    files, now, folder = [], time.time(), store_folder()
    with suppress(OSError):
        for path in folder.iterdir() if folder else ():
            with suppress(OSError):
                about = path.stat()
                files.append((now - about.st_mtime, about.st_size, path))
    return sorted(files)
