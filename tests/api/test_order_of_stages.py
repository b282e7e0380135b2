"""The flow and a direct run each spell out the pipeline. They must do the same things in the same order."""

import sys

from support.village import write_village

import fibreplan
from fibreplan.pipeline.stopwatch import STAGES

CONDUCTORS = {
    "fibreplan.pipeline.without_prefect",
    "fibreplan.flows.plan",
    "fibreplan.tasks.stages",
    "fibreplan.tasks.measuring",
    "fibreplan.tasks.solving",
}
# What only Prefect needs, and the scenario, which a direct run is handed.
NO_STAGE = ("fibreplan.flows.", "fibreplan.tasks.", "fibreplan.scenario.", "fibreplan.pipeline.stopwatch")


def steps_of(run):
    """Each stage as it is announced, and each function of the floors below that a conductor calls."""
    steps, solving = [], []

    def watch(frame, event, _):
        if frame.f_code.co_name == "solve_scenario" and event in ("call", "return"):
            solving.append(frame) if event == "call" else solving.pop()
        if event == "call" and solving in ([], [frame]) and frame.f_back.f_globals.get("__name__") in CONDUCTORS:
            module, name = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname
            is_function = name.isidentifier()  # not a method or a property
            if module.startswith("fibreplan.") and not module.startswith((*NO_STAGE, *CONDUCTORS)) and is_function:
                steps.append(name)

    sys.setprofile(watch)
    try:
        run(steps.append)
    finally:
        sys.setprofile(None)
    return steps


def test_the_flow_and_a_direct_run_take_the_same_steps(api, name, tmp_path):
    from fibreplan.flows.plan import plan
    from fibreplan.tasks.run_log import reporting_to

    def as_a_flow(progress):
        with reporting_to(progress):
            plan(str(scenario), str(tmp_path / "flow"))

    scenario = write_village(tmp_path, name=name)
    fibreplan.run(scenario, tmp_path / "warm")  # so that no import is watched
    direct = steps_of(lambda progress: fibreplan.run(scenario, tmp_path / "direct", progress=progress))
    flow = steps_of(as_a_flow)
    assert sum(step.startswith("[") for step in direct) == len(STAGES) < len(direct) / 2
    # A direct run looks at the output folder before it announces anything.
    assert sorted(flow[:2]) == sorted(direct[:2])
    assert flow[2:] == direct[2:]
