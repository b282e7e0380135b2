"""Running a flow from the command line or from Python, with a server found or started for it."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from fibreplan.serving.server import Server

if TYPE_CHECKING:
    from prefect import Flow

    from fibreplan.results.run import Run
    from fibreplan.results.studies import Comparison, Sweep
    from fibreplan.studies.variations import Variations

Progress = Callable[[str], object] | None


def run_flow(
    scenario: str,
    out: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    what_if: bool = False,
    accept_inventory: bool = False,
    dask_address: str | None = None,
    progress: Progress = None,
) -> "Run":
    with _starting_server(scenario, out, overrides) as (server, common):
        from fibreplan.flows.plan import plan

        choices = {"what_if": what_if, "accept_inventory": accept_inventory, "dask_address": dask_address}
        return _run(server, plan, common | choices, progress)


def compare_flow(
    scenario: str,
    out: str,
    methods: Sequence[str],
    overrides: Mapping[str, Any] | None = None,
    dask_address: str | None = None,
    progress: Progress = None,
) -> "Comparison":
    with _starting_server(scenario, out, overrides) as (server, common):
        from fibreplan.flows.compare import compare

        return _run(server, compare, common | {"methods": list(methods), "dask_address": dask_address}, progress)


def sweep_flow(
    scenario: str,
    out: str,
    variations: "Variations",
    overrides: Mapping[str, Any] | None = None,
    dask_address: str | None = None,
    progress: Progress = None,
) -> "Sweep":
    with _starting_server(scenario, out, overrides) as (server, common):
        from fibreplan.flows.sweep import sweep

        return _run(server, sweep, common | {"variations": variations, "dask_address": dask_address}, progress)


@contextmanager
def _starting_server(
    scenario: str, out: str, overrides: Mapping[str, Any] | None
) -> Iterator[tuple[Server, dict[str, Any]]]:
    """A server that is on its way, and the parameters that every flow takes."""
    with Server() as server:
        from fibreplan.scenario.load import load_scenario
        from fibreplan.storage.folders import folder_at
        from fibreplan.storage.paths import is_url, resolve

        scenario = resolve(os.fspath(scenario), ".")
        if server.is_ours and not is_url(scenario):
            load_scenario(scenario, overrides)  # nobody watches this server, so refuse a mistake without waiting for it
        yield server, {"scenario": scenario, "out": folder_at(out).address, "overrides": dict(overrides or {})}


def _run(server: Server, flow: "Flow[..., Any]", parameters: dict[str, Any], progress: Progress) -> Any:
    from fibreplan.tasks.progress import quiet_console, reporting_to

    if server.is_ours:
        _import_ahead()
    with quiet_console(), reporting_to(progress), server.connected():
        return flow(**parameters)


@cache
def _import_ahead() -> None:
    """While the server starts, load what the stages would load later."""
    from fibreplan.solving.solve import load_solvers
    from fibreplan.validation.expectations import great_expectations

    great_expectations()
    load_solvers()
    gc.freeze()  # millions of imported objects, which every collection would otherwise walk
