"""The events that a team's own automations can act on."""

from typing import Any

import httpx
from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event

from fibreplan.results.run import Run
from fibreplan.tasks import prefect_internals
from fibreplan.tasks.links import file_links
from fibreplan.tasks.run_names import KIND, scenario_of
from fibreplan.tasks.trials import deployment_of, is_trial
from fibreplan.text.secrets import redact, redact_all

# The keys of the manifest that an event carries.
ANNOUNCED = {"run_id", "status", "objective", "gap", "areas", "premises", "changes"}


def announce_published(run: Run) -> None:
    manifest = run.facts
    kind = "what-if" if manifest.what_if else "run"
    facts = manifest.model_dump(mode="json", include=ANNOUNCED)
    links = file_links(run.run_dir, manifest.files)
    payload = facts | {"run_dir": run.run_dir, "report_url": links.get("report.html")}
    _emit(f"{kind}.published", run.name, payload)
    if kind == "run" and manifest.changes and manifest.changes.material:
        _emit("run.changed-materially", run.name, payload)


def announce_failed(flow: Flow[..., Any] | None, flow_run: FlowRun, state: State[Any]) -> None:
    """A hook for a flow run that failed or crashed."""
    error = prefect_internals.error_of(state)
    status = "crashed" if state.is_crashed() else getattr(error, "status", "failed")
    message = str(error) if isinstance(error, Exception) else state.message
    kind = flow_run.labels.get(KIND) or _kind_of(flow, flow_run)
    announce_fault(scenario_of(flow_run), str(status), message or "", flow_run, kind=str(kind))


def announce_fault(scenario: str, status: str, error: str, flow_run: FlowRun | None, kind: str = "run") -> None:
    flow_run_id = str(flow_run.id) if flow_run else None
    _emit(f"{kind}.failed", scenario, {"status": status, "error": redact(error)[:10_000], "flow_run_id": flow_run_id})


def _kind_of(flow: Flow[..., Any] | None, flow_run: FlowRun) -> str:
    """For a run that ended before it could label itself."""
    name = flow.name.removeprefix("fibreplan-") if flow else "plan"
    if name != "plan":
        return "decision" if name == "decide" else name
    try:
        deployment = deployment_of(flow_run)
    except httpx.HTTPError:
        deployment = None
    return "what-if" if is_trial(flow_run, deployment) else "run"


def _emit(event: str, scenario: str, payload: dict[str, Any]) -> None:
    resource = {"prefect.resource.id": f"fibreplan.scenario.{scenario}", "prefect.resource.name": scenario}
    emit_event(f"fibreplan.{event}", resource=resource, payload=redact_all(payload))
