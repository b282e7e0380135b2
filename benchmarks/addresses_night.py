"""One night's reading, checking and measuring, in a process of its own. It prints the seconds that they took."""

import json
import sys
import time
from collections.abc import Callable

from fibreplan.case import Inputs
from fibreplan.pipeline.measuring import measure
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.schema import Scenario
from fibreplan.validation.validate import validate


def timed(stages: Callable[[], Inputs]) -> dict[str, float]:
    began = time.perf_counter()
    inputs = stages()
    assert inputs.measured is not None and inputs.measured.areas.height == inputs.inventory.height
    return {"seconds": time.perf_counter() - began}


def direct(scenario: Scenario) -> dict[str, float]:
    return timed(lambda: measure(scenario, validate(scenario, take_snapshot(scenario))))


def as_flow(scenario: Scenario) -> dict[str, float]:
    """The clock starts once Prefect's server has."""
    from prefect import flow

    from fibreplan.tasks import measuring, stages

    @flow(name="measure")
    def night() -> dict[str, float]:
        return timed(lambda: measuring.measure(scenario, stages.validate(scenario, stages.read_inputs(scenario)), None))

    return night()


if __name__ == "__main__":
    print(json.dumps({"flow": as_flow, "direct": direct}[sys.argv[2]](load_scenario(sys.argv[1]))))
