"""Finding the ledger that a run starts from, among the runs of an output folder."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from fibreplan.errors import InputError
from fibreplan.ledger.entries import JOB, OPEN, ORDERED, PreviousLedger, as_ledger
from fibreplan.ledger.previous import ledger_of_plan
from fibreplan.publishing.history import WITHDRAWN, previous_run, published, started, withdrawn_ids
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.replay import read_facts, replayed
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import LATEST, RUN_ID, RUNS, SERVED_HINT, Run, kept_frame, kept_inventory, read_run
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.storage.paths import base_name
from fibreplan.text.figures import money
from fibreplan.text.messages import quoted
from fibreplan.text.secrets import redact


def read_previous_ledger(scenario: Scenario, out: Folder | None) -> PreviousLedger:
    """What the scenario's last published run in `out` knew. What-ifs leave no trace."""
    if out is None:
        return PreviousLedger()
    previous = _last_ledger(scenario, out)
    withdrawn, counted = withdrawn_ids(out), set(previous.facts.nights["run_id"])
    missed, warnings = [], list(previous.warnings)
    for run_id in sorted(_run_ids(out) - withdrawn - counted):
        try:
            run = read_run(out / RUNS / run_id)
        except InputError as error:
            warnings.append(_passed_over(out / RUNS / run_id, previous, error))
            previous = replace(previous, facts=previous.facts.after(run_id, None))  # so it is looked at only once
            continue
        if run and run.run_id == run_id and run.name == scenario.name and _has_ledger(run) and not previous.warnings:
            missed.append(run)
    if previous.run_id and (missed or counted & withdrawn):
        previous, warning = _worked_out_again(scenario, out, previous, missed)
        warnings.append(warning)
    return replace(previous, warnings=tuple(warnings))


def ledger_state(scenario: Scenario, out: Folder) -> set[str]:
    """The scenario's last run and the withdrawn ones, by their names. While they stay, so does the ledger."""
    last = previous_run(out, scenario.name)
    return {f"{WITHDRAWN}/{each}" for each in withdrawn_ids(out)} | ({last.run_id} if last else set())


def has_moved_on(scenario: Scenario, pending: PendingRun, state: set[str]) -> bool:
    """Whether a run that is about to come into force has started from a ledger that is no longer the last."""
    if pending.what_if or not pending.supersedes(pending.out.read(LATEST)):
        return False
    return ledger_state(scenario, pending.out) != state


def _run_ids(out: Folder) -> set[str]:
    return set(filter(RUN_ID.fullmatch, (out / RUNS).names()))


def _passed_over(folder: Folder, previous: PreviousLedger, error: InputError) -> str:
    """A warning about a run whose manifest cannot be read, or an error if it alone knows of an order or a cost."""
    with suppress(pl.exceptions.PolarsError):
        work = as_ledger(pl.read_parquet(io.BytesIO(folder.read("progress.parquet") or b""))).filter(~OPEN | ORDERED)
        same = [*JOB, "status", "capex", "fibred_premises"]
        if work.join(previous.ledger, on=same, how="anti", nulls_equal=True).height:
            raise InputError(
                f"{error}\nThat run knows of work that no other does, and without it money would be spent twice. "
                f"To go on without it, run `fibreplan withdraw {folder.address}`, and give its progress.parquet as "
                "tables.progress for one night."
            )
    return f"Run {base_name(folder.address)} is passed over: {error}"


def _worked_out_again(
    scenario: Scenario, out: Folder, last: PreviousLedger, missed: list[Run]
) -> tuple[PreviousLedger, str]:
    """The books from the nights that count now, and what to tell the user."""
    withdrawn = withdrawn_ids(out)
    causes = [f"without the withdrawn run {each}" for each in last.facts.nights["run_id"] if each in withdrawn]
    cause = " and ".join([*causes, *(f"with run {run.run_id}, which overlapped another" for run in missed)])
    try:
        previous, later = _last_sound(scenario, out, withdrawn, missed)
        for run in reversed(later):
            previous = replayed(previous, run)
        before, now = (money(float(each.ledger["spent"].sum()), scenario.currency) for each in (last, previous))
        warning = f"The books are worked out again, {cause}. Before tonight, {now} is spent; the last run had {before}."
    except (InputError, pl.exceptions.PolarsError) as error:
        previous = last
        warning = f"The books could not be worked out again {cause}, so check progress.parquet: {error}"
    # Either way it is settled, and the next night need not try again.
    facts = previous.facts
    facts = replace(facts, nights=facts.nights.with_columns(pl.col("run_id").replace(list(withdrawn), None)))
    for run in missed:
        if run.run_id not in facts.nights["run_id"]:
            facts = facts.after(run.run_id, None)
    return replace(previous, facts=facts), warning


def _last_sound(
    scenario: Scenario, out: Folder, withdrawn: set[str], missed: list[Run]
) -> tuple[PreviousLedger, list[Run]]:
    """The last ledger that counted the right nights, and the runs after it from the newest."""
    later: list[Run] = []
    sound, needed = PreviousLedger(), set[str]()
    for run in _earlier_runs(scenario, out):
        counted = set(read_facts(run).nights["run_id"].drop_nulls())
        if not counted & withdrawn and all(started(run) <= started(each) for each in missed):
            sound, needed = _read(run), needed - counted  # a baseline is kept, although the nights after it may not be
            break
        later.append(run)
        needed = counted
    if needed - withdrawn - {run.run_id for run in later}:
        raise InputError("the runs before it are no longer kept.")
    return sound, later


def _last_ledger(scenario: Scenario, out: Folder) -> PreviousLedger:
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
        facts=read_facts(run),
        lots=kept_frame(run, "case/lots"),
        lot_premises=run.facts.scenario.lots.premises if run.facts.scenario.lots else None,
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
