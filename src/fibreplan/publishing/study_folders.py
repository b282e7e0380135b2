"""Writing a comparison or a sweep in a folder of its own, which appears whole. latest.json is left alone."""

from dataclasses import replace
from typing import TypeVar

import polars as pl

from fibreplan.publishing.pending import start_run
from fibreplan.publishing.run_folders import add_run, digests, parquet_bytes
from fibreplan.results.manifest import FORMAT_VERSION
from fibreplan.results.studies import Study
from fibreplan.scenario.schema import Scenario
from fibreplan.text.secrets import redact_all
from fibreplan.version import __version__

AnyStudy = TypeVar("AnyStudy", bound=Study)


def write_study(study: AnyStudy, scenario: Scenario, out: str) -> AnyStudy:
    """The study, knowing its folder."""
    started = start_run(out)
    folder = started.out / study.kind / started.run_id
    study = replace(study, folder=folder.address)
    files = {f"{name}.parquet": parquet_bytes(table) for name, table in study.tables.items()}
    if scenario.outputs.report:
        try:
            files["report.html"] = _page(study)
        except (Exception, pl.exceptions.PanicException) as error:
            study = replace(study, warnings=(*study.warnings, f"The page could not be drawn: {error!r}"))
    about = {"format_version": FORMAT_VERSION, "run_id": started.run_id, "created": started.created}
    hashes = digests(files)
    summary = {key: value for key, value in study.as_json().items() if key != "folder"}
    with started.out.locked():
        add_run(folder, {**about, "fibreplan": __version__, **redact_all(summary), "files": hashes}, files)
    return study


def _page(study: Study) -> bytes:
    from fibreplan.reporting import pages

    return getattr(pages, f"{study.kind}_page")(study)
