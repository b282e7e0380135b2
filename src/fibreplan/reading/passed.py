"""Remembering which data has passed which slow check, such as Great Expectations, so that it need not wait again.

An entry is an empty file, named by the hash of all that the verdict depends on. So no damage can turn into a pass.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from fibreplan.storage.cache import Cache, cache_folder

MOST_ENTRIES = 500
_ENTRY_NAMES = "[0-9a-f]" * 64 + "*"  # a key, or the draft of one


def verdict_key(*parts: str | pl.DataFrame) -> str:
    """A hash of these texts and frames, of the code that checks them and of its libraries' versions."""
    digest = hashlib.sha256(_versions())
    for part in parts:
        if isinstance(part, str):
            digest.update(repr(part).encode())
        else:
            digest.update(repr((part.schema, part.height)).encode())
            for values in chain.from_iterable(map(_contents, part)):
                digest.update(values)
    return digest.hexdigest()


def _contents(column: pl.Series) -> Iterator[bytes]:
    """Bytes that tell it from any other column of its type and length: where the nulls are, and then the values."""
    yield np.packbits(column.is_null().to_numpy()).tobytes()
    values = column.drop_nulls()
    if values.dtype in (pl.Float64, pl.Int64, pl.Boolean):
        yield values.to_numpy().tobytes()
    elif len(values):
        texts = values.cast(pl.String)
        yield texts.str.len_bytes().to_numpy().tobytes()
        yield texts.str.join().item().encode()


def has_passed(key: str) -> bool:
    return _passes().mark_used(key)


def remember(key: str) -> None:
    """Note a pass, and forget the least lately used. Without a folder to write in, the next run checks again."""
    passes = _passes()
    with suppress(OSError):
        passes.store(key, b"")
    passes.prune()


def _passes() -> Cache:
    user_caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Cache(cache_folder("passed", f"{user_caches}/fibreplan"), max_entries=MOST_ENTRIES, pattern=_ENTRY_NAMES)


@cache
def _versions() -> bytes:
    here = Path(__file__).parent
    code = [path.read_bytes() for folder in (here, here.parent / "validation") for path in sorted(folder.rglob("*.py"))]
    libraries = [version(name) for name in ("great-expectations", "pandas", "numpy", "polars", "pyarrow")]
    return b"".join([*code, repr(libraries).encode()])
