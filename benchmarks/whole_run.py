"""The whole `fibreplan run --direct`, from the command to its last file: installations side by side."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.command import SETTINGS

PEAK_BYTES = 1 if sys.platform == "darwin" else 1024  # the unit of ru_maxrss


class Use(NamedTuple):
    """What one command took."""

    seconds: float
    cpu_seconds: float
    peak_gb: float


def second_runs(programs: Sequence[Path], scenario: Path, scratch: Path, repeats: int, *flags: str) -> list[Use]:
    """Each program's medians. They take turns, each time in a fresh copy of the folder that their first run made."""
    uses: list[list[Use]] = [[] for _ in programs]
    for repeat in range(1 + repeats):
        for number, program in enumerate(programs):
            home = scratch / str(number)
            out = shutil.copytree(home / "first", home / "again") if repeat else home / "first"
            command: list[Path | str] = [program, "run", scenario, "--direct", "--out", out]
            uses[number].append(use := _used([*command, *flags] if repeat else command, cache=home / "cache"))
            print(f"{scenario}, run {repeat + 1} of {program}: {use}", file=sys.stderr, flush=True)
            if repeat:
                shutil.rmtree(out)
    shutil.rmtree(scratch)
    return [Use(*map(median, zip(*each[1:], strict=True))) for each in uses]


def _used(command: Sequence[Path | str], cache: Path) -> Use:
    environment, began = os.environ | SETTINGS | {"FIBREPLAN_CACHE": str(cache)}, time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        said = process.stdout.read().decode() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status or "could not be made" in said:
        raise SystemExit(f"{command[0]} failed:\n{said}")
    return Use(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * PEAK_BYTES / 1e9)
