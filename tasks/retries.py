"""Which faults are tried again, and when."""

from typing import Any

from prefect import State, Task
from prefect.client.schemas.objects import TaskRun
from prefect.settings import get_current_settings

from fibreplan.errors import SolverError
from fibreplan.tasks.run_log import say

BACK_OFF_SECONDS = [2.0, 8.0, 30.0]


def is_transient(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """A store or a solver may recover. Bad input, impossible goals and our own mistakes will not."""
    passing = isinstance(state.data, OSError | SolverError)
    if passing and task_run.run_count <= task.retries:
        say(f"{state.data} Trying again.")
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
