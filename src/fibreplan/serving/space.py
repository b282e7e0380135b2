"""A full volume. Prefect's database then takes no run and no event, so only an exit can tell anyone."""

import errno
import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from fibreplan.errors import FibreplanError, InputError
from fibreplan.publishing.retention import make_room
from fibreplan.scenario.load import load_scenario
from fibreplan.serving.deployments import ServedScenario
from fibreplan.storage.folders import LocalFolder, folder_at
from fibreplan.tasks import cache
from fibreplan.tasks.environment import state_folder

LEAST_FREE_BYTES = 8_000_000
# Held back on the database's volume, and given up so that the server can still record the event that says why we stop.
RESERVE_BYTES = 4_000_000


class FullVolumeError(FibreplanError):
    status = "disk_full"


def check_space(scenarios: Sequence[ServedScenario], *, own_server: bool) -> None:
    """Where room is short, run retention and empty the cache. Raises FullVolumeError if that is not enough.

    Another's server may have its database beside the output, so then it is the output that is watched.
    """
    outs = {served: out for served in scenarios if isinstance(out := folder_at(served.out), LocalFolder)}
    watched = [state_folder()] if own_server else [Path(out.address) for out in outs.values()]
    for folder in filter(_is_full, map(_nearest_existing, watched)):
        for served, out in outs.items():
            if out.exists() and _same_volume(folder, Path(out.address)):
                with suppress(InputError, OSError):
                    scenario = load_scenario(served.scenario)
                    make_room(out, scenario.name, scenario.publish.keep_runs, datetime.now(UTC).isoformat())
        if _is_full(folder) and _same_volume(folder, cache.FOLDER):
            shutil.rmtree(cache.FOLDER, ignore_errors=True)
        if _is_full(folder):
            raise FullVolumeError(
                f"The volume of {folder} is full, also after deleting the cache and the runs beyond publish.keep_runs, "
                "so nothing can be planned. Free some space or lower publish.keep_runs, and start `serve` again."
            )
        print(f"The volume of {folder} was full. Retention and the cache have made room.", flush=True)


def keep_reserve() -> None:
    if not _reserve().exists():
        with suppress(OSError):
            _reserve().parent.mkdir(parents=True, exist_ok=True)
            _reserve().write_bytes(os.urandom(RESERVE_BYTES))  # zeros take no room where files are compressed


def release_reserve() -> None:
    _reserve().unlink(missing_ok=True)


def _reserve() -> Path:
    return state_folder() / "reserve"


def _is_full(folder: Path) -> bool:
    """A quota, or the last inode, only shows on writing."""
    if shutil.disk_usage(folder).free < LEAST_FREE_BYTES:
        return True
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(4096))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return False


def _same_volume(one: Path, other: Path) -> bool:
    return _nearest_existing(one).stat().st_dev == _nearest_existing(other).stat().st_dev


def _nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if folder.exists())
