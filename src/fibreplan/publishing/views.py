"""The runs of an output folder as SQL views for DuckDB, so that they can be queried together."""

from fibreplan.errors import InputError
from fibreplan.publishing.history import history, readable_latest, withdrawn_ids
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.run import RUN_ID, SERVED_HINT, Run
from fibreplan.results.schemas import TABLES
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.text.secrets import redact

RUNS_VIEW = """\
CREATE OR REPLACE VIEW runs AS
SELECT json->>'run_id' AS run_id, (json->>'$.scenario.name') AS scenario, (json->>'created')::TIMESTAMP AS created,
  (json->>'what_if')::BOOLEAN AS what_if, (json->>'run_id') = {latest} AS latest, (json->>'status') AS status,
  (json->>'objective')::DOUBLE AS objective, (json->>'gap')::DOUBLE AS gap,
  (json->>'$.totals.cost')::DOUBLE AS cost, (json->>'$.totals.capex')::DOUBLE AS capex, json AS manifest,
  list_contains([{withdrawn}]::VARCHAR[], json->>'run_id') AS withdrawn
FROM read_json_objects({files}, format = 'unstructured');"""
TABLE_VIEW = """\
CREATE OR REPLACE VIEW "{name}" AS
SELECT regexp_extract(filename, '.*({run_id})', 1) AS run_id, * EXCLUDE (filename)
FROM read_parquet({files}, filename = true, union_by_name = true, hive_partitioning = false);"""


def duckdb_views(out: Folder) -> str:
    """A view `runs`, and one for each table with `run_id` first. They list the files of whole runs, and no others."""
    runs, latest = history(out), readable_latest(out)
    if not runs:
        raise InputError(f"No run has been published in {out.address}. {SERVED_HINT}")
    in_force = _literal(latest.run_id if latest else "")
    withdrawn = ", ".join(map(_literal, sorted(withdrawn_ids(out))))
    views = [RUNS_VIEW.format(latest=in_force, withdrawn=withdrawn, files=_files(runs, MANIFEST))]
    for name in TABLES:
        if having := [run for run in runs if f"{name}.parquet" in run.facts.files]:
            views.append(TABLE_VIEW.format(name=name, run_id=RUN_ID.pattern, files=_files(having, f"{name}.parquet")))
    return "\n".join(views)


def _files(runs: list[Run], name: str) -> str:
    """DuckDB takes each path for a pattern, in which a sign between brackets stands for itself."""
    paths = [redact(folder_at(run.run_dir).locate(name)) for run in runs]
    plain = ["".join(f"[{sign}]" if sign in "[*?" else sign for sign in path) for path in paths]
    return "[" + ",".join(f"\n  {_literal(path)}" for path in plain) + "\n]"


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
