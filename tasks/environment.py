"""What must be in the environment before Prefect is imported. This module imports no library."""

import os
from contextlib import suppress
from pathlib import Path

TELEMETRY_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}
LOOPBACK = "127.0.0.1"


def prepare_environment() -> None:
    """Turn off telemetry that the user has not turned on, and keep loopback traffic away from any proxy."""
    for name, value in TELEMETRY_OFF.items():
        os.environ.setdefault(name, value)
    if any(os.environ.get(name) for name in ("http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY")):
        direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        if direct != "*" and LOOPBACK not in direct.split(","):
            os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{direct},{LOOPBACK}".lstrip(",")
    if home := os.environ.get("PREFECT_HOME"):
        # Prefect creates no parent folders, and runs of a deployment may start in another folder.
        os.environ["PREFECT_HOME"] = home = str(Path(home).expanduser().absolute())
        with suppress(OSError):
            Path(home).mkdir(mode=0o700, parents=True, exist_ok=True)


def state_folder() -> Path:
    """Where fibreplan keeps its cache, locks and server log, inside Prefect's home."""
    from prefect.settings import get_current_settings

    return get_current_settings().home / "fibreplan"
