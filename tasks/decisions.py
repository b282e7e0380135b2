"""The tasks of a planner's decision. One that writes is not retried, so that nothing is recorded twice."""

from prefect import task

from fibreplan.errors import InputError
from fibreplan.publishing.approving import approve_run
from fibreplan.publishing.history import readable_latest
from fibreplan.publishing.withdrawals import withdraw_run, withdrawal_in_words
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import RUN_ID, RUNS, WHAT_IFS, open_run
from fibreplan.storage.folders import folder_at
from fibreplan.tasks.retries import RETRIED
from fibreplan.tasks.stages import FRESH, named
from fibreplan.text.messages import quoted


@task(**named("Find the run"), **FRESH, **RETRIED)
def find_run(out: str, run_id: str) -> str:
    """Its folder. The id may be pasted with the path or the words around it."""
    folder, ids = folder_at(out), set(RUN_ID.findall(run_id))
    places = [folder / shelf / each for shelf in (RUNS, WHAT_IFS) for each in ids if len(ids) == 1]
    if found := next((place for place in places if place.read(MANIFEST) is not None), None):
        return found.address
    latest = f" The plan in force is that of run {run.run_id}." if (run := readable_latest(folder)) else ""
    raise InputError(
        f"run_id: {quoted(run_id)} does not name one run or what-if of this scenario. "
        f"Copy the id from the end of its summary.{latest}"
    )


@task(**named("Approve"), **FRESH)
def approve(run_dir: str, note: str) -> str:
    return approve_run(open_run(run_dir), None, note).text


@task(**named("Withdraw"), **FRESH)
def withdraw(run_dir: str) -> str:
    return withdrawal_in_words(withdraw_run(run_dir))
