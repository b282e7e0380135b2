"""The whole `fibreplan run` against an empty Prefect flow, each starting a server of its own."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}
REPEATS = 3


def command_seconds(scenario: Path, scratch: Path) -> tuple[float, float]:
    """The median seconds of the command and of the empty flow, taking turns. Every run has a new Prefect home."""
    run = [str(Path(sys.executable).with_name("fibreplan")), "run", str(scenario), "--out", str(scratch / "out")]
    commands = {"run": run, "empty": [sys.executable, "-m", "benchmarks.empty_flow"]}
    outside = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for repeat in range(REPEATS):
        for name, command in commands.items():
            environment = outside | QUIET | {"PREFECT_HOME": str(scratch / f"home-{name}-{repeat}")}
            began = time.perf_counter()
            subprocess.run(command, env=environment, check=True, capture_output=True)
            seconds[name].append(time.perf_counter() - began)
    return statistics.median(seconds["run"]), statistics.median(seconds["empty"])
