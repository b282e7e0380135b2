"""The files for people, made from a run's published tables and manifest alone."""

from collections.abc import Iterable
from importlib import import_module

import polars as pl

from fibreplan.results.run import Run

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
    files, warnings = {}, []
    for name, (key, module, function) in OUTPUTS.items():
        if key not in keys:
            continue
        try:  # importing too, so that a broken library costs only the file that needs it
            content = getattr(import_module(f"{__package__}.{module}"), function)(run)
        except (Exception, pl.exceptions.PanicException) as error:
            warnings.append(f"{name} could not be made: {str(error) or repr(error)}")
            continue
        if content is not None:
            files[name] = content
    return files, warnings
