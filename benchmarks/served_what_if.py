"""A what-if on a served scenario, from Submit to its summary: this checkout against another installation.

    python -m benchmarks.served_what_if OTHER/bin/fibreplan [--scenario FILE]

Both serve at once with their default settings, and take turns. Each what-if has a discount rate of its own, so that no
result is cached, and comes after a random pause, because a planner does not know when the runner looks for work.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import httpx

from benchmarks.instances import write_instance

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the fibreplan command of the installation to compare with")
    parser.add_argument("--scenario", type=Path, help="by default the synthetic instance D-base")
    parser.add_argument("--repeats", type=int, default=5)
    args, pauses = parser.parse_args(), random.Random(0)
    programs = {"other": args.other, "this": Path(sys.executable).with_name("fibreplan")}
    seconds: dict[str, list[float]] = {name: [] for name in programs}
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        scenario = (args.scenario or write_instance("D-base", Path(scratch, "in"), 0)).resolve()
        apis = {name: stack.enter_context(serving(programs[name], scenario, Path(scratch, name))) for name in programs}
        for api in apis.values():
            seconds_to_summary(api)  # the plan in force
        for repeat in range(args.repeats):
            for name, api in apis.items():
                time.sleep(pauses.uniform(*READING_SECONDS) / len(apis))
                seconds[name].append(seconds_to_summary(api, overrides={"discount_rate": 0.061 + repeat / 1000}))
                print(f"{name}: {seconds[name][-1]:.1f} s", file=sys.stderr, flush=True)
    other, this = (median(seconds[name]) for name in programs)
    print("| Work | Other | This | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    print(f"| From Submit to the summary | {other:.1f} s | {this:.1f} s | {this / other:.2f} | 0.5 |")


if __name__ == "__main__":
    main()
