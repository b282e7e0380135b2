"""baselines.json: every approval in an output folder, the oldest first."""

from collections.abc import Sequence

from pydantic import ValidationError

from fibreplan.errors import InputError
from fibreplan.publishing.history import withdrawn_ids
from fibreplan.publishing.run_folders import json_bytes
from fibreplan.results.approval import Approval
from fibreplan.results.run import RUNS, WHAT_IFS, Run, parse_object, read_run
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder
from fibreplan.text.secrets import redact

BASELINES = "baselines.json"


def approvals(out: Folder) -> list[Approval]:
    return _parsed(out, out.read(BASELINES))


def add_approval(out: Folder, approval: Approval) -> None:
    """Needs `locked`."""

    def added(content: bytes | None) -> bytes:
        return json_bytes({"baselines": [each.to_json() for each in (*_parsed(out, content), approval)]})

    out.update(BASELINES, added)


def approvals_of(out: Folder, scenario: Scenario) -> list[Approval]:
    """The scenario's own or, in case it was renamed, those on the same inventory."""
    every = approvals(out)
    own = [each for each in every if each.scenario == scenario.name]
    return own or [each for each in every if each.inventory == redact(scenario.inventory.path)]


def standing_approvals(out: Folder, every: Sequence[Approval]) -> list[Approval]:
    """An approval goes with its run, if that is withdrawn."""
    withdrawn = withdrawn_ids(out) if every else set()
    return [each for each in every if each.run_id not in withdrawn]


def approval_in_force(out: Folder, scenario: Scenario) -> Approval | None:
    return next(reversed(standing_approvals(out, approvals_of(out, scenario))), None)


def approved_run(out: Folder, approval: Approval) -> Run:
    folder = out / (WHAT_IFS if approval.what_if else RUNS) / approval.run_id
    if (run := read_run(folder)) is None:
        raise InputError(f"{redact(folder.address)} is gone. Restore it, or approve another run.")
    return run


def _parsed(out: Folder, content: bytes | None) -> list[Approval]:
    if content is None:
        return []
    try:
        return [Approval.from_json(each) for each in parse_object(content)["baselines"]]
    except (KeyError, TypeError, ValidationError) as error:
        raise InputError(
            f"{redact(out.locate(BASELINES))} is damaged, so it is not known what was approved. Restore it, or move it "
            "away and approve the baseline again: the latest manifest names it under `baseline`."
        ) from error
