"""What a flow run is called, and whose it is."""

from contextlib import suppress
from pathlib import PurePath
from typing import Any

from prefect import Flow
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from fibreplan.errors import InputError
from fibreplan.scenario.load import load_scenario
from fibreplan.storage.paths import base_name

# Labels of a flow run. They outlive its process, so that whoever finds it dead can say whose it was.
SCENARIO, KIND = "fibreplan.scenario", "fibreplan.kind"
# A label of a run that repeats a night that was cut short: how often that night has been repeated.
MADE_UP = "fibreplan.made-up"


def scenario_name(path: str) -> str:
    with suppress(InputError, OSError):  # the task that reads it will say what is wrong
        return load_scenario(path).name
    return PurePath(base_name(path)).stem


def scenario_of(flow_run: FlowRun) -> str:
    """Also for a run that ended before it could label itself."""
    path = flow_run.parameters.get("scenario")
    return str(flow_run.labels.get(SCENARIO) or (scenario_name(path) if isinstance(path, str) else flow_run.name))


def this_flow_run() -> dict[str, str | None] | None:
    """For the manifest."""
    context = FlowRunContext.get()
    if context is None or (flow_run := context.flow_run) is None:
        return None
    deployment_id = str(flow_run.deployment_id) if flow_run.deployment_id else None
    return {"flow_run_id": str(flow_run.id), "flow_run_name": flow_run.name, "deployment_id": deployment_id}


def may_rename(flow_run: FlowRun, flow: Flow[..., Any] | None) -> bool:
    """Whether nobody can have chosen the run's name. Whoever starts a deployment by hand can, so that name stays."""
    if flow_run.deployment_id:
        return flow_run.auto_scheduled or MADE_UP in flow_run.labels
    return flow is None or flow.flow_run_name is None
