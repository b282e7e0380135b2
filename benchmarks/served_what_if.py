"""A what-if on a served scenario, from Submit to its summary: this checkout against another installation.

Both serve at once with their default settings, and take turns. Each what-if has a discount rate of its own, so that no
result is cached, and comes after a random pause, because a planner does not know when the runner looks for work.
"""

import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import httpx

READING_SECONDS = (20, 30)  # between a summary and the next Submit
LOOK_SECONDS, GIVE_UP_SECONDS = 0.2, 600


@contextmanager
def serving(program: Path, scenario: Path, folder: Path) -> Iterator[httpx.Client]:
    outside = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment = outside | {"PREFECT_HOME": str(folder / "home"), "FIBREPLAN_CACHE": str(folder / "cache")}
    command = [program, "serve", scenario, "--out", folder / "out", "--port", "0", "--cron", "0 0 29 2 *"]
    with subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            address = process.stdout.readline().split()[-1]
            next(line for line in process.stdout if line.startswith("Serving"))
            with httpx.Client(base_url=f"{address}/api", timeout=60, trust_env=False) as api:
                yield api
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate()


def ask(api: httpx.Client, path: str, **body: Any) -> Any:
    while (answer := api.post(path, json=body)).status_code == httpx.codes.SERVICE_UNAVAILABLE:
        time.sleep(LOOK_SECONDS)
    return answer.raise_for_status().json()


def seconds_to_summary(api: httpx.Client, **parameters: Any) -> float:
    deployment = next(each for each in ask(api, "/deployments/filter") if each["name"].endswith("on-demand"))
    began = time.perf_counter()
    run = ask(api, f"/deployments/{deployment['id']}/create_flow_run", parameters=parameters)
    summary = {"flow_run_id": {"any_": [run["id"]]}, "key": {"like_": "-summary"}}
    while not ask(api, "/artifacts/count", artifacts=summary):
        if time.perf_counter() - began > GIVE_UP_SECONDS:
            raise SystemExit(f"Run {run['name']} gave no summary.")
        time.sleep(LOOK_SECONDS)
    return time.perf_counter() - began


def median_seconds(programs: Sequence[Path], scenario: Path, scratch: Path, repeats: int) -> list[float]:
    """For each program."""
    pauses, seconds = random.Random(0), [list[float]() for _ in programs]
    with ExitStack() as stack:
        folders = [scratch / f"served-{number}" for number in range(len(programs))]
        apis = [stack.enter_context(serving(each, scenario, at)) for each, at in zip(programs, folders, strict=True)]
        for api in apis:
            seconds_to_summary(api)  # the plan in force
        for repeat in range(repeats):
            for program, api, times in zip(programs, apis, seconds, strict=True):
                time.sleep(pauses.uniform(*READING_SECONDS) / len(apis))
                times.append(seconds_to_summary(api, overrides={"discount_rate": 0.061 + repeat / 1000}))
                print(f"{program}: {times[-1]:.1f} s", file=sys.stderr, flush=True)
    return [median(times) for times in seconds]
