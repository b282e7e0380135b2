"""The functions that `import fibreplan` offers. Each loads the heavy libraries only when it is called."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from fibreplan.publishing.run import Run
from fibreplan.scenario.load import load_scenario

Place = str | os.PathLike[str]


def run(
    scenario: Place,
    out: Place,
    *,
    overrides: Mapping[str, Any] | None = None,
    direct: bool = True,
    what_if: bool = False,
    accept_inventory: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Run:
    """Plan a scenario and publish the run in `out`."""
    from fibreplan.pipeline import run_direct

    loaded = load_scenario(os.fspath(scenario), overrides)
    return run_direct(loaded, out, what_if=what_if, accept_inventory=accept_inventory, progress=progress)
