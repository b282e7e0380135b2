"""`fibreplan serve`: register the deployments, and run what is scheduled until stopped."""

import asyncio
import signal
from collections.abc import Sequence
from contextlib import suppress

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import get_current_settings

from fibreplan.errors import FibreplanError
from fibreplan.serving.deployments import Served
from fibreplan.serving.server import Server
from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.killed import close_killed_runs

WATCH_SECONDS = 5


def serve(server: Server, scenarios: Sequence[Served]) -> None:
    with server.connected() as api_url:
        ui_url = api_url.removesuffix("/api") if server.is_ours else get_current_settings().ui_url
        close_killed_runs()  # before a run that is due finds its slot taken
        runner = Runner(name="fibreplan", pause_on_shutdown=False)
        lines = [f"Prefect's UI: {ui_url}"]
        if server.is_ours:
            lines.append(f"For the prefect command: export PREFECT_API_URL={api_url}")
        for served in scenarios:
            lines.append(f'{served.name}: at "{served.schedule.cron}" ({served.schedule.timezone}), into {served.out}')
            for deployment in served.deployments():
                _register(runner, deployment)
                lines.append(f"  {deployment.full_name}{' (paused)' if deployment.paused else ''}")
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # until the runner takes the signal over
        with suppress(KeyboardInterrupt):
            print(*lines, "Serving. Press Ctrl-C to stop.", sep="\n", flush=True)
            asyncio.run(_run(runner, server))


def _register(runner: Runner, deployment: RunnerDeployment) -> None:
    """Registering resets a deployment, so carry over a pause that someone set in the UI."""
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        earlier = client.read_deployment_by_name(deployment.full_name)
        deployment.paused = earlier.paused
        for schedule in deployment.schedules or []:
            schedule.active = all(old.active for old in earlier.schedules if old.slug == schedule.slug)
    runner.add_deployment(deployment)


async def _run(runner: Runner, server: Server) -> None:
    running = asyncio.create_task(runner.start())
    while not (await asyncio.wait([running], timeout=WATCH_SECONDS))[0]:
        if server.has_died:
            running.cancel()
            raise FibreplanError(f"Prefect's server has stopped. See {state_folder() / 'server.log'}.")
        await asyncio.to_thread(close_killed_runs)
    running.result()
