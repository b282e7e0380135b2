"""Several methods on one scenario, each as a task of its own."""

from prefect import flow

from fibreplan.flows.form import Overrides
from fibreplan.flows.plan import flow_steps
from fibreplan.pipeline.order import load_case
from fibreplan.results.studies import Comparison
from fibreplan.scenario.load import dropped_by
from fibreplan.studies.compare import list_jobs
from fibreplan.tasks import stages, studies
from fibreplan.tasks.artifacts import show_study
from fibreplan.tasks.lifecycle import FLOW, running
from fibreplan.tasks.run_log import say
from fibreplan.today import read_today


@flow(name="fibreplan-compare", **FLOW)
def compare(
    scenario: str,
    out: str,
    methods: list[str] | None = None,
    dask_address: str | None = None,
    overrides: Overrides = None,
) -> Comparison:
    """Compare methods by cost, distance from the bound, and time.

    Args:
        scenario: The scenario's YAML file, as an absolute path or a URL.
        out: The output folder, as an absolute path or a URL. The comparison goes under its compare/.
        methods: Methods and horizons, such as greedy, per-period or decompose:2. Left empty, all of them.
        dask_address: A Dask scheduler, in place of local processes.
        overrides: Choose YAML, and write scenario keys as in its file. Each replaces the file's whole key.
    """
    with running("compare", scenario):
        loaded, standing = stages.read_scenario(scenario, overrides, read_today(), out)
        for line in standing.remarks:
            say(line)
        for warning in dropped_by(overrides, scenario, loaded):
            say(f"Warning: {warning}")
        jobs = list_jobs(loaded, methods or ())
        pending = stages.start(out)
        case = load_case(loaded, pending.out, flow_steps(dask_address))
        trials = studies.try_all(studies.try_method, jobs, case, dask_address)
        comparison = studies.write_comparison(case, jobs, trials, out)
        show_study(comparison)
        return comparison
