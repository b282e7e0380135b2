"""What every flow does around its stages: it names its run, clears up after earlier ones, and reports failure."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePath
from typing import Any

from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from fibreplan.errors import InputError
from fibreplan.scenario.load import load_scenario
from fibreplan.storage.paths import base_name
from fibreplan.tasks import artifacts, cache
from fibreplan.tasks.events import KIND, SCENARIO, announce_failed
from fibreplan.tasks.killed import alive, close_killed_runs
from fibreplan.version import __version__

FLOW: dict[str, Any] = {
    "version": __version__,
    "retries": 0,  # tasks retry the faults that can pass
    "persist_result": False,
    "result_storage": cache.FOLDER,  # Prefect stores a failure whatever it is told, and here that is pruned
    "on_failure": [announce_failed],
    "on_crashed": [announce_failed],
}
# What says which plan a deployment makes.
DEFINING = ("scenario", "overrides", "stability")


@contextmanager
def running(kind: str, scenario: str, detail: str = "") -> Iterator[None]:
    """`kind` is run, what-if, compare or sweep."""
    context, name = _context(), _scenario_name(scenario)
    flow_run: FlowRun = context.flow_run  # type: ignore[assignment]
    labels: dict[str, Any] = {SCENARIO: name, KIND: kind}
    title = f"{name} {kind}: {detail}" if detail else f"{name} {kind} {flow_run.start_time:%Y-%m-%d %H:%M} UTC"
    flow_run.labels.update(labels)
    flow_run.name = title[:120]
    with alive(flow_run.id):
        context.client.update_flow_run_labels(flow_run.id, labels)
        context.client.set_flow_run_name(flow_run.id, flow_run.name)
        close_killed_runs()
        cache.prune()
        try:
            yield
        except InputError as error:
            artifacts.show_refusal(name, kind, error)
            raise


def departs_from_deployment() -> bool:
    """Whether this run of a deployment was given another scenario than the deployment's own."""
    context = _context()
    if not (context.flow_run and context.flow_run.deployment_id):
        return False
    given = context.flow_run.parameters
    saved = context.client.read_deployment(context.flow_run.deployment_id).parameters  # type: ignore[union-attr]
    return "scenario" in saved and any((given.get(key) or None) != (saved.get(key) or None) for key in DEFINING)


def _context() -> FlowRunContext:
    context = FlowRunContext.get()
    assert context is not None
    return context


def _scenario_name(path: str) -> str:
    with suppress(InputError, OSError):  # the task that reads it will say what is wrong
        return load_scenario(path).name
    return PurePath(base_name(path)).stem
