"""Making run folders appear whole. A folder is a run exactly as long as it has its manifest."""

import hashlib
import io
import json
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import polars as pl

from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import Run
from fibreplan.sharing import side_by_side
from fibreplan.storage.folders import Folder, LocalFolder, folder_at

# A mark beside a folder that is being uploaded or deleted lists our files in it, for clearing up after a killed run.
MARK_PREFIX = ".unfinished-"
LONGEST_UPLOAD_S = 24 * 3600


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digests(files: Mapping[str, bytes]) -> dict[str, str]:
    largest_first = sorted(files, key=lambda name: -len(files[name]))
    found = dict(zip(largest_first, side_by_side(partial(digest, files[name]) for name in largest_first), strict=True))
    return {name: found[name] for name in files}


def json_bytes(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, indent=2, allow_nan=False).encode() + b"\n"


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression_level=1)
    return buffer.getvalue()


def add_run(folder: Folder, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write the folder of a run or a study: locally in one rename, and elsewhere with the manifest last."""
    if isinstance(folder, LocalFolder):
        folder.add_whole({**files, MANIFEST: json_bytes(manifest)})
        return
    mark = mark_unfinished(folder.parent, manifest["run_id"], manifest["files"], until=time.time() + LONGEST_UPLOAD_S)
    for name, content in files.items():
        folder.write(name, content)
    folder.write(MANIFEST, json_bytes(manifest))
    folder.parent.delete(mark)


def replace_files(run: Run, files: Mapping[str, bytes]) -> list[str]:
    """Put rebuilt files in a published run. Returns the names that were left alone because someone edited them."""
    folder = folder_at(run.run_dir)
    listed = run.manifest["files"]  # changed in place, so that `run` goes on matching its folder
    edited = []
    for name, content in files.items():
        present = folder.read(name)
        if present is not None and digest(present) not in (listed.get(name), digest(content)):
            edited.append(name)
            continue
        folder.write(name, content)
        listed[name] = digest(content)
        # From the file as it stands, so that a run of another release keeps its own keys.
        folder.write(MANIFEST, json_bytes(run.manifest))
    return edited


def mark_unfinished(shelf: Folder, run_id: str, listed: Mapping[str, str], until: float) -> str:
    mark = MARK_PREFIX + run_id
    shelf.write(mark, json_bytes({"until": until, "files": listed}))
    return mark
