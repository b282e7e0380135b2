"""The stages by name, announced and timed."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fibreplan.watchdog import current_watchdog, stop_if_due

STAGES = {
    "read": "Reading the inputs",
    "validate": "Validating",
    "ledger": "Reconciling the ledger",
    "estimate": "Estimating reach and costs",
    "compile": "Building the problem",
    "solve": "Solving",
    "verify": "Verifying the plan",
    "tabulate": "Making the tables",
    "publish": "Publishing",
}


class Stopwatch:
    """Announces each stage to `progress` and to the watchdog, and keeps its wall time in `seconds`."""

    def __init__(self, progress: Callable[[str], object] | None = None) -> None:
        self.progress = progress
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        stop_if_due()
        current_watchdog().stage = STAGES[stage].lower()
        if self.progress:
            self.progress(f"[{list(STAGES).index(stage) + 1}/{len(STAGES)}] {STAGES[stage]}")
        began = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - began, 4)
