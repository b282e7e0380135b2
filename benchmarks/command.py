"""The whole `fibreplan run` against an empty Prefect flow, each starting a server of its own."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import median

SETTINGS = {
    "PREFECT_TASKS_REFRESH_CACHE": "true",  # every stage is worked out, also on a used home
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}
HOMES = ("New", "Used")
REPEATS = 3


def command_seconds(scenario: Path, scratch: Path) -> dict[str, tuple[float, float]]:
    """The median seconds of the command and of the empty flow, taking turns, on a new Prefect home and a used one."""
    run = [str(Path(sys.executable).with_name("fibreplan")), "run", str(scenario), "--out", str(scratch / "out")]
    commands = {"run": run, "empty": [sys.executable, "-m", "benchmarks.empty_flow"]}
    outside = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    seconds: dict[tuple[str, str], list[float]] = defaultdict(list)
    for repeat, home, name in product(range(REPEATS), HOMES, commands):
        folder = str(scratch / f"home-{name}-{repeat}")
        environment = outside | SETTINGS | {"PREFECT_HOME": folder, "FIBREPLAN_CACHE": "off"}
        began = time.perf_counter()
        subprocess.run(commands[name], env=environment, check=True, capture_output=True)
        seconds[home, name].append(time.perf_counter() - began)
    return {home: (median(seconds[home, "run"]), median(seconds[home, "empty"])) for home in HOMES}
