"""Deleting old runs. The latest and the approved ones stay, as does any file that we did not write or was edited."""

import re
import time
from collections.abc import Mapping
from pathlib import PurePosixPath

from fibreplan.publishing.baselines import approvals
from fibreplan.publishing.history import readable_latest, runs_in, started, withdrawn_ids
from fibreplan.publishing.run_folders import MARK_PREFIX, digest, mark_unfinished
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import RUN_ID, RUNS, WHAT_IFS, Run, parse_object
from fibreplan.storage.folders import Folder, LocalFolder

MARK = re.compile(rf"{re.escape(MARK_PREFIX)}({RUN_ID.pattern})")


def apply_retention(out: Folder, shelf: Folder, name: str, keep: int | None, next_run: str) -> None:
    """Clear up after killed runs, and keep `keep` runs of this scenario on the shelf. Needs `locked`.

    They are counted back from the run that started at the time `next_run`, whether or not it is there yet.
    """
    if keep is not None:
        latest = readable_latest(out)
        older = [run for run in runs_in(shelf) if run.name == name and started(run) < next_run]
        withdrawn = withdrawn_ids(out)  # they are neither counted nor deleted
        older = [run for run in older if run.run_id not in withdrawn]
        spared = {each.run_id for each in (*approvals(out), latest) if each}
        for old in older[keep - 1 :]:
            if old.run_id not in spared:
                _retire(shelf, old)
    for mark in filter(None, map(MARK.fullmatch, shelf.names())):
        listed, folder = parse_object(shelf.read(mark[0])), shelf / mark[1]
        if listed and listed.get("until", 0) < time.time():
            if folder.read(MANIFEST) is None:
                _clear(folder, listed["files"])
                shelf.delete(mark[1])
            shelf.delete(mark[0])


def make_room(out: LocalFolder, name: str, keep: int | None, now: str) -> None:
    """On a full disk, delete at once what the next run and the next what-if would delete once they were published."""
    with out.locked():
        for shelf in (out / RUNS, out / WHAT_IFS):
            shelf.drop_staged()
            apply_retention(out, shelf, name, keep, now)


def _retire(shelf: Folder, run: Run) -> None:
    """Make the folder cease to be a run, and leave a mark that lists its files."""
    if isinstance(shelf, LocalFolder):
        shelf.move(f"{run.run_id}/{MANIFEST}", MARK_PREFIX + run.run_id)
    else:
        mark_unfinished(shelf, run.run_id, run.facts.files, until=0)
        (shelf / run.run_id).delete(MANIFEST)


def _clear(folder: Folder, digests: Mapping[str, str]) -> None:
    """Delete the files that are still as we wrote them, and the subfolders that this empties."""
    present = folder.names()
    subfolders = {str(PurePosixPath(name).parent) for name in digests}.intersection(present)
    present += [f"{subfolder}/{name}" for subfolder in subfolders for name in (folder / subfolder).names()]
    for name in digests.keys() & present:
        if digest(folder.read(name) or b"") == digests[name]:
            folder.delete(name)
    for name in subfolders:
        folder.delete(name)
