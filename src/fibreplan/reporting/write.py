"""The files for people, made from a run's published tables and manifest alone."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module

import polars as pl

from fibreplan.results.run import Run
from fibreplan.sharing import side_by_side

# Each file's key under the scenario's `outputs`, and the module and function that make it.
OUTPUTS = {
    "report.html": ("report", "run_page", "run_page"),
    "plan.xlsx": ("xlsx", "workbook", "plan_workbook"),
    "plan.geojson": ("geojson", "geojson", "plan_geojson"),
    "sites.geojson": ("geojson", "geojson", "sites_geojson"),
    "routes.geojson": ("geojson", "geojson", "routes_geojson"),
}


def render_outputs(run: Run, wanted: Iterable[str] | None = None) -> tuple[dict[str, bytes], list[str]]:
    """The files that are wanted, or else switched on, and a warning for each that failed. It never raises."""
    switches = run.facts.scenario.outputs
    keys = set(filter(switches.get, switches) if wanted is None else wanted)
    makers, failures = {}, dict[str, BaseException]()
    for name, (key, module, function) in OUTPUTS.items():
        if key in keys:
            with _noting(failures, name):  # importing too, so that a broken library costs only the file that needs it
                makers[name] = getattr(import_module(f"{__package__}.{module}"), function)

    def make(name: str) -> bytes | None:
        with _noting(failures, name):
            return makers[name](run)
        return None

    contents = side_by_side(partial(make, name) for name in makers)
    files = {name: content for name, content in zip(makers, contents, strict=True) if content is not None}
    errors = {name: failures[name] for name in OUTPUTS if name in failures}
    return files, [f"{name} could not be made: {str(error) or repr(error)}" for name, error in errors.items()]


@contextmanager
def _noting(failures: dict[str, BaseException], name: str) -> Iterator[None]:
    try:
        yield
    except (Exception, pl.exceptions.PanicException) as error:
        failures[name] = error
