"""Measurements kept on this machine between runs, under the key of each area's content.

Each batch is one Parquet file, named by the hash of its bytes, so a file whose name does not fit it is damaged.
"""

import hashlib
import io
import os
from contextlib import suppress
from pathlib import Path

import polars as pl

from fibreplan.measuring.frames import STORED
from fibreplan.storage.cache import DAY_SECONDS, Cache, cache_folder

MAX_BYTES = 2_000_000_000
MAX_IDLE_SECONDS = 45 * DAY_SECONDS


def store_folder() -> Path | None:
    """By default beside the flow's cache, found without importing Prefect."""
    prefect_home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    return cache_folder("measurements", f"{prefect_home}/fibreplan")


def load(keys: pl.Series) -> pl.DataFrame:
    """The STORED rows that are there for these keys. A file that is damaged counts for nothing."""
    cache = _cache()
    found, wanted = [STORED.to_frame()], set(keys)
    for entry in cache.entries():
        if not wanted:
            break
        with suppress(OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            with entry.path.open("rb") as file:
                here = wanted.intersection(pl.read_parquet(file, columns=["key"])["key"])
            if not here:
                continue
            content = entry.path.read_bytes()
            if _name(content) == entry.path.name:
                found.append(pl.read_parquet(io.BytesIO(content)).filter(pl.col("key").is_in(here)))
                wanted -= here
                cache.mark_used(entry.path.name)
    return pl.concat(found)


def save(rows: pl.DataFrame) -> None:
    """Add STORED rows as one file. Raises OSError."""
    cache = _cache()
    if cache.folder is not None:
        stream = io.BytesIO()
        rows.write_parquet(stream, compression="lz4", statistics=False)
        content = stream.getvalue()
        cache.store(_name(content), content)


def prune() -> None:
    _cache().prune()


def _cache() -> Cache:
    return Cache(store_folder(), max_bytes=MAX_BYTES, max_idle_seconds=MAX_IDLE_SECONDS)


def _name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}.parquet"
