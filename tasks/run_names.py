"""What a flow run is called, and whose it is."""

import re
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import prefect
from coolname.data import config as word_lists
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from fibreplan.errors import InputError
from fibreplan.scenario.load import load_scenario
from fibreplan.storage.paths import base_name

# Labels of a flow run. They outlive its process, so that whoever finds it dead can say whose it was.
SCENARIO, KIND = "fibreplan.scenario", "fibreplan.kind"
FORM_SCRIPT = "assets/deployment_._id.run-*.js"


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


def is_made_up(name: str) -> bool:
    """Whether Prefect drew the name by lot. It does not record that, so the words are looked up in its own lists."""
    first, _, second = name.partition("-")
    if first.islower():
        return first in _words("adj_any") and second in _words("subj")
    if not (first.istitle() and second[:1].isupper()):
        return False
    scripts = "".join(path.read_text("utf-8") for path in prefect.__ui_v2_static_path__.glob(FORM_SCRIPT))
    return f"`{first}`" in scripts and re.search(rf"[.`]{re.escape(second)}[.`]", scripts) is not None


def _words(kind: str) -> set[str]:
    entry: Any = word_lists.get(kind, {})
    return set(entry.get("words", ())).union(*map(_words, entry.get("lists", ())))
