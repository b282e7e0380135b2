"""`compare` and `sweep` without an orchestrator: their jobs, one after another."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from fibreplan.pipeline.order import load_case
from fibreplan.publishing.pending import start_run
from fibreplan.results.studies import Comparison, Sweep
from fibreplan.scenario.schema import Scenario
from fibreplan.studies import compare, sweep
from fibreplan.studies.variations import Variant, Variations, list_variants, year_to_order

Job = TypeVar("Job", compare.Contender, Variant)
Progress = Callable[[str], object]


def compare_direct(scenario: Scenario, out: str, methods: Sequence[str], progress: Progress) -> Comparison:
    pending = start_run(out)  # refuses an unusable folder before the work, not after
    jobs = compare.list_jobs(scenario, methods)
    case = load_case(scenario, pending.out)
    return compare.gather(case, jobs, [compare.run_job(case, job) for job in _announced(jobs, progress)], out)


def sweep_direct(scenario: Scenario, out: str, variations: Variations, progress: Progress) -> Sweep:
    pending = start_run(out)
    jobs, year = list_variants(scenario, variations), year_to_order(scenario, variations)
    case = load_case(scenario, pending.out)
    solved = sweep.solve_cases(
        case, jobs, lambda these, case: [sweep.run_job(case, job) for job in _announced(these, progress)], year
    )
    return sweep.gather(case, solved, out, year)


def _announced(jobs: Sequence[Job], progress: Progress) -> Iterator[Job]:
    for number, job in enumerate(jobs, start=1):
        progress(f"[{number}/{len(jobs)}] {job.label}")
        yield job
