"""Which faults are tried again, and when."""

from typing import Any

from prefect import State, Task
from prefect.client.schemas.objects import TaskRun
from prefect.settings import get_current_settings

from fibreplan.errors import SolverError
from fibreplan.tasks.progress import say

BACK_OFF_SECONDS = [2.0, 8.0, 30.0]


def may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """A store or a solver may recover. Bad input, impossible goals and our own mistakes will not."""
    passing = isinstance(state.data, OSError | SolverError)
    if passing:
        say(f"{state.data} Trying again.")
    return passing


RETRIED: dict[str, Any] = {
    "retries": get_current_settings().tasks.default_retries or len(BACK_OFF_SECONDS),
    "retry_delay_seconds": get_current_settings().tasks.default_retry_delay_seconds or BACK_OFF_SECONDS,
    "retry_jitter_factor": 0.2,
    "retry_condition_fn": may_pass,
}
