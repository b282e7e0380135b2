"""A run before it is published: who it is, and where it will go."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from fibreplan.errors import InputError
from fibreplan.publishing.standing import Standing
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import LATEST, RUNS, WHAT_IFS, parse_object
from fibreplan.storage.folders import Folder, LocalFolder, folder_at


@dataclass(frozen=True)
class PendingRun:
    """A run that has started."""

    out: Folder
    run_id: str
    created: str  # ISO 8601 in UTC, so that it sorts as text
    what_if: bool
    accept_inventory: bool
    latest_at_start: str | None
    flow_run: Mapping[str, str | None] | None = None  # how Prefect knows it
    warnings: tuple[str, ...] = ()  # about what was asked for
    standing: Standing = field(default_factory=Standing)

    @property
    def shelf(self) -> Folder:
        return self.out / (WHAT_IFS if self.what_if else RUNS)

    @property
    def folder(self) -> Folder:
        return self.shelf / self.run_id

    def supersedes(self, latest: bytes | None) -> bool:
        """Whether latest.json, with this content, should move to this run.

        Clocks only decide between runs that overlap, so one run with a wrong clock cannot block later ones.
        """
        named = parse_object(latest)
        return named.get("run_id") == self.latest_at_start or str(named.get("created", "")) <= self.created


def start_run(
    out: str | os.PathLike[str],
    *,
    what_if: bool = False,
    accept_inventory: bool = False,
    flow_run: Mapping[str, str | None] | None = None,
) -> PendingRun:
    """Name a new run, and refuse an unusable output folder before any work is done. Writes nothing."""
    folder = folder_at(out)
    if isinstance(folder, LocalFolder):
        _check_writable(Path(folder.address))
    if "run_id" in parse_object(folder.read(MANIFEST)):
        raise InputError(f"{folder.address} is a run folder. Give --out the folder that holds {LATEST}, or a new one.")
    now = datetime.now(UTC)
    return PendingRun(
        out=folder,
        run_id=f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}",
        created=now.isoformat(timespec="microseconds"),
        what_if=what_if,
        accept_inventory=accept_inventory,
        latest_at_start=parse_object(folder.read(LATEST)).get("run_id"),
        flow_run=flow_run,
    )


def _check_writable(out: Path) -> None:
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so runs cannot be published in {out}. Give --out a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is read-only for this user. Give --out a folder that can be written to.")
