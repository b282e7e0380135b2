"""The runs in an output folder."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

from fibreplan.errors import InputError
from fibreplan.results.run import RUN_ID, RUNS, WHAT_IFS, Run, latest_run, read_run
from fibreplan.storage.folders import Folder, folder_at

log = logging.getLogger(__name__)
WITHDRAWN = "withdrawn"


def runs_in(shelf: Folder) -> Iterator[Run]:
    """The runs of runs/ or what-ifs/, newest first, read as they are needed. A renamed or copied folder is not one."""
    ids = [name for name in reversed(shelf.names()) if RUN_ID.fullmatch(name)]
    for _, same_second in groupby(ids, key=lambda run_id: run_id.partition("-")[0]):
        runs = [run for run_id in same_second if (run := _readable(shelf / run_id)) and run.run_id == run_id]
        yield from sorted(runs, key=started, reverse=True)


def history(out: Folder) -> list[Run]:
    """Every run and what-if, newest first."""
    return sorted([*runs_in(out / RUNS), *runs_in(out / WHAT_IFS)], key=started, reverse=True)


def published(out: Folder) -> Iterator[Run]:
    """The latest run, then the other runs from the newest. No what-ifs, and none that is withdrawn."""
    latest, passed_over = readable_latest(out), withdrawn_ids(out)
    if latest and latest.run_id not in passed_over:
        passed_over.add(latest.run_id)
        yield latest
    yield from (run for run in runs_in(out / RUNS) if run.run_id not in passed_over)


def withdrawn_ids(out: Folder) -> set[str]:
    """The runs that have been taken back."""
    return set(filter(RUN_ID.fullmatch, (name.removesuffix(".json") for name in (out / WITHDRAWN).names())))


def previous_run(out: Folder, name: str) -> Run | None:
    """The last published run of the scenario of this name."""
    return next((run for run in published(out) if run.name == name), None)


def run_before(run: Run) -> Run:
    """The run that this one was compared with when it was published."""
    if not (changes := run.facts.changes):
        raise InputError(f"No run of {run.name!r} came before run {run.run_id}. Give two runs to compare.")
    if before := read_run(folder_at(run.run_dir).parent.parent / RUNS / changes.previous_run_id):
        return before
    raise InputError(
        f"The run before, {changes.previous_run_id}, is no longer beside {run.run_dir}. "
        "Give two runs to compare, or read this run's changes.parquet."
    )


def readable_latest(out: Folder) -> Run | None:
    with suppress(InputError):
        return latest_run(out)
    return None


def started(run: Run) -> str:
    return run.facts.created


def _readable(folder: Folder) -> Run | None:
    try:
        return read_run(folder)
    except InputError as error:
        log.warning("Passed over: %s", error)
        return None
