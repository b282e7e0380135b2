import secrets
import shutil

import pytest
from support.prefect_runs import Api

from fibreplan.serving.server import Server


@pytest.fixture(scope="session")
def shared_server():
    """Starting a server is what these tests cost, so they share one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL", "0.2")
        patch.setenv("PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL", "1")
        with Server() as server:
            patch.undo()
            yield server


@pytest.fixture
def api(shared_server):
    """Prefect in this process talks to the shared server, with an empty cache."""
    from fibreplan.tasks import cache

    shutil.rmtree(cache.FOLDER, ignore_errors=True)
    with shared_server.connected() as url:
        yield Api(url)


@pytest.fixture
def name():
    """A scenario name by which a test finds its own runs on the shared server."""
    return f"town-{secrets.token_hex(4)}"
