"""Finding the ledger that a run starts from, among the runs of an output folder."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from fibreplan.errors import InputError
from fibreplan.ledger.entries import PreviousLedger, as_ledger
from fibreplan.ledger.previous import ledger_of_plan
from fibreplan.publishing.history import published
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import LATEST, RUN_ID, SERVED_HINT, Run, kept_inventory
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.storage.paths import base_name
from fibreplan.text.messages import quoted
from fibreplan.text.secrets import redact


def read_previous_ledger(scenario: Scenario, out: Folder | None) -> PreviousLedger:
    """What the scenario's last published run in `out` knew. What-ifs leave no trace."""
    if out is None:
        return PreviousLedger()
    damaged: list[tuple[Run, Exception]] = []
    for run in _ledgers_first(_earlier_runs(scenario, out)):
        try:
            previous = _read(run)
        except (InputError, pl.exceptions.PolarsError) as error:
            damaged.append((run, error))
            continue
        passed_over = (
            f"The ledger is taken from run {run.run_id}, because that of run {newer.run_id} cannot be read: {error}"
            for newer, error in damaged[:1]
        )
        return replace(previous, warnings=tuple(passed_over))
    for run, fault in damaged:
        if _has_work(run):
            raise InputError(
                f"The ledger of run {run.run_id} cannot be read, and without it money would be spent twice: {fault}\n"
                f"To start without it, move {redact(run.run_dir)} away and give what was built in tables.progress."
            )
    return PreviousLedger(warnings=tuple(_of_another_ledger(scenario, out)))


def ledger_folder(out: str | None) -> Folder | None:
    """The output folder that a user names only for its ledger."""
    if out is not None and folder_at(out).read(LATEST) is None:
        raise InputError(
            f"{redact(out)} has no {LATEST}, and so no ledger. Give the nightly run's --out. {SERVED_HINT}"
        )
    return None if out is None else folder_at(out)


def folder_around(plan: str) -> Folder | None:
    """The output folder that a plan is in, if it is a published one."""
    folder = folder_at(plan)
    folder = folder.parent if base_name(plan) in ("plan.parquet", "plan.xlsx", MANIFEST, LATEST) else folder
    if RUN_ID.fullmatch(base_name(folder.address)):
        folder = folder.parent.parent
    with suppress(OSError, InputError):
        return folder if folder.read(LATEST) else None
    return None


def _earlier_runs(scenario: Scenario, out: Folder) -> Iterator[Run]:
    """The scenario's runs from the latest and then, in case it was renamed, the others on the same inventory."""
    here, others = (redact(scenario.inventory.path), scenario.inventory.sheet), []
    for run in published(out):
        source = run.facts.scenario.inventory
        if run.name == scenario.name:
            yield run
        elif (source.path, source.sheet) == here:
            others.append(run)
    yield from others


def _ledgers_first(runs: Iterator[Run]) -> Iterator[Run]:
    """A night on a release that kept no ledger must not lose the ledger of the nights before it."""
    without = []
    for run in runs:
        if _has_ledger(run):
            yield run
        else:
            without.append(run)
    yield from without


def _has_ledger(run: Run) -> bool:
    return "progress.parquet" in run.facts.files


def _read(run: Run) -> PreviousLedger:
    inventory = kept_inventory(run)
    ledger = run.table("progress") if _has_ledger(run) else ledger_of_plan(run.table("migrations"), inventory)
    return PreviousLedger(
        run_id=run.run_id,
        ledger=as_ledger(ledger),
        inventory=inventory,
        as_of=run.facts.scenario.as_of,
        plan=run.plan,
        coverage=run.table("coverage").filter("ended"),
    )


def _has_work(run: Run) -> bool:
    totals = run.facts.totals
    return any((totals.built, totals.spent, totals.ordered))


def _of_another_ledger(scenario: Scenario, out: Folder) -> Iterator[str]:
    latest = next(published(out), None)
    if latest and _has_work(latest) and not scenario.tables.progress:
        yield (
            f"Run {latest.run_id} of {quoted(latest.name)} knows of orders and builds, but it has another name and "
            "another inventory, so they are not counted. If it is the same plan, give its progress.parquet as "
            "tables.progress."
        )
