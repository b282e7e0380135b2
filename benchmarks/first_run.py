"""How long a first run on a country waits for the compiler."""

import json
import os
import subprocess
import tempfile

SCRIPT = """
import os, time
from fibreplan.solving.solve import load_solvers

began, before = time.perf_counter(), os.times()
load_solvers()
spent = [after - earlier for after, earlier in zip(os.times(), before)]
print([time.perf_counter() - began, sum(spent[:2]), sum(spent[:4])])
"""


def compiling_seconds(python: str) -> list[float]:
    """With an empty cache: the time waited, the CPU time of the waiting process, and that of all processes."""
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache}
        done = subprocess.run([python, "-P", "-c", SCRIPT], env=settings, check=True, stdout=subprocess.PIPE)
    seconds: list[float] = json.loads(done.stdout)
    return seconds
