"""Making a published run's files again. What may hold someone's edits is replaced only on request."""

from collections.abc import Collection
from dataclasses import dataclass

from fibreplan.errors import InputError
from fibreplan.publishing.run_folders import replace_files
from fibreplan.reporting.write import render_outputs
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.text.secrets import redact_all


@dataclass(frozen=True)
class Rebuilt:
    written: list[str]  # paths or URLs
    remarks: list[str]
    failures: list[str]


def rebuild(run: Run, wanted: Collection[str], out: str | None, *, force: bool) -> Rebuilt:
    """Write the wanted files in the run folder, or in `out`. Raises InputError if a table is missing or damaged."""
    for name in TABLES:
        run.table(name)
    folder = folder_at(run.run_dir if out is None else out)
    files, failures = render_outputs(run, wanted)
    at_home = folder.address == run.run_dir
    if not (at_home or force):
        _check_free(folder, files)
    if force or not at_home:
        for name, content in files.items():
            folder.write(name, content)
    edited = replace_files(run, files) if at_home else []
    remarks = [f"{folder.locate(name)} was edited, and is left alone. --force replaces it." for name in edited]
    if list(wanted) == ["geojson"] and not (files or failures):
        remarks.append("There is no plan.geojson, because no area has a latitude and longitude.")
    written = [folder.locate(name) for name in files if name not in edited]
    return Rebuilt(*redact_all([written, remarks, failures]))


def _check_free(folder: Folder, files: dict[str, bytes]) -> None:
    """All or nothing, so that a folder never holds the report of one run beside the workbook of another."""
    if taken := [name for name, content in files.items() if folder.read(name) not in (None, content)]:
        raise InputError(
            f"{folder.address} already has another {' and '.join(taken)}, so nothing was written. "
            "Choose another --out, or overwrite with --force."
        )
