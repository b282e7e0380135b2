"""A second `--direct` run on one inventory against the first, which alone has to wait for Great Expectations."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.command import REPEATS, SETTINGS


def first_and_second(scenario: Path, scratch: Path) -> tuple[float, float]:
    """The median seconds of each, every pair with a cache of its own. The second is a what-if."""
    pairs = []
    for repeat in range(REPEATS):
        folder = scratch / f"twice-{repeat}"
        run = [str(Path(sys.executable).with_name("fibreplan")), "run", str(scenario), "--direct", "--out", str(folder)]
        environment, pair = os.environ | SETTINGS | {"FIBREPLAN_CACHE": str(folder / "cache")}, []
        for more in ([], ["--what-if"]):
            began = time.perf_counter()
            subprocess.run([*run, *more], env=environment, check=True, capture_output=True)
            pair.append(time.perf_counter() - began)
        pairs.append(pair)
    return median(first for first, _ in pairs), median(second for _, second in pairs)
