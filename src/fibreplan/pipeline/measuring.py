"""The measure stage, for the technologies that the estimate will ask about."""

from collections.abc import Callable
from dataclasses import replace

from fibreplan.case import Inputs
from fibreplan.estimation.needs import tables_to_estimate
from fibreplan.estimation.network import network_of
from fibreplan.measuring.batches import NodeRules
from fibreplan.measuring.measure import Runner, measure_areas, on_this_machine
from fibreplan.scenario.schema import Scenario


def measure(
    scenario: Scenario, inputs: Inputs, progress: Callable[[str], object] | None = None, run: Runner = on_this_machine
) -> Inputs:
    """The inputs with what their addresses measure, and without the addresses."""
    if inputs.addresses is None or not tables_to_estimate(scenario, inputs):
        return replace(inputs, addresses=None, streets=None)
    network = network_of(scenario, inputs)
    in_use = [technology for technology in network.technologies if technology.name in network.in_use]
    node_rules = {
        start.name: NodeRules.of(network.copper_today(start), in_use[number + 1 :])
        for number, start in enumerate(in_use)
    }
    return measure_areas(scenario, inputs, node_rules, network.fibre, run, progress)
