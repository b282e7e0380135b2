"""The functions that `import fibreplan` offers. Each loads the heavy libraries only when it is called."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fibreplan.errors import InputError
from fibreplan.today import read_today

if TYPE_CHECKING:
    import polars as pl

    from fibreplan.case import Estimates
    from fibreplan.publishing.in_force import InForce
    from fibreplan.results.run import Run
    from fibreplan.results.studies import Comparison, Sweep
    from fibreplan.scenario.schema import Scenario
    from fibreplan.studies.evaluate import Evaluation
    from fibreplan.studies.explain import Explanation
    from fibreplan.studies.gain import Gain

Place = str | os.PathLike[str]
Overrides = Mapping[str, Any] | None
Progress = Callable[[str], object] | None
Values = Iterable[float | str] | float | str  # one value stands for a list of one


def init(folder: Place) -> Path:
    """Write a starter scenario and its synthetic inventory. Returns the scenario's path."""
    from fibreplan.starter import write_starter

    return write_starter(_address(folder, "folder"), read_today())


def validate(scenario: Place, *, overrides: Overrides = None) -> pl.DataFrame:
    """Check a scenario and its files. Returns the warnings, and raises InputError where a run would."""
    from fibreplan.pipeline.checking import check_scenario

    today = read_today()
    return check_scenario(_load(scenario, overrides, today), today).findings


def estimate(scenario: Place, *, overrides: Overrides = None) -> Estimates:
    """The frames `reach`, `migrations`, `opex` and `designs` that a run would plan with, before `calibrate`."""
    from fibreplan.pipeline.order import load_case

    return load_case(_load(scenario, overrides).uncalibrated()).estimates


def run(
    scenario: Place,
    out: Place,
    *,
    overrides: Overrides = None,
    what_if: bool = False,
    accept_inventory: bool = False,
    direct: bool = True,
    dask_address: str | None = None,
    progress: Progress = None,
) -> Run:
    """Plan a scenario and publish the run in `out`: in this process or, with `direct=False`, as a Prefect flow.

    `overrides` replace top-level keys of the scenario. `progress` is called with a line at the start of each stage.
    """
    scenario, out = _address(scenario, "scenario"), _address(out, "out")
    choices: dict[str, Any] = {"what_if": what_if, "accept_inventory": accept_inventory, "progress": progress}
    if _needs_prefect(direct, dask_address):
        from fibreplan.serving.launch import launch

        return launch("plan", scenario, out, overrides, dask_address=dask_address, **choices)
    from fibreplan.pipeline.without_prefect import run_direct

    today = read_today()
    loaded, standing = _in_force(scenario, overrides, out, today)
    return run_direct(loaded, out, today, standing=standing, **choices)


def evaluate(
    scenario: Place,
    plan: Place | Run | pl.DataFrame,
    *,
    overrides: Overrides = None,
    solve: bool = False,
    out: Place | None = None,
) -> Evaluation:
    """Score a plan, given as a file, a run or a frame. With `solve`, compare it with a plan of our own.

    The ledger is that of the output folder `out`, or else of the one that the plan is in.
    """
    import polars as pl

    from fibreplan.publishing.previous_ledger import folder_around
    from fibreplan.results.run import Run
    from fibreplan.studies.evaluate import evaluate_plan

    out = None if out is None else _address(out, "out")
    if isinstance(plan, Run):
        plan = plan.run_dir
    if isinstance(plan, str | os.PathLike):
        around = None if out else folder_around(os.fspath(plan))
        loaded = _in_force(scenario, overrides, around.address if around else out).scenario
        return evaluate_plan(loaded, plan, solving=solve, out=out)
    loaded = _in_force(scenario, overrides, out).scenario
    if not isinstance(plan, pl.DataFrame):
        raise InputError(
            f"plan must be a path, a run or a Polars DataFrame, not {type(plan).__module__}.{type(plan).__name__}. "
            "Convert a pandas frame with polars.from_pandas."
        )
    with tempfile.TemporaryDirectory() as folder:  # so that a frame gets every check that a file gets
        plan.write_parquet(path := Path(folder, "plan.parquet"))
        return evaluate_plan(loaded, path, solving=solve, out=out)


def sweep(
    scenario: Place,
    out: Place = "runs",
    *,
    budget: Values = (),
    capacity: Values = (),
    goals: Values = (),
    prices: Values = (),
    prices_of: Iterable[str] | str = (),
    discount_rate: Values = (),
    take_up: Values = (),
    take_up_of: Values = (),
    revenue: Values = (),
    value_until: Values = (),
    grid: bool = False,
    order_year: int | None = None,
    overrides: Overrides = None,
    direct: bool = True,
    dask_address: str | None = None,
    progress: Progress = None,
) -> Sweep:
    """Solve a scenario under other assumptions: which builds are safe to order, and what could the rest lose?

    `goals` are percentage points, `discount_rate` rates, `take_up_of` the Mb/s of revenue tiers, and `value_until`
    and `order_year` years. The other numbers are factors.
    """
    from fibreplan.studies.variations import read_variations

    scenario, out = _address(scenario, "scenario"), _address(out, "out")
    varied = {"budget": budget, "capacity": capacity, "goals": goals, "prices": prices, "prices_of": prices_of}
    varied |= {"discount_rate": discount_rate, "take_up": take_up, "revenue": revenue, "value_until": value_until}
    lists = {key: _listed(values, key) for key, values in (varied | {"take_up_of": take_up_of}).items()}
    variations = read_variations(lists | {"grid": grid, "order_year": order_year})
    if _needs_prefect(direct, dask_address):
        from fibreplan.serving.launch import launch

        return launch("sweep", scenario, out, overrides, progress, variations=variations, dask_address=dask_address)
    from fibreplan.studies.without_prefect import sweep_direct

    return sweep_direct(_for_study(scenario, overrides, out, progress), out, variations, progress or _silent)


