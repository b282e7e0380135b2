"""The functions that `import fibreplan` offers. Each loads the heavy libraries only when it is called."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fibreplan.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from fibreplan.case import Estimates
    from fibreplan.results.run import Run
    from fibreplan.scenario.schema import Scenario
    from fibreplan.studies.evaluate import Evaluation

Place = str | os.PathLike[str]
Overrides = Mapping[str, Any] | None


def init(folder: Place) -> Path:
    """Write a starter scenario and its synthetic inventory. Returns the scenario's path."""
    from fibreplan.starter import write_starter

    return write_starter(_address(folder, "folder"))


def validate(scenario: Place, *, overrides: Overrides = None) -> pl.DataFrame:
    """Check a scenario and its files. Returns the warnings, and raises InputError for all the errors at once."""
    from fibreplan.reading.snapshot import take_snapshot
    from fibreplan.validation.validate import validate as validate_snapshot

    loaded = _load(scenario, overrides)
    return validate_snapshot(loaded, take_snapshot(loaded)).findings


def estimate(scenario: Place, *, overrides: Overrides = None) -> Estimates:
    """The frames `reach`, `migrations`, `opex` and `designs` that a run would plan with."""
    from fibreplan.pipeline.stages import load_case

    return load_case(_load(scenario, overrides)).estimates


def run(
    scenario: Place,
    out: Place,
    *,
    overrides: Overrides = None,
    what_if: bool = False,
    accept_inventory: bool = False,
    direct: bool = True,
    dask_address: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> Run:
    """Plan a scenario and publish the run in `out`: in this process or, with `direct=False`, as a Prefect flow.

    `overrides` replace top-level keys of the scenario. `progress` is called with a line at the start of each stage.
    """
    scenario, out = _address(scenario, "scenario"), _address(out, "out")
    choices: dict[str, Any] = {"what_if": what_if, "accept_inventory": accept_inventory, "progress": progress}
    if not direct:
        from fibreplan.serving.launch import launch

        return launch("plan", scenario, out, overrides, dask_address=dask_address, **choices)
    if dask_address is not None:
        raise InputError("A direct run does not use Dask. Pass direct=False, or leave out dask_address.")
    from fibreplan.pipeline.without_prefect import run_direct

    return run_direct(_load(scenario, overrides), out, **choices)


def evaluate(
    scenario: Place, plan: Place | Run | pl.DataFrame, *, overrides: Overrides = None, solve: bool = False
) -> Evaluation:
    """Score a plan, given as a file, a run or a frame. With `solve`, compare it with a plan of our own."""
    import polars as pl

    from fibreplan.results.run import Run
    from fibreplan.studies.evaluate import evaluate_plan

    loaded = _load(scenario, overrides)
    if isinstance(plan, Run):
        plan = plan.run_dir
    if isinstance(plan, str | os.PathLike):
        return evaluate_plan(loaded, plan, solving=solve)
    if not isinstance(plan, pl.DataFrame):
        raise InputError(
            f"plan must be a path, a run or a Polars DataFrame, not {type(plan).__module__}.{type(plan).__name__}. "
            "Convert a pandas frame with polars.from_pandas."
        )
    with tempfile.TemporaryDirectory() as folder:  # so that a frame gets every check that a file gets
        plan.write_parquet(path := Path(folder, "plan.parquet"))
        return evaluate_plan(loaded, path, solving=solve)


def open_run(path: Place) -> Run:
    """Open a run folder, or the latest run of an output folder, at a path or URL."""
    from fibreplan.results.run import open_run as open_published

    return open_published(_address(path, "path"))


def _load(scenario: Place, overrides: Overrides) -> Scenario:
    from fibreplan.scenario.load import load_scenario

    return load_scenario(_address(scenario, "scenario"), overrides)


def _address(place: object, argument: str) -> str:
    if not isinstance(place, str | os.PathLike):
        hint = " Keys can be changed with overrides." if isinstance(place, Mapping) else ""
        raise InputError(f"{argument} must be a path or a URL, not {type(place).__name__}.{hint}")
    return str(os.fspath(place))
