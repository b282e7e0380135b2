"""Which files of a folder are the parts of its table, and when a listing cannot tell."""

import posixpath
import re
from contextlib import suppress
from typing import Any

from fibreplan.errors import InputError

DELTA_LOG = "_delta_log"
_EXPORT = "Export the table to Parquet, or read it with a query."
# What a folder holds if it keeps deleted or unfinished parts beside the others.
_KEEPS_OLD_PARTS = {
    rf"(^|/){DELTA_LOG}/": ("a Delta table", "Give the path of the table itself, and choose rows with where."),
    r"(^|/)metadata/[^/]*\.metadata\.json(\.gz)?$": ("an Iceberg table", _EXPORT),
    r"(^|/)\.hoodie/": ("a Hudi table", _EXPORT),
    r"(^|/)_spark_metadata/": ("the output of a Spark stream", _EXPORT),
}
_UNFINISHED = r"(^|/)(_temporary|\.spark-staging[^/]*|\.hive-staging[^/]*|__magic[^/]*)(/|$)|\.inprogress|\._COPYING_$"
_OTHER_PART = r"(^|/)part[-_.]\d[^/]*\.(csv|json|orc|avro)(\.gz)?$"
_BY_SPARK = r"(^|/)part-\d{5}-[0-9a-f-]{36}[-.]c\d{3}\."


def list_parts(path: str, system: Any, inside: str) -> dict[str, int]:
    """The size of each Parquet part, in the order of their names. Raises InputError if they are not the table."""
    listed = system.find(inside, detail=True, withdirs=True)
    found = {name[len(inside) :].strip("/"): info for name, info in listed.items()}
    around = [*found, *_logs_above(system, inside)]
    for pattern, (what, fix) in _KEEPS_OLD_PARTS.items():
        if any(re.search(pattern, name) for name in around):
            raise InputError(f"{path}: belongs to {what}, whose folder also holds parts that were deleted. {fix}")
    unfinished = [name for name in found if re.search(_UNFINISHED, name) or _is_uncommitted(name, found)]
    if unfinished:
        raise InputError(
            f"{path}: is still being written, or its job failed: it holds {min(unfinished)}. "
            "Run again when the job is complete."
        )
    parts = sorted(name for name, info in found.items() if info["type"] != "directory" and _is_part(name))
    if not parts:
        raise InputError(f"{path}: is a folder without Parquet parts. Give the path of a file.")
    if others := [name for name in found if re.search(_OTHER_PART, name) and not _is_hidden(name)]:
        raise InputError(
            f"{path}: its part {min(others)} is not Parquet, as the others are. Write them all as Parquet."
        )
    return {name: found[name]["size"] for name in parts}


def unfinished_warning(system: Any, inside: str, parts: dict[str, int]) -> str | None:
    """Spark ends a job by writing _SUCCESS. Some writers leave nothing else to show that it is under way."""
    name = posixpath.basename(inside)
    if "=" in name or not all(re.search(_BY_SPARK, part) for part in parts) or system.exists(f"{inside}/_SUCCESS"):
        return None
    return "has Spark's parts but no _SUCCESS, so its job may be unfinished. Have the job write that file."


def _logs_above(system: Any, inside: str) -> list[str]:
    """The logs of a table of which this folder is one partition, or the data."""
    logs, root = [], inside
    while "=" in posixpath.basename(root):
        root = posixpath.dirname(root)
    with suppress(PermissionError, FileNotFoundError):
        if root != inside:
            logs += [f"{log}/" for log in (DELTA_LOG, ".hoodie", "_spark_metadata") if system.isdir(f"{root}/{log}")]
        iceberg_metadata = f"{posixpath.dirname(root)}/metadata"
        if posixpath.basename(root) == "data" and system.isdir(iceberg_metadata):
            logs += system.ls(iceberg_metadata, detail=False)
    return logs


def _is_uncommitted(name: str, found: dict[str, Any]) -> bool:
    """Databricks marks the start and the end of each write."""
    return posixpath.basename(name).startswith("_started_") and name.replace("_started_", "_committed_") not in found


def _is_hidden(name: str) -> bool:
    return any(step.startswith((".", "_")) and "=" not in step for step in name.split("/"))


def _is_part(name: str) -> bool:
    return not _is_hidden(name) and posixpath.splitext(name)[1].lower() in (".parquet", ".pq", ".parq", "")
