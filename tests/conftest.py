"""Every test process gets a Prefect home of its own and a fixed date, and neither the user's server nor telemetry."""

import atexit
import gc
import os
import shutil
import tempfile

from fibreplan.tasks.environment import TELEMETRY_OFF

for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
os.environ.update(TELEMETRY_OFF, PREFECT_HOME=tempfile.mkdtemp(prefix="fibreplan-tests-"))
os.environ["PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS"] = "0.01"
os.environ["FIBREPLAN_CACHE"] = os.environ["PREFECT_HOME"] + "/cache"
os.environ["FIBREPLAN_TODAY"] = "2026-10-01"  # before the first period of the tests' scenarios
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
gc.set_threshold(200_000, 20, 20)  # each full collection walks millions of imported objects

pytest_plugins = ["support.postgres", "support.server_fixtures"]
