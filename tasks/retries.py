"""Which faults are tried again, and when."""

from typing import Any

from prefect import State, Task
from prefect.client.schemas.objects import TaskRun
from prefect.settings import get_current_settings

from fibreplan.errors import SolverError
from fibreplan.storage.faults import RefusedError
from fibreplan.tasks.run_log import say

BACK_OFF_SECONDS = [2.0, 8.0, 30.0]


def is_transient(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """A store or a solver may recover. Bad input, a refused login, impossible goals and our own mistakes will not."""
    error = state.data
    is_refused = isinstance(error, RefusedError) or isinstance(getattr(error, "__cause__", None), RefusedError)
    passing = isinstance(error, OSError | SolverError) and not is_refused
    if passing and task_run.run_count <= task.retries:
        say(f"{error} Trying again.")
    return passing


def retry_options() -> dict[str, Any]:
    """Prefect's settings where the user gave them, also when they say 0."""
    tasks = get_current_settings().tasks
    given = tasks.model_dump(include=tasks.model_fields_set)
    return {
        "retries": given.get("default_retries", len(BACK_OFF_SECONDS)),
        "retry_delay_seconds": given.get("default_retry_delay_seconds", BACK_OFF_SECONDS),
        "retry_jitter_factor": 0.2,
        "retry_condition_fn": is_transient,
    }


RETRIED = retry_options()
