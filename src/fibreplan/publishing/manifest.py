"""The manifest: what was planned, from which inputs, with what, and how it came out."""

import json
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from fibreplan.publishing.pending import PendingRun
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.schemas import FORMAT_VERSION
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.version import __version__

LIBRARIES = ("polars", "numpy", "scipy", "pyomo", "highspy", "great-expectations", "prefect")
PASSWORD = re.compile(r'(://[^/:@\s"]*):[^/@\s"]*@')


def build_manifest(
    pending: PendingRun, scenario: Scenario, snapshot: Snapshot, results: Results, seconds: Mapping[str, float]
) -> dict[str, Any]:
    """The manifest before the run is compared with the last one and its files are made."""
    return {
        "format_version": FORMAT_VERSION,
        "run_id": pending.run_id,
        "created": pending.created,
        "what_if": pending.what_if,
        **results.facts,
        "warnings": list(results.warnings),
        "changes": None,
        "seconds": dict(seconds),
        "inputs": _without_passwords({"paths": snapshot.paths, "hashes": snapshot.hashes}),
        "versions": dict(_versions()),
        "scenario": _without_passwords(scenario.model_dump(mode="json")),
        "files": {},
    }


def latest_pointer(pending: PendingRun) -> dict[str, Any]:
    """The content of latest.json."""
    return _without_passwords({"run_dir": pending.folder.address, "run_id": pending.run_id, "created": pending.created})


def _without_passwords(value: dict[str, Any]) -> dict[str, Any]:
    """A URL may carry a password, and run folders are passed around."""
    return json.loads(PASSWORD.sub(r"\1@", json.dumps(value)))


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in LIBRARIES}
    return {"fibreplan": __version__, "python": platform.python_version(), **libraries}
