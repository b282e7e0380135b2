"""The last stage: compare with the previous run, write the run folder, then move latest.json."""

import errno
import logging
import time
from collections.abc import Callable, Mapping
from functools import partial

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InputError
from fibreplan.publishing.gate import check_age, check_gap, check_gate
from fibreplan.publishing.history import previous_run, readable_latest
from fibreplan.publishing.manifest import build_manifest, latest_pointer
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.retention import apply_retention
from fibreplan.publishing.run_folders import add_run, digests, json_bytes, parquet_bytes
from fibreplan.publishing.tracking import held_against_baseline
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.changes import compare_runs
from fibreplan.results.manifest import Manifest
from fibreplan.results.run import LATEST, Run, case_frames, read_run, restate
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.sharing import once_for_each, side_by_side
from fibreplan.storage.arrays import as_geoparquet
from fibreplan.text.secrets import redact, redact_all
from fibreplan.watchdog import stop_if_due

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
    scenario = case.scenario
    manifest = build_manifest(pending, scenario, snapshot, results, seconds)
    manifest = _warned(manifest, *check_age(pending, scenario, snapshot.dates))
    manifest = _warned(manifest, *check_gap(pending, scenario, manifest))
    try:
        with pending.out.locked():
            run = read_run(pending.folder)
            if run is None:
                run, files = _make_run(pending, case, manifest, dict(results.tables))
                completed = run.manifest
                stop_if_due()
                last_check()
                _with_room(pending, scenario, lambda: add_run(pending.folder, completed, files))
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
    pending: PendingRun, case: Case, manifest: Manifest, tables: dict[str, pl.DataFrame]
) -> tuple[Run, dict[str, bytes]]:
    """The run with its manifest completed, and its files."""

    def run_of(manifest: Manifest) -> Run:
        return Run(pending.folder.address, manifest.to_json(), dict(tables))

    began = time.perf_counter()
    manifest = _warned(manifest, *check_gate(pending, case.scenario, case.inputs))
    manifest = _warned(manifest, *_latest_warnings(pending, manifest))
    manifest, tracked = held_against_baseline(pending, run_of(manifest), case)
    tables |= tracked
    manifest, tables["changes"] = _with_changes(pending, run_of(manifest), case)
    manifest = _timed(manifest, "publish", began)

    began = time.perf_counter()
    run = Run(pending.folder.address, manifest.to_json(), tables | case_frames(case))
    jobs = partial(_render, run), partial(case_files, case), partial(_table_files, tables, manifest.credit)
    (rendered, failures), kept, files = side_by_side(jobs)
    files |= kept | rendered
    manifest = _timed(_warned(manifest, *failures), "report", began)
    restate(run, manifest.replace(files=digests(files), warnings=redact_all(manifest.warnings)))
    return run, files


@once_for_each
def case_files(case: Case) -> dict[str, bytes]:
    """The largest of a run's tables. They do not depend on the plan, so a spare core can `begin` them early."""
    return _parquet_files(case_frames(case))


def _parquet_files(tables: dict[str, pl.DataFrame]) -> dict[str, bytes]:
    """From copies, since writing may rearrange a frame that another thread is reading."""
    return {f"{name}.parquet": parquet_bytes(frame.clone()) for name, frame in tables.items()}


def _table_files(tables: dict[str, pl.DataFrame], credit: str | None) -> dict[str, bytes]:
    return _parquet_files(tables) | {"routes.parquet": as_geoparquet(tables["routes"].clone().to_arrow(), credit)}


def _warned(manifest: Manifest, *warnings: str) -> Manifest:
    return manifest.replace(warnings=manifest.warnings + warnings)


def _timed(manifest: Manifest, stage: str, began: float) -> Manifest:
    return manifest.replace(seconds=manifest.seconds | {stage: round(time.perf_counter() - began, 4)})


def _latest_warnings(pending: PendingRun, manifest: Manifest) -> list[str]:
    if pending.what_if or (latest := readable_latest(pending.out)) is None:
        return []
    if not pending.supersedes(pending.out.read(LATEST)):
        return [f"Run {latest.run_id} started later and is already published, so {LATEST} keeps naming it."]
    if latest.name != manifest.scenario.name:
        return [
            f"{LATEST} named a run of another scenario, {latest.name!r}, until now. "
            "Give each scenario an output folder of its own."
        ]
    if latest.run_id not in (pending.latest_at_start, manifest.ledger_from):
        return [
            f"Run {latest.run_id} was published meanwhile, and what it entered in the ledger counts from the next run."
        ]
    return []


def _with_changes(pending: PendingRun, run: Run, case: Case) -> tuple[Manifest, pl.DataFrame]:
    """The run's manifest with the changes since the scenario's previous run, and their table."""
    no_areas = TABLES["changes"].schema.to_frame()
    if (previous := previous_run(pending.out, run.name)) is None:
        return run.facts, no_areas
    try:
        difference = compare_runs(previous, run, case)
    except (InputError, pl.exceptions.PolarsError) as error:
        return _warned(run.facts, f"Not compared with run {previous.run_id}: {error}"), no_areas
    return run.facts.replace(changes=difference.facts), difference.areas


def _render(run: Run) -> tuple[dict[str, bytes], list[str]]:
    """The files for people, and warnings. Nothing that goes wrong here, even on import, may lose the plan."""
    try:
        from fibreplan.reporting.write import render_outputs

        return render_outputs(run)
    except (Exception, pl.exceptions.PanicException) as error:
        return {}, [f"The report could not be made: {error!r}"]


def _tidy(pending: PendingRun, scenario: Scenario) -> None:
    try:
        apply_retention(pending.out, pending.shelf, scenario.name, scenario.publish.keep_runs, pending.created)
    except OSError as error:
        log.warning("The run is published, but older runs could not be deleted: %s", error)
