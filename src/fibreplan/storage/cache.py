"""A folder of files that only save time: how they are stored, and how they age.

A file's modification time is when it was last used. Any file may vanish at any moment, because another run prunes the
folder or the user deletes it, so whoever reads one must be able to work it out again.
"""

import math
import os
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

DAY_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Entry:
    path: Path
    size_bytes: int
    idle_seconds: float


@dataclass(frozen=True)
class Cache:
    """A folder and its limits."""

    folder: Path | None  # None: the cache is off
    max_bytes: float = math.inf
    max_entries: float = math.inf
    max_idle_seconds: float = math.inf
    # An entry that was used so lately may belong to a run that is under way, and stays although the cache is full.
    in_use_seconds: float = -math.inf
    pattern: str = "*"  # files with other names are left alone

    def store(self, name: str, content: bytes) -> None:
        """Write an entry whole or not at all, for this user alone. Raises OSError."""
        if self.folder is None:
            return
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(prefix=f"{name}.", dir=self.folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
            Path(draft).replace(self.folder / name)
        finally:
            Path(draft).unlink(missing_ok=True)

    def mark_used(self, name: str) -> bool:
        """Make an entry the last to be pruned. False if there is none."""
        with suppress(OSError):
            if self.folder is not None and (self.folder / name).is_file():
                os.utime(self.folder / name)
                return True
        return False

    def entries(self) -> list[Entry]:
        """The most lately used first."""
        entries, now = [], self._now()
        with suppress(OSError):
            for path in self.folder.glob(self.pattern) if self.folder else ():
                with suppress(OSError):
                    status = path.stat()
                    entries.append(Entry(path, status.st_size, now - status.st_mtime))
        return sorted(entries, key=lambda entry: (entry.idle_seconds, entry.path))

    def prune(self) -> None:
        """Delete the entries that have long been idle, and the least lately used beyond the limits of size."""
        total_bytes = 0
        for count, entry in enumerate(self.entries(), start=1):
            total_bytes += entry.size_bytes
            is_full = total_bytes > self.max_bytes or count > self.max_entries
            is_in_use = entry.idle_seconds <= self.in_use_seconds
            if entry.idle_seconds > self.max_idle_seconds or (is_full and not is_in_use):
                with suppress(OSError):
                    entry.path.unlink()

    def _now(self) -> float:
        """By the clock that stamps the entries. That is the file system's, which may differ from ours."""
        if self.folder is not None:
            with suppress(OSError), tempfile.TemporaryFile(dir=self.folder) as new:
                return os.fstat(new.fileno()).st_mtime
        return time.time()


def cache_folder(name: str, default_parent: str) -> Path | None:
    """The folder `name` in FIBREPLAN_CACHE, or else in `default_parent`. None if that is `off` or in no known home."""
    parent = os.environ.get("FIBREPLAN_CACHE") or default_parent
    if parent.lower() == "off":
        return None
    try:
        return Path(parent).expanduser() / name
    except RuntimeError:
        return None
