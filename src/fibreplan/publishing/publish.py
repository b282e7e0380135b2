"""The last stage: compare with the previous run, write the run folder, then move latest.json."""

import logging
import time
from collections.abc import Mapping
from typing import Any

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.publishing.gate import check_age, check_gap, check_gate
from fibreplan.publishing.history import previous_run, readable_latest
from fibreplan.publishing.manifest import build_manifest, latest_pointer
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.run_folders import add_run, apply_retention, digest, json_bytes, parquet_bytes
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.changes import compare_runs
from fibreplan.results.run import LATEST, Run, case_frames, read_run
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results

log = logging.getLogger(__name__)


def publish(pending: PendingRun, case: Case, snapshot: Snapshot, results: Results, seconds: Mapping[str, float]) -> Run:
    """Publish verified results. After a failure, it is safe to call again with the same pending run."""
    manifest = build_manifest(pending, case.scenario, snapshot, results, seconds)
    manifest["warnings"] += check_age(pending, case.scenario, getattr(snapshot, "dates", dict.fromkeys(snapshot.paths)))
    manifest["warnings"] += check_gap(pending, case.scenario, manifest["gap"], manifest["status"])
    try:
        with pending.out.locked():
            run = read_run(pending.folder) or _write_run(pending, case, manifest, dict(results.tables))
            if not pending.what_if:
                pointer = json_bytes(latest_pointer(pending))
                pending.out.update(LATEST, lambda latest: pointer if pending.supersedes(latest) else None)
            _tidy(pending, run, case.scenario.publish.keep_runs)
    except OSError as error:
        reason = error.strerror or error
        raise OSError(f"Could not publish in {pending.out.address}: {reason}. Earlier runs are intact.") from error
    return run


def _write_run(pending: PendingRun, case: Case, manifest: dict[str, Any], tables: dict[str, pl.DataFrame]) -> Run:
    began = time.perf_counter()
    run = Run(pending.folder.address, manifest, tables)
    manifest["warnings"] += [*check_gate(pending, case.scenario, case.inputs), *_latest_warnings(pending, run)]
    tables["changes"] = _note_changes(pending, run)
    tables |= case_frames(case)
    files = {f"{name}.parquet": parquet_bytes(frame) for name, frame in tables.items()}
    manifest["seconds"]["publish"] = round(time.perf_counter() - began, 4)

    began = time.perf_counter()
    files |= _render(run)
    manifest["seconds"]["report"] = round(time.perf_counter() - began, 4)

    manifest["files"] = {name: digest(content) for name, content in files.items()}
    add_run(pending.folder, manifest, files)
    return run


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


def _note_changes(pending: PendingRun, run: Run) -> pl.DataFrame:
    """Put the changes since the scenario's previous run in the manifest, and return their table."""
    if previous := previous_run(pending.out, run.name):
        try:
            changes = compare_runs(previous, run)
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


def _tidy(pending: PendingRun, run: Run, keep: int | None) -> None:
    try:
        apply_retention(pending.out, pending.shelf, run, keep)
    except OSError as error:
        log.warning("The run is published, but older runs could not be deleted: %s", error)
