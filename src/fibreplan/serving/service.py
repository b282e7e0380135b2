"""`fibreplan serve`: register the deployments, and run what is scheduled until stopped."""

import asyncio
import math
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from urllib.parse import quote, urljoin
from uuid import UUID

import httpx
from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings

from fibreplan.errors import FibreplanError, InputError
from fibreplan.publishing.in_force import load_in_force
from fibreplan.serving import space
from fibreplan.serving.deployments import ServedScenario
from fibreplan.serving.nights import NightRunner, make_up
from fibreplan.serving.server import Server
from fibreplan.serving.server_process import FILES
from fibreplan.serving.standby import Standby
from fibreplan.tasks import links, prefect_internals
from fibreplan.tasks.cancelling import mend_late_cancels
from fibreplan.tasks.descriptions import update_description
from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.event_stream import events_warning
from fibreplan.tasks.events import announce_fault
from fibreplan.tasks.killed import close_killed_runs
from fibreplan.tasks.run_names import scenario_name
from fibreplan.tasks.skipped import announce_skipped
from fibreplan.text.secrets import redact
from fibreplan.today import read_today

WATCH_SECONDS, DESCRIBE_SECONDS = 5, 60
# Our own server stops with us, so after a last event it gets this long to send the notifications.
NOTIFY_SECONDS = 5


@dataclass
class Service:
    """The runner, and the housekeeping between its runs."""

    server: Server
    scenarios: Sequence[ServedScenario]
    runner: NightRunner = field(default_factory=NightRunner)
    standby: Standby = field(default_factory=Standby)
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    deployments: dict[UUID, ServedScenario] = field(default_factory=dict)
    checked_for_lost_night: set[UUID] = field(default_factory=set)
    described_at: float = -math.inf

    def register(self, served: ServedScenario, deployment: RunnerDeployment) -> None:
        """Registering resets a deployment, so carry over a pause that someone set in the UI."""
        with get_client(sync_client=True) as client, suppress(ObjectNotFound):
            earlier = client.read_deployment_by_name(deployment.full_name)
            deployment.paused = earlier.paused
            for schedule in deployment.schedules or []:
                schedule.active = all(old.active for old in earlier.schedules if old.slug == schedule.slug)
        deployment_id: UUID = self.runner.add_deployment(deployment)  # type: ignore[assignment]
        self.deployments[deployment_id] = served
        if deployment.schedules:
            self.runner.nightly.append(deployment_id)

    async def run(self) -> None:
        # The next process warms up once a run has ended, so as not to slow that run down.
        with prefect_internals.starting_runs_with(self.standby.run, after=self.standby.prepare):
            try:
                await self._watch_runner()
            finally:
                await self.standby.stop()

    async def _watch_runner(self) -> None:
        running = asyncio.create_task(self.runner.start())
        await self.standby.prepare()
        try:
            while True:
                finished, _ = await asyncio.wait([running], timeout=WATCH_SECONDS)
                if finished:
                    break
                await asyncio.to_thread(self._check_space)
                if self.server.has_died:
                    raise FibreplanError(f"Prefect's server has stopped. See {state_folder() / 'server.log'}.")
                if not self.runner.stopping:
                    await asyncio.to_thread(self.housekeeping)
        except FibreplanError:
            running.cancel()
            raise
        running.result()

    def housekeeping(self) -> None:
        """What cannot be done now is left for the next time."""
        close_killed_runs()
        mend_late_cancels()
        announce_skipped(self.runner.nightly, self.started)
        for nightly in set(self.runner.nightly) - self.checked_for_lost_night:
            with suppress(httpx.HTTPError, ObjectNotFound):
                if make_up(nightly, self.started):
                    self.checked_for_lost_night.add(nightly)
        if time.monotonic() > self.described_at + DESCRIBE_SECONDS:
            self.described_at = time.monotonic()
            for deployment_id, served in self.deployments.items():
                with suppress(httpx.HTTPError, ObjectNotFound, InputError, OSError):
                    in_force = load_in_force(served.scenario, None, read_today(), served.out)
                    update_description(deployment_id, in_force.scenario)

    def _check_space(self) -> None:
        try:
            space.check_space(self.scenarios, own_server=self.server.is_ours)
        except space.FullVolumeError as error:
            space.release_reserve()
            for served in self.scenarios:
                announce_fault(scenario_name(served.scenario), error.status, str(error), None)
            self.runner.has_announced = True
            raise


def serve(server: Server, scenarios: Sequence[ServedScenario]) -> None:
    base_url = links.base_url()
    space.check_space(scenarios, own_server=server.is_ours)
    if server.is_ours:
        space.keep_reserve()
    with server.connected({served.name: served.out for served in scenarios}) as api_url:
        offered = urljoin(api_url, FILES) if server.is_ours and not base_url else None
        base_url = base_url or offered
        urls = {served.out: f"{base_url}/{quote(served.name)}" for served in scenarios if base_url}
        links.set_served_urls(urls)
        service = Service(server, scenarios)
        lines = _addresses(server, api_url, base_url)
        for served in scenarios:
            lines.append(f'{served.name}: at "{served.schedule.cron}" ({served.schedule.timezone}), into {served.out}')
            for deployment in served.deployments(f"{urls[served.out]}/latest" if offered else None):
                service.register(served, deployment)
                lines.append(f"  {deployment.full_name}{' (paused)' if deployment.paused else ''}")
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # until the runner takes the signal over
        try:
            with suppress(KeyboardInterrupt):
                print(redact("\n".join(lines)), flush=True)
                service.housekeeping()  # before a run that is due finds its slot taken
                print("Serving. Press Ctrl-C to stop.", flush=True)
                asyncio.run(service.run())
        finally:
            if service.runner.has_announced and server.is_ours:
                time.sleep(NOTIFY_SECONDS)


def _addresses(server: Server, api_url: str, base_url: str | None) -> list[str]:
    settings = get_current_settings()
    ui_url = urljoin(api_url, settings.server.ui.serve_base).rstrip("/") if server.is_ours else settings.ui_url
    lines = [f"Prefect's UI: {ui_url}"]
    if server.is_ours:
        lines.append(f"For the prefect command: export PREFECT_API_URL={api_url}")
    if not base_url:
        lines.append(f"For links to the reports, set {links.BASE_URL} to the web address of the output folder.")
    warning = events_warning(refuse_old=True)  # the runner would crash on a server that is too old
    return [*lines, *filter(None, [server.notice, warning])]
