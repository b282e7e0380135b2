"""Making run folders appear and disappear whole. A folder is a run exactly as long as it has its manifest."""

import hashlib
import io
import json
import re
import time
from collections.abc import Mapping
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from fibreplan.publishing.history import readable_latest, runs_in, started
from fibreplan.results.run import MANIFEST, RUN_ID, Run, parse_object
from fibreplan.storage.folders import Folder, LocalFolder, folder_at

# A mark beside a folder that is being uploaded or deleted lists our files in it, for clearing up after a killed run.
MARK = re.compile(rf"\.unfinished-({RUN_ID.pattern})")
LONGEST_UPLOAD_S = 24 * 3600


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def json_bytes(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, indent=2, allow_nan=False).encode() + b"\n"


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression_level=1)
    return buffer.getvalue()


def add_run(folder: Folder, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write a run folder: locally in one rename, and elsewhere with the manifest last."""
    if isinstance(folder, LocalFolder):
        folder.add_whole({**files, MANIFEST: json_bytes(manifest)})
        return
    mark = _mark_unfinished(folder.parent, manifest, until=time.time() + LONGEST_UPLOAD_S)
    for name, content in files.items():
        folder.write(name, content)
    folder.write(MANIFEST, json_bytes(manifest))
    folder.parent.delete(mark)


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
                _mark_unfinished(shelf, old.manifest, until=0)
                (shelf / old.run_id).delete(MANIFEST)
    for mark in filter(None, map(MARK.fullmatch, shelf.names())):
        listed, folder = parse_object(shelf.read(mark[0])), shelf / mark[1]
        if listed and listed["until"] < time.time():
            if folder.read(MANIFEST) is None:
                _clear(folder, listed["files"])
                shelf.delete(mark[1])
            shelf.delete(mark[0])


def _mark_unfinished(shelf: Folder, manifest: Mapping[str, Any], until: float) -> str:
    mark = f".unfinished-{manifest['run_id']}"
    shelf.write(mark, json_bytes({"until": until, "files": manifest["files"]}))
    return mark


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