def compare(
    scenario: Place,
    out: Place = "runs",
    *,
    methods: Iterable[str | int] | str = (),
    overrides: Overrides = None,
    direct: bool = True,
    dask_address: str | None = None,
    progress: Progress = None,
) -> Comparison:
    """Solve a scenario by several methods and horizons, by default all, and set the plans side by side."""
    scenario, out = _address(scenario, "scenario"), _address(out, "out")
    names = [str(method) for method in _listed(methods, "methods")]
    if _needs_prefect(direct, dask_address):
        from fibreplan.serving.launch import launch

        return launch("compare", scenario, out, overrides, progress, methods=names, dask_address=dask_address)
    from fibreplan.studies.without_prefect import compare_direct

    return compare_direct(_for_study(scenario, overrides, out, progress), out, names, progress or _silent)


def explain(run: Place | Run, area: str) -> Explanation:
    """Why an area, given by its id or name, got its path in a run, and what each alternative would cost."""
    from fibreplan.results.run import Run
    from fibreplan.studies.explain import explain_area

    if not isinstance(area, str):
        raise InputError(f'area must be an id or a name as text, such as "01001", not {type(area).__name__}.')
    return explain_area(run if isinstance(run, Run) else open_run(_address(run, "run")), area)


def gain(scenario: Place, *, out: Place | None = None, overrides: Overrides = None, progress: Progress = None) -> Gain:
    """What optimising gains over planning period by period, and over one technology for all.

    It writes nothing, and reads only the ledger from the output folder `out`.
    """
    from fibreplan.pipeline.order import load_case
    from fibreplan.publishing.previous_ledger import ledger_folder
    from fibreplan.studies.gain import measure_gain

    folder = ledger_folder(None if out is None else _address(out, "out"))
    loaded = _for_study(scenario, overrides, folder.address if folder else None, progress)
    return measure_gain(load_case(loaded, folder), progress or _silent)


def approve(
    run: Place | Run, *, note: str = "", date: date | str | None = None, progress: Progress = None
) -> dict[str, Any]:
    """Make a run the baseline, and put a what-if's changes in force. Returns its entry in baselines.json.

    `date` is the day of the approval, by default today. `progress` is told what has been done.
    """
    from fibreplan.publishing.approving import approve_run
    from fibreplan.results.run import Run

    approval, text = approve_run(run if isinstance(run, Run) else open_run(_address(run, "run")), date, note)
    (progress or _silent)(text)
    return approval.to_json()


def withdraw(run: Place | Run) -> Run | None:
    """Take a bad night back, and delete nothing. Returns the run that is then in force, or None if none is left."""
    from fibreplan.publishing.withdrawals import withdraw_run
    from fibreplan.results.run import Run

    return withdraw_run(run.run_dir if isinstance(run, Run) else _address(run, "run"))


def orders(
    run: Place | Run,
    out: Place = "orders",
    *,
    year: int | None = None,
    by: str | None = None,
    force: bool = False,
    progress: Progress = None,
) -> list[str]:
    """Write a period's work packs in `out`, one for each value of the column `by`. Returns the files' paths.

    `force` replaces packs that are there already. `progress` is told what to look out for.
    """
    from fibreplan.publishing.packs import write_packs
    from fibreplan.results.run import Run

    if not isinstance(by, str | None):
        raise InputError(f"by must be the name of one column, not {type(by).__name__}.")
    opened = run if isinstance(run, Run) else open_run(_address(run, "run"))
    written = write_packs(opened, _address(out, "out"), year, by, force=force)
    for remark in written.remarks:
        (progress or _silent)(remark)
    return written.files


def open_run(path: Place) -> Run:
    """Open a run folder, or the latest run of an output folder, at a path or URL."""
    from fibreplan.results.run import open_run as open_published

    return open_published(_address(path, "path"))


def _load(scenario: Place, overrides: Overrides, today: date | None = None) -> Scenario:
    from fibreplan.scenario.load import load_scenario

    return load_scenario(_address(scenario, "scenario"), overrides, today)


def _in_force(scenario: Place, overrides: Overrides, out: str | None, today: date | None = None) -> InForce:
    from fibreplan.publishing.in_force import load_in_force

    return load_in_force(_address(scenario, "scenario"), overrides, today or read_today(), out)


def _for_study(scenario: Place, overrides: Overrides, out: str | None, progress: Progress) -> Scenario:
    loaded, standing = _in_force(scenario, overrides, out)
    for line in standing.remarks:
        (progress or _silent)(line)
    return loaded


def _needs_prefect(direct: bool, dask_address: str | None) -> bool:
    if direct and dask_address is not None:
        raise InputError("A direct run does not use Dask. Pass direct=False, or leave out dask_address.")
    return not direct


def _silent(line: str) -> None:
    pass


def _listed(values: object, argument: str) -> list[Any]:
    if isinstance(values, Mapping):
        raise InputError(f"{argument} must be a list of values to try. Keys can be changed with overrides.")
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(values)


def _address(place: object, argument: str) -> str:
    if not isinstance(place, str | os.PathLike):
        hint = " Keys can be changed with overrides." if isinstance(place, Mapping) else ""
        raise InputError(f"{argument} must be a path or a URL, not {type(place).__name__}.{hint}")
    return str(os.fspath(place))
