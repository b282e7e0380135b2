"""Making run folders appear and disappear whole. A folder is a run exactly as long as it has its manifest."""

import hashlib
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from fibreplan.publishing.history import readable_latest, runs_in, started
from fibreplan.publishing.run import MANIFEST, RUN_ID, Run, parse_object
from fibreplan.publishing.storage import Folder, LocalFolder, folder_at

# Lists our files in a folder that is being uploaded or deleted, so that a later run can clear up after a killed one.
UNFINISHED = ".unfinished.json"
LONGEST_UPLOAD_S = 24 * 3600


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def json_bytes(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, indent=2, allow_nan=False).encode() + b"\n"


def add_run(folder: Folder, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write a run folder: locally in one rename, and elsewhere with the manifest last."""
    if isinstance(folder, LocalFolder):
        folder.add_whole({**files, MANIFEST: json_bytes(manifest)})
        return
    _mark_unfinished(folder, manifest, until=time.time() + LONGEST_UPLOAD_S)
    try:
        for name, content in files.items():
            folder.write(name, content)
    except OSError:
        with suppress(OSError):
            _clear(folder, manifest["files"])
        raise
    folder.write(MANIFEST, json_bytes(manifest))
    folder.delete(UNFINISHED)


def replace_files(run: Run, files: Mapping[str, bytes]) -> list[str]:
    """Put rebuilt files in a published run. Returns the names that were left alone because someone edited them."""
    folder, digests = folder_at(run.run_dir), run.manifest["files"]
    edited = []
    for name, content in files.items():
        present = folder.read(name)
        if present is not None and digest(present) not in (digests.get(name), digest(content)):
            edited.append(name)
            continue
        folder.write(name, content)
        digests[name] = digest(content)
        folder.write(MANIFEST, json_bytes(run.manifest))
    return edited


def apply_retention(out: Folder, shelf: Folder, run: Run, keep: int | None) -> None:
    """Clear up after killed runs, and keep `keep` runs of this scenario on the shelf, counting from this one back.

    The latest run always stays, and so does any file that we did not write or that was edited since.
    """
    if keep is not None:
        latest = readable_latest(out)
        older = (other for other in runs_in(shelf) if other.name == run.name and started(other) < started(run))
        for old in list(islice(older, keep - 1, None)):
            if not latest or old.run_id != latest.run_id:
                _mark_unfinished(shelf / old.run_id, old.manifest, until=0)
                (shelf / old.run_id).delete(MANIFEST)
    for name in filter(RUN_ID.fullmatch, shelf.names()):
        mark = parse_object((shelf / name).read(UNFINISHED))
        if mark.get("run_id") == name and mark["until"] < time.time() and (shelf / name).read(MANIFEST) is None:
            _clear(shelf / name, mark["files"])
            shelf.delete(name)


def _mark_unfinished(folder: Folder, manifest: Mapping[str, Any], until: float) -> None:
    folder.write(UNFINISHED, json_bytes({"run_id": manifest["run_id"], "until": until, "files": manifest["files"]}))


def _clear(folder: Folder, digests: Mapping[str, str]) -> None:
    """Delete the files that are still as we wrote them, and the subfolders that this empties."""
    present = folder.names()
    subfolders = {str(PurePosixPath(name).parent) for name in digests}.intersection(present)
    present += [f"{subfolder}/{name}" for subfolder in subfolders for name in (folder / subfolder).names()]
    for name in digests.keys() & present:
        if digest(folder.read(name) or b"") == digests[name]:
            folder.delete(name)
    for name in (*subfolders, UNFINISHED):
        folder.delete(name)
