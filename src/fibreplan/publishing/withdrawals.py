"""Taking a bad night back. The run stays in its folder, and a note under withdrawn/ says that it no longer counts."""

from datetime import UTC, datetime

from fibreplan.errors import InputError
from fibreplan.publishing.baselines import approvals
from fibreplan.publishing.history import WITHDRAWN, published, readable_latest, withdrawn_ids
from fibreplan.publishing.run_folders import json_bytes
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import LATEST, RUN_ID, RUNS, Run, open_run, parse_object, read_run
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.storage.paths import base_name
from fibreplan.text.secrets import redact_all


def withdraw_run(place: str) -> Run | None:
    """Withdraw a run folder, or an output folder's latest run. Returns the run that is then in force, if any is."""
    folder = folder_at(place)
    if not (RUN_ID.fullmatch(base_name(folder.address)) and folder.read(MANIFEST) is not None):
        folder = folder_at(open_run(place).run_dir)
    run_id, out = base_name(folder.address), folder.parent.parent
    if base_name(folder.parent.address) != RUNS or not RUN_ID.fullmatch(run_id):
        raise InputError(
            f"{folder.address} is not in the {RUNS}/ of an output folder. A what-if or a copy of a run is not in "
            "force and leaves nothing in the ledger, so there is nothing to withdraw."
        )
    with out.locked():
        if run_id not in withdrawn_ids(out):
            _check_way_back(out, folder)
            note = {"run_id": run_id, "withdrawn": datetime.now(UTC).isoformat(timespec="seconds")}
            out.write(f"{WITHDRAWN}/{run_id}.json", json_bytes(note))
        if parse_object(out.read(LATEST)).get("run_id") == run_id:
            _point_at(out, next(published(out), None))
    return readable_latest(out)


def withdrawal_in_words(in_force: Run | None) -> str:
    plan = f"The plan in force is that of run {in_force.run_id}." if in_force else "No plan is in force."
    return f"The run is withdrawn. {plan} The next run works out the books without the withdrawn night."


def _check_way_back(out: Folder, folder: Folder) -> None:
    """Without a run from before it, all that the ledger knew would go with this one."""
    try:
        run = read_run(folder)
    except InputError:
        return  # its manifest is damaged, and withdrawing it is the way to go on without it
    if run is None or (before := run.facts.ledger_from) is None:
        return
    approved = {each.run_id for each in approvals(out)}  # retention keeps these, however long ago they ran
    if any(
        each.run_id == before or (each.facts.created < run.facts.created and each.run_id not in approved)
        for each in published(out)
    ):
        return
    if before in withdrawn_ids(out):
        _check_way_back(out, out / RUNS / before)
        if (out / RUNS / before).read(MANIFEST) is not None:
            return
    raise InputError(
        f"Run {run.run_id} cannot be withdrawn, because the run before it, {before}, is no longer kept. Mend the "
        "export and run again with --accept-inventory, which undoes what a bad export has shown. To be able to "
        "withdraw a run, set publish.keep_runs to 2 or more."
    )


def _point_at(out: Folder, run: Run | None) -> None:
    if run is None:
        out.delete(LATEST)
        return
    pointer = {"run_dir": run.run_dir, "run_id": run.run_id, "created": run.facts.created}
    out.write(LATEST, json_bytes(redact_all(pointer)))
