"""The events that a team's own automations can act on."""

from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event

from fibreplan.results.run import Run

# Labels of a flow run. They outlive its process, so that whoever finds it dead can say whose it was.
SCENARIO, KIND = "fibreplan.scenario", "fibreplan.kind"


def announce_published(run: Run) -> None:
    manifest = run.manifest
    kind = "what-if" if manifest["what_if"] else "run"
    facts = {key: manifest[key] for key in ("run_id", "status", "objective", "gap", "areas", "premises", "changes")}
    payload = facts | {"run_dir": run.run_dir}
    _emit(f"{kind}.published", run.name, payload)
    if kind == "run" and manifest["changes"] and manifest["changes"]["material"]:
        _emit("run.changed-materially", run.name, payload)


def announce_failed(flow: Flow[..., Any] | None, flow_run: FlowRun, state: State[Any]) -> None:
    """A hook for a flow run that failed or crashed."""
    error = getattr(state.data, "result", state.data)
    status = "crashed" if state.is_crashed() else getattr(error, "status", "failed")
    message = str(error) if isinstance(error, Exception) else state.message
    payload = {"status": str(status), "error": (message or "")[:10_000], "flow_run_id": str(flow_run.id)}
    kind = flow_run.labels.get(KIND) or (flow.name.removeprefix("fibreplan-").replace("plan", "run") if flow else "run")
    _emit(f"{kind}.failed", str(flow_run.labels.get(SCENARIO, flow_run.name)), payload)


def _emit(event: str, scenario: str, payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"fibreplan.scenario.{scenario}", "prefect.resource.name": scenario}
    emit_event(f"fibreplan.{event}", resource=resource, payload=payload)
