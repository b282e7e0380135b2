"""Running a flow from the command line or from Python, with a server found or started for it."""

import gc
import os
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, Literal

from fibreplan.errors import CancelledRunError
from fibreplan.serving.server import Server
from fibreplan.tasks import prefect_internals
from fibreplan.text.secrets import redact_address, redact_all


def launch(
    flow: Literal["plan", "compare", "sweep"],
    scenario: str,
    out: str,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], object] | None = None,
    **parameters: Any,
) -> Any:
    """What the flow returns. The slow libraries are imported here, while the server starts."""
    with Server() as server:
        from fibreplan.scenario.load import load_scenario
        from fibreplan.storage.folders import folder_at
        from fibreplan.storage.paths import is_url, resolve

        scenario, out = resolve(os.fspath(scenario), "."), folder_at(out).address
        if server.is_ours and not is_url(scenario):
            load_scenario(scenario, overrides)  # nobody watches this server, so refuse a mistake without waiting for it
        from prefect.exceptions import Abort

        from fibreplan.tasks.run_log import quiet_console, reporting_to

        module = import_module(f"fibreplan.flows.{flow}")
        # The server shows the parameters to every planner, so it is told them without passwords.
        run = prefect_internals.with_recorded_parameters(getattr(module, flow), _without_passwords)
        if server.is_ours:
            _import_ahead(progress)
        with quiet_console(), reporting_to(progress), server.connected():
            if server.notice and progress:
                progress(server.notice)
            try:
                return run(scenario=scenario, out=out, overrides=dict(overrides or {}), **parameters)
            except Abort as signal:
                raise CancelledRunError(str(signal)) from None


def _without_passwords(parameters: Any) -> Any:
    return redact_all(parameters, redact_address)


def _import_ahead(progress: Callable[[str], object] | None) -> None:
    """While the server starts, load what the stages would load later."""
    from fibreplan.solving.loading import load_if_compiled
    from fibreplan.validation.expectations import great_expectations

    great_expectations()
    load_if_compiled(progress)
    if not gc.get_freeze_count():
        gc.freeze()  # millions of imported objects, which every collection would otherwise walk
