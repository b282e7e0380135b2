"""The manifest: what was planned, from which inputs, with what, and how it came out."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from fibreplan.publishing.pending import PendingRun
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.manifest import FORMAT_VERSION, InputFiles, Manifest
from fibreplan.results.stored_scenario import StoredScenario
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.text.secrets import redact_all
from fibreplan.version import __version__

LIBRARIES = ("polars", "numpy", "scipy", "pyomo", "highspy", "numba", "great-expectations", "prefect")


def build_manifest(
    pending: PendingRun, scenario: Scenario, snapshot: Snapshot, results: Results, seconds: Mapping[str, float]
) -> Manifest:
    """The manifest before the run is compared with the last one and its files are made."""
    dates = {role: date and date.isoformat(timespec="seconds") for role, date in snapshot.dates.items()}
    return Manifest(
        format_version=FORMAT_VERSION,
        run_id=pending.run_id,
        created=pending.created,
        what_if=pending.what_if,
        **dict(results.facts),
        warnings=pending.warnings + results.warnings,
        changes=None,
        seconds=dict(seconds),
        inputs=InputFiles(paths=redact_all(snapshot.paths), hashes=dict(snapshot.hashes), dates=dates),
        prefect=redact_all(pending.flow_run),
        versions=_versions(),
        scenario=StoredScenario.from_json(redact_all(scenario.model_dump(mode="json"))),
        files={},
    )


def latest_pointer(pending: PendingRun) -> dict[str, Any]:
    """The content of latest.json."""
    return redact_all({"run_dir": pending.folder.address, "run_id": pending.run_id, "created": pending.created})


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in LIBRARIES}
    return {"fibreplan": __version__, "python": platform.python_version(), **libraries}
