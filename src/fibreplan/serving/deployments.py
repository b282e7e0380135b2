"""The deployments of a scenario: nightly, on demand, its sweep, and the decisions about its runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from zoneinfo import available_timezones

from prefect import Flow
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from fibreplan.errors import InputError
from fibreplan.flows.decide import decide
from fibreplan.flows.plan import plan
from fibreplan.flows.sweep import sweep
from fibreplan.publishing.pending import start_run
from fibreplan.scenario.load import load_scenario, revise
from fibreplan.storage.folders import folder_at
from fibreplan.storage.paths import resolve
from fibreplan.tasks.descriptions import description_of
from fibreplan.tasks.trials import NIGHTLY
from fibreplan.text.secrets import set_aside

# A night that comes while the last is still running is skipped, so that late runs never pile up.
ONE_AT_A_TIME = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
OPENINGS = {
    "nightly": "Plans the scenario's file on a schedule. To try a change, use the on-demand deployment.",
    "on-demand": "Plans now. With changes, the run is a what-if.",
    "sweep": "Stresses the plan: varies the budget, goals, prices, take-up or revenue.",
    "decide": "Approves a run or a what-if as the baseline, or withdraws a bad night.",
}


@dataclass(frozen=True, eq=False)
class ServedScenario:
    """A scenario, and how it is served."""

    name: str
    scenario: str
    out: str
    schedule: Schedule
    stability: float | None
    dask_address: str | None

    def deployments(self, latest_url: str | None = None) -> list[RunnerDeployment]:
        """`latest_url` is where a browser finds the files of the plan in force."""
        scenario = load_scenario(self.scenario)
        stable = {"stability": self.stability}
        link = f" [Open the latest report]({latest_url}/report.html)." if latest_url and scenario.outputs.report else ""
        nightly = {"schedule": self.schedule, "concurrency_limit": ONE_AT_A_TIME}
        about = {kind: description_of(opening + link, scenario) for kind, opening in OPENINGS.items()}
        return [
            self._deployment(plan, "nightly", about["nightly"], stable, **nightly),
            self._deployment(plan, "on-demand", about["on-demand"], stable),
            self._deployment(sweep, "sweep", about["sweep"], {}),
            self._deployment(decide, "decide", about["decide"], {"dask_address": None}),
        ]

    def _deployment(
        self, flow: Flow[..., Any], kind: str, description: str, parameters: dict[str, Any], **options: Any
    ) -> RunnerDeployment:
        # Every planner sees the parameters, so the runs get a URL's password from this process instead.
        places = {"scenario": set_aside(self.scenario), "out": set_aside(self.out)}
        parameters = {**places, "dask_address": self.dask_address} | parameters
        return RunnerDeployment.from_flow(
            flow,
            name=f"{self.name}-{kind}",
            description=description,
            parameters={key: value for key, value in parameters.items() if value is not None},
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )


def nightly_schedule(cron: str, timezone: str) -> Schedule:
    if timezone not in available_timezones() | {"UTC"}:
        raise InputError(f'--timezone "{timezone}" is not a time zone. Give a name such as Europe/Amsterdam or UTC.')
    try:
        return Cron(cron, timezone=timezone, slug=NIGHTLY)
    except ValueError:
        raise InputError(
            f'--cron "{cron}" is no schedule. Give minute, hour, day, month and weekday: "30 3 * * *" is 03:30 daily.'
        ) from None


def plan_service(
    paths: Sequence[str], out: str, schedule: Schedule, stability: str | None, dask_address: str | None
) -> list[ServedScenario]:
    """Check the scenarios now, and not in the night. Each gets an output folder of its own."""
    served: dict[str, ServedScenario] = {}
    for path in (resolve(path, ".") for path in paths):
        scenario = load_scenario(path)
        name = re.sub(r"[^\w.-]+", "-", scenario.name).strip(".-") or "scenario"
        if other := served.get(name.casefold()):
            raise InputError(f'{other.scenario} and {path} are both called "{name}". Give each a `name` of its own.')
        stable = None if stability is None else revise(scenario, {"stability": {"min_saving": stability}}).stability
        folder = start_run(folder_at(out).locate(name)).out.address
        min_saving = stable.min_saving if stable else None
        served[name.casefold()] = ServedScenario(name, path, folder, schedule, min_saving, dask_address)
    return list(served.values())
