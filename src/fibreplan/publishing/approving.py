"""Making a run the baseline."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from fibreplan.errors import InputError
from fibreplan.publishing.baselines import add_approval
from fibreplan.publishing.history import published, run_before, withdrawn_ids
from fibreplan.results.approval import Approval, Change
from fibreplan.results.baseline.words import approved_in_words, changes_in_force
from fibreplan.results.run import RUNS, WHAT_IFS, Run, read_run, stored_scenario
from fibreplan.scenario.decisions import TABLE, decisions
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.text.messages import quoted
from fibreplan.text.secrets import redact
from fibreplan.today import read_today


class Approved(NamedTuple):
    approval: Approval
    text: str  # what was done, for whoever asked


def approve_run(run: Run, when: date | str | None, note: str) -> Approved:
    """Record the approval in the run's output folder."""
    out, day = _output_folder(run), _day(when)
    if not isinstance(note, str):
        raise InputError(f"note must be text, not {type(note).__name__}.")
    with out.locked():  # so that retention does not delete it meanwhile
        if read_run(folder_at(run.run_dir)) is None:
            raise InputError(f"Run {run.run_id} has been deleted, so it cannot be approved.")
        if run.run_id in withdrawn_ids(out):
            raise InputError(f"Run {run.run_id} has been withdrawn, so it cannot be approved. Approve another.")
        before = _plan_in_force_then(run, out)
        approval = Approval(
            run_id=run.run_id,
            what_if=run.facts.what_if,
            scenario=(before or run).name,
            inventory=(before or run).facts.scenario.inventory.path,
            date=day,
            note=" ".join(redact(note).split()),
            recorded=datetime.now(UTC).isoformat(timespec="microseconds"),
            changes=_changes(run, before),
        )
        add_approval(out, approval)
    values = {key: change.value for key, change in approval.changes.items()}
    lines = [
        f"The baseline of {approval.scenario} is now {approved_in_words(approval)}. Later runs are held against it.",
        *_left_out(run, before, day),
        *changes_in_force(values),
    ]
    return Approved(approval, "\n".join(lines))


def _day(when: date | str | None) -> date:
    if when is None or when == "today":
        return read_today()
    try:
        return when.date() if isinstance(when, datetime) else date.fromisoformat(str(when))
    except ValueError:
        raise InputError(f"The date of an approval must be such as 2028-04-01, not {quoted(when)}.") from None


def _output_folder(run: Run) -> Folder:
    folder = folder_at(run.run_dir)
    out = folder.parent.parent
    if (out / (WHAT_IFS if run.facts.what_if else RUNS) / run.run_id).address != folder.address:
        raise InputError(
            f"{redact(run.run_dir)} has been copied or renamed, so no later run would find it. "
            f"Approve run {run.run_id} in the output folder that it was published in."
        )
    return out


def _plan_in_force_then(run: Run, out: Folder) -> Run | None:
    """The run that a what-if was tried against. A what-if of a copy of the scenario's file may have another name."""
    if not run.facts.what_if:
        return None
    with suppress(InputError):
        return run_before(run)
    if run.facts.changes:  # retention has deleted it, and later runs may have had edits that must stand
        return None
    earlier = (each for each in published(out) if each.facts.created < run.facts.created)
    return next((each for each in earlier if each.facts.scenario.inventory == run.facts.scenario.inventory), None)


def _changes(run: Run, before: Run | None) -> dict[str, Change]:
    """A published run keeps the approved changes that it had. A what-if has all in which it departs from the file."""
    planned, departures = decisions(stored_scenario(run)), run.facts.departures
    in_file: dict[str, Any] = departures.in_file
    if not run.facts.what_if:
        in_file = {key: value for key, value in in_file.items() if key in departures.approved}
    elif before:  # it may have been tried with an edit to the file, or with a copy of it
        in_file = decisions(stored_scenario(before)) | before.facts.departures.in_file | in_file
        planned = {key: value for key, value in planned.items() if not _is_a_copied_table(key, run, before)}
    return {
        key: Change(value=value, replaces=in_file[key])
        for key, value in planned.items()
        if key in in_file and value != in_file[key]
    }


def _is_a_copied_table(key: str, run: Run, before: Run) -> bool:
    if not key.startswith(TABLE) or key in run.facts.departures.in_file:
        return False
    role = key.removeprefix(TABLE)
    return run.facts.inputs.hashes.get(role) == before.facts.inputs.hashes.get(role)


def _left_out(run: Run, before: Run | None, day: date) -> Iterator[str]:
    """What a what-if was planned with, and no approval puts in force."""
    if before is None:
        return
    for role, name in (("inventory", "inventory"), ("progress", "progress table")):
        if run.facts.inputs.paths.get(role) != before.facts.inputs.paths.get(role):
            yield f"Warning: The what-if read another {name}. Later runs read the scenario's own."
    if (as_of := run.facts.scenario.as_of) and as_of > max(day, before.facts.scenario.as_of or day):
        yield f"Warning: The what-if was planned as of {as_of}, so the baseline has no new work before that day."
