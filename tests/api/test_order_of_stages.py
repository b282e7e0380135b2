"""The main flow lists the whole pipeline. The list must be true."""

from datetime import date

from support.village import COST, write_village

from fibreplan.flows import plan as flow
from fibreplan.pipeline.order import plan_and_publish
from fibreplan.pipeline.steps import PLAIN_STEPS, Steps
from fibreplan.pipeline.stopwatch import STAGES, Stopwatch
from fibreplan.publishing.pending import start_run
from fibreplan.scenario.load import load_scenario


def test_a_run_takes_the_steps_in_the_order_that_the_main_flow_lists(tmp_path, monkeypatch):
    taken = []

    def watched(name, step):
        def take(*arguments):
            taken.append(name)
            return step(*arguments)

        return take

    steps, stage = Steps(*map(watched, Steps._fields, PLAIN_STEPS)), Stopwatch()
    scenario = load_scenario(write_village(tmp_path))
    run = plan_and_publish(scenario, start_run(tmp_path / "out"), date(2026, 10, 1), steps, stage)

    monkeypatch.setattr(flow, "Steps", dict)  # which keeps the order in which they are written
    assert taken == list(flow.flow_steps(None)) == list(Steps._fields)
    assert list(stage.seconds) == list(STAGES)
    assert round(run.manifest["objective"], 2) == round(COST, 2)
