"""How long the first run on a country waits for the compiler."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

# The run is ended when the solver is ready. Every release has `load_solvers`, and calls it before it solves.
SCRIPT = """
import os, sys, time
import fibreplan
from fibreplan.solving import solve

def load_and_end(*args, load=solve.load_solvers):
    began, before = time.perf_counter(), time.process_time()
    load()
    print([time.perf_counter() - began, time.process_time() - before, before, sum(os.times()[2:4])], flush=True)
    os._exit(0)

solve.load_solvers = load_and_end
fibreplan.run(sys.argv[1], sys.argv[2])
"""


def compiling_seconds(python: str, scenario: Path) -> list[float]:
    """With empty caches: the wait, the run's CPU time in it and before it, and that of a second process."""
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba", "FIBREPLAN_CACHE": f"{folder}/cache"}
        command = [python, "-P", "-c", SCRIPT, str(scenario), f"{folder}/runs"]
        done = subprocess.run(command, env=settings, check=True, stdout=subprocess.PIPE)
    seconds: list[float] = json.loads(done.stdout)
    return seconds
