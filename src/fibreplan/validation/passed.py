"""Remembering which data has passed which suite, so that it need not wait for Great Expectations again.

An entry is an empty file, named by the hash of all that the verdict depends on. So no damage can turn into a pass.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

MOST_ENTRIES = 500


def verdict_key(*parts: str | pl.DataFrame) -> str:
    """A hash of these texts and frames, of the code that checks them and of its libraries' versions."""
    digest = hashlib.sha256(_versions())
    for part in parts:
        if isinstance(part, str):
            digest.update(repr(part).encode())
        else:
            digest.update(repr((part.schema, part.height)).encode())
            digest.update(part.write_csv(quote_style="non_numeric").encode())
    return digest.hexdigest()


def has_passed(key: str) -> bool:
    with suppress(OSError, RuntimeError):
        if (folder := _folder()) and (folder / key).is_file():
            os.utime(folder / key)
            return True
    return False


def remember(key: str) -> None:
    """Note a pass, and forget the least lately used. Without a folder to write in, the next run checks again."""
    with suppress(OSError, RuntimeError):
        if folder := _folder():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            (folder / key).touch()
            entries = sorted(folder.glob("[0-9a-f]" * len(key)), key=lambda entry: entry.stat().st_mtime)
            for entry in entries[:-MOST_ENTRIES]:
                entry.unlink()


def _folder() -> Path | None:
    stated = os.environ.get("FIBREPLAN_CACHE")
    if stated:
        return None if stated.lower() == "off" else Path(stated).expanduser() / "passed"
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(caches, "fibreplan", "passed")


@cache
def _versions() -> bytes:
    here = Path(__file__).parent
    code = [path.read_bytes() for folder in (here, here.parent / "reading") for path in sorted(folder.rglob("*.py"))]
    libraries = [version(name) for name in ("great-expectations", "pandas", "numpy", "polars", "pyarrow")]
    return b"".join([*code, repr(libraries).encode()])
