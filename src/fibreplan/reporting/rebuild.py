"""Making a published run's files again, without ever overwriting someone's edits."""

from collections.abc import Collection
from dataclasses import dataclass

from fibreplan.publishing.folders import replace_files
from fibreplan.publishing.run import Run
from fibreplan.publishing.storage import Folder, folder_at
from fibreplan.reporting.write import render_outputs
from fibreplan.results.schemas import TABLES


@dataclass(frozen=True)
class Rebuilt:
    written: list[str]  # paths or URLs
    remarks: list[str]
    failures: list[str]


def rebuild(run: Run, wanted: Collection[str], out: str | None) -> Rebuilt:
    """Write the wanted files in the run folder, or in `out`. Raises InputError if a table is missing or damaged."""
    for name in TABLES:
        run.table(name)
    folder = folder_at(run.run_dir if out is None else out)
    files, failures = render_outputs(run, wanted)
    kept = replace_files(run, files) if folder.address == run.run_dir else _write_elsewhere(folder, files)
    remarks = [
        f"{folder.locate(name)} was left alone, because it may hold someone's edits. Move it, or choose another --out."
        for name in kept
    ]
    if list(wanted) == ["geojson"] and not (files or failures):
        remarks.append("There is no plan.geojson, because no area has a latitude and longitude.")
    return Rebuilt([folder.locate(name) for name in files if name not in kept], remarks, failures)


def _write_elsewhere(folder: Folder, files: dict[str, bytes]) -> list[str]:
    """Returns the names under which something else is already there."""
    kept = [name for name, content in files.items() if folder.read(name) not in (None, content)]
    for name in files.keys() - kept:
        folder.write(name, files[name])
    return kept
