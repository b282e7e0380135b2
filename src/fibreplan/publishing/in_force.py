"""The scenario in force in an output folder: its file, then the approved changes, then a run's own overrides."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from fibreplan.errors import InputError
from fibreplan.publishing.baselines import approval_in_force, approvals_of
from fibreplan.publishing.history import published
from fibreplan.publishing.standing import Standing
from fibreplan.results.approval import Approval
from fibreplan.scenario.decisions import as_lines, as_overrides, decisions
from fibreplan.scenario.edits import edits
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.text.messages import listing

EDITS_SHOWN = 5


class InForce(NamedTuple):
    scenario: Scenario
    standing: Standing


def load_in_force(path: str, overrides: Mapping[str, Any] | None, today: date, folder: str | None) -> InForce:
    """An approved change holds until its key is edited in the file. From then on the file's value counts, for good."""
    overrides, out = dict(overrides or {}), None if folder is None else folder_at(folder)
    filed = _as_filed(path, overrides, today)
    in_file = decisions(filed)
    approval = approval_in_force(out, filed) if out else None
    changes = approval.changes if approval else {}
    lapsed = [key for key, change in changes.items() if in_file.get(key) != change.replaces]
    if out and approval and changes:
        lapsed = sorted({*lapsed, *_lapsed_before(out, approval)})
    approved = {key: change.value for key, change in changes.items() if key not in lapsed}
    overridden = [key for key in approved if key.partition(".")[0] in overrides]
    approved = {key: value for key, value in approved.items() if key not in overridden}

    keys = as_overrides(approved, dict(filed.tables)) | overrides
    try:
        scenario = load_scenario(path, keys, today) if keys else filed
    except InputError as error:
        if not approved:
            raise
        advice = "These approved changes are in force. If they no longer fit, edit those keys in the scenario:"
        raise InputError("\n".join([str(error), advice, *as_lines(approved)])) from error

    planned, warnings = decisions(scenario), list(_withdrawn(out, filed, approval))
    for key in (*lapsed, *overridden):
        now = in_file.get(key) if key in lapsed else planned.get(key)
        if differences := list(edits({key: changes[key].value}, {key: now})):
            cause = "was edited in the scenario after the approval" if key in lapsed else "is overridden in this run"
            warnings.append(f"`{key}` {cause}, which wins over what was approved: {listing(differences, EDITS_SHOWN)}.")
    return InForce(scenario, Standing(approval, in_file, approved, tuple(lapsed), tuple(warnings)))


def _as_filed(path: str, overrides: Mapping[str, Any], today: date) -> Scenario:
    try:
        return load_scenario(path, None, today)
    except InputError:
        if not overrides:
            raise
        return load_scenario(path, overrides, today)  # the file may need them


def _withdrawn(out: Folder | None, scenario: Scenario, approval: Approval | None) -> Iterator[str]:
    if out and (every := approvals_of(out, scenario)) and every[-1] != approval:
        instead = f"The baseline before it, {approval.run_id}, counts again." if approval else "Approve another run."
        yield f"The baseline, run {every[-1].run_id}, has been withdrawn. {instead}"


def _lapsed_before(out: Folder, approval: Approval) -> tuple[str, ...]:
    """So that an edit back to the old value does not bring the approved one back."""
    for run in published(out):
        if run.facts.baseline == approval:
            return run.facts.departures.lapsed
        if run.facts.created < approval.recorded:
            break
    return ()
