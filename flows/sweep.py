"""One scenario under several assumptions, each as a task of its own."""

from functools import partial

from prefect import flow

from fibreplan.flows.form import Overrides
from fibreplan.flows.plan import flow_steps
from fibreplan.pipeline.order import load_case
from fibreplan.results.studies import Sweep
from fibreplan.scenario.load import dropped_by
from fibreplan.studies.sweep import solve_cases
from fibreplan.studies.variations import Variations, list_variants, year_to_order
from fibreplan.tasks import stages, studies
from fibreplan.tasks.artifacts import show_study
from fibreplan.tasks.lifecycle import FLOW, running
from fibreplan.tasks.run_log import say
from fibreplan.today import read_today

DEFAULT_VARIATIONS = Variations()


@flow(name="fibreplan-sweep", **FLOW)
def sweep(
    scenario: str,
    out: str,
    variations: Variations = DEFAULT_VARIATIONS,
    dask_address: str | None = None,
    overrides: Overrides = None,
) -> Sweep:
    """Vary the assumptions, and find which builds are safe to order and what ordering the rest could lose.

    Args:
        scenario: The scenario's YAML file, as an absolute path or a URL.
        out: The output folder, as an absolute path or a URL. The sweep goes under its sweep/.
        variations: The values to try beside the scenario's own. With none, the budget or else the goals are moved.
        dask_address: A Dask scheduler, in place of local processes.
        overrides: Choose YAML, and write scenario keys as in its file. Each replaces the file's whole key.
    """
    with running("sweep", scenario):
        loaded, standing = stages.read_scenario(scenario, overrides, read_today(), out)
        for line in standing.remarks:
            say(line)
        for warning in dropped_by(overrides, scenario, loaded):
            say(f"Warning: {warning}")
        jobs, year = list_variants(loaded, variations), year_to_order(loaded, variations)
        pending = stages.start(out)
        case = load_case(loaded, pending.out, flow_steps(dask_address))
        solved = solve_cases(case, jobs, partial(studies.try_all, studies.try_case, dask_address=dask_address), year)
        found = studies.write_sweep(case, solved, out, year)
        show_study(found)
        return found
