"""The last stage: compare with the previous run, write the run folder, then move latest.json."""

import errno
import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.publishing.gate import check_age, check_gap, check_gate
from fibreplan.publishing.history import previous_run, readable_latest
from fibreplan.publishing.manifest import build_manifest, latest_pointer
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.retention import apply_retention
from fibreplan.publishing.run_folders import add_run, digest, json_bytes, parquet_bytes
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.changes import compare_runs
from fibreplan.results.run import LATEST, Run, case_frames, read_run
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.text.secrets import redact, redact_all

log = logging.getLogger(__name__)
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


def publish(
    pending: PendingRun,
    case: Case,
    snapshot: Snapshot,
    results: Results,
    seconds: Mapping[str, float],
    last_check: Callable[[], None] = lambda: None,
) -> Run:
    """Publish verified results. After a failure, it is safe to call again with the same pending run.

    `last_check` is called when every file is made and none is written, and raises to stop the run.
    """
    manifest, scenario = build_manifest(pending, case.scenario, snapshot, results, seconds), case.scenario
    manifest["warnings"] += check_age(pending, scenario, snapshot.dates)
    manifest["warnings"] += check_gap(pending, scenario, manifest["gap"], manifest["status"])
    try:
        with pending.out.locked():
            run = read_run(pending.folder)
            if run is None:
                run, files = _make_run(pending, case, manifest, dict(results.tables))
                last_check()
                _with_room(pending, scenario, lambda: add_run(pending.folder, manifest, files))
            if not pending.what_if:
                _with_room(pending, scenario, lambda: _move_latest(pending))
            _tidy(pending, scenario)
    except OSError as error:
        message = f"Could not publish in {pending.out.address}: {error.strerror or error}. Earlier runs are intact."
        if error.errno in NO_ROOM:
            message += " Free some space, or keep fewer runs with publish.keep_runs."
        raise OSError(redact(message)) from error
    return run


def _with_room(pending: PendingRun, scenario: Scenario, write: Callable[[], None]) -> None:
    """On a full disk, retention goes first: it deletes nothing that it would have kept after this run."""
    try:
        write()
    except OSError as error:
        if error.errno not in NO_ROOM or scenario.publish.keep_runs is None:
            raise
        apply_retention(pending.out, pending.shelf, scenario.name, scenario.publish.keep_runs, pending.created)
        write()


def _move_latest(pending: PendingRun) -> None:
    pointer = json_bytes(latest_pointer(pending))
    pending.out.update(LATEST, lambda latest: pointer if pending.supersedes(latest) else None)


def _make_run(
    pending: PendingRun, case: Case, manifest: dict[str, Any], tables: dict[str, pl.DataFrame]
) -> tuple[Run, dict[str, bytes]]:
    """The run with its manifest completed, and its files."""
    began = time.perf_counter()
    run = Run(pending.folder.address, manifest, tables)
    manifest["warnings"] += [*check_gate(pending, case.scenario, case.inputs), *_latest_warnings(pending, run)]
    tables["changes"] = _note_changes(pending, run, case)
    tables |= case_frames(case)
    files = {f"{name}.parquet": parquet_bytes(frame) for name, frame in tables.items()}
    manifest["seconds"]["publish"] = round(time.perf_counter() - began, 4)

    began = time.perf_counter()
    files |= _render(run)
    manifest["seconds"]["report"] = round(time.perf_counter() - began, 4)

    manifest["files"] = {name: digest(content) for name, content in files.items()}
    manifest["warnings"] = redact_all(manifest["warnings"])
    return run, files


def _latest_warnings(pending: PendingRun, run: Run) -> list[str]:
    if pending.what_if or (latest := readable_latest(pending.out)) is None:
        return []
    if not pending.supersedes(pending.out.read(LATEST)):
        return [f"Run {latest.run_id} started later and is already published, so {LATEST} keeps naming it."]
    if latest.name != run.name:
        return [
            f"{LATEST} named a run of another scenario, {latest.name!r}, until now. "
            "Give each scenario an output folder of its own."
        ]
    return []


def _note_changes(pending: PendingRun, run: Run, case: Case) -> pl.DataFrame:
    """Put the changes since the scenario's previous run in the manifest, and return their table."""
    if previous := previous_run(pending.out, run.name):
        try:
            changes = compare_runs(previous, run, case)
        except (InputError, pl.exceptions.PolarsError) as error:
            run.manifest["warnings"].append(f"Not compared with run {previous.run_id}: {error}")
        else:
            run.manifest["changes"] = changes.facts
            return changes.areas
    return TABLES["changes"].schema.to_frame()


def _render(run: Run) -> dict[str, bytes]:
    """The files for people. Nothing that goes wrong here, even on import, may lose the plan."""
    try:
        from fibreplan.reporting.write import render_outputs

        files, warnings = render_outputs(run)
    except (Exception, pl.exceptions.PanicException) as error:
        files, warnings = {}, [f"The report could not be made: {error!r}"]
    run.manifest["warnings"] += warnings
    return files


def _tidy(pending: PendingRun, scenario: Scenario) -> None:
    try:
        apply_retention(pending.out, pending.shelf, scenario.name, scenario.publish.keep_runs, pending.created)
    except OSError as error:
        log.warning("The run is published, but older runs could not be deleted: %s", error)
