"""Holding a run against its baseline as it is published."""

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import FibreplanError
from fibreplan.publishing.baselines import approved_run
from fibreplan.publishing.pending import PendingRun
from fibreplan.results.baseline.tables import BASELINE_TABLES, against_baseline
from fibreplan.results.manifest import Manifest
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES


def held_against_baseline(pending: PendingRun, run: Run, case: Case) -> tuple[Manifest, dict[str, pl.DataFrame]]:
    """The run's manifest, and its new tables. They are empty without a baseline, and no fault in it loses the plan."""
    standing = pending.standing
    manifest = run.facts.replace(baseline=standing.approval, departures=standing.departures(case.scenario))
    tables = {name: TABLES[name].schema.to_frame() for name in BASELINE_TABLES}
    warnings: list[str] = []
    if standing.approval:
        try:
            tables, warnings = against_baseline(approved_run(pending.out, standing.approval), run, case)
        except (FibreplanError, pl.exceptions.PolarsError) as error:
            warnings = [f"Not held against the baseline, run {standing.approval.run_id}: {error}"]
    return manifest.replace(warnings=(*standing.warnings, *warnings, *manifest.warnings)), tables
