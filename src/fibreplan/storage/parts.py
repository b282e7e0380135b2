"""Which files of a folder are the parts of its table, and when a listing cannot tell."""

import posixpath
import re
from contextlib import suppress
from typing import Any, NamedTuple

from fibreplan.errors import InputError
from fibreplan.text.messages import listing

DELTA_LOG = "_delta_log"
GEODATABASE_TABLE = r"a[0-9a-f]{8}\.(gdbtabl[ex]|gdbtable\.(cdf|sdc))$"  # a file of Esri's geodatabase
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
_PARQUET = r"(?i)\.(parquet|pq|parq)(\.(gz|gzip|snappy|zstd?|lz4|br|brotli|bz2|xz))?$"
_BY_HAND = r"(?i)(^|/)(?!~\$)[^/]*\.(xls[xmb]?|ods|[ct]sv)$"
_COPY = r"(?i)(\.(bak|backup|old|orig|tmp|temp|part|partial|filepart|crdownload)|~)$"
_MAY_HOLD_ROWS = rf"{_COPY}|\.(csv|tsv|xlsx?|jsonl|orc|avro|gz|zip)$"


class Listing(NamedTuple):
    sizes: dict[str, int]  # of each part, in the order of their names
    warning: str | None = None  # why they may not be the whole table


def is_filled_by_hand(name: str) -> bool:
    return re.search(_BY_HAND, name) is not None


def list_parts(path: str, system: Any, inside: str, by_hand: bool = False) -> Listing:
    """A folder's Parquet parts, or the tables of a geodatabase. Raises InputError if they are not the table.

    With `by_hand`, a folder without Parquet files gives its workbooks and CSV files.
    """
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
    sizes = {name: info["size"] for name, info in sorted(found.items()) if info["type"] != "directory"}
    if tables := {name: size for name, size in sizes.items() if re.fullmatch(GEODATABASE_TABLE, name)}:
        return Listing(tables)
    sizes = {name: size for name, size in sizes.items() if not (_is_hidden(name) or _marks_a_folder(name, size, found))}
    if by_hand and any(map(is_filled_by_hand, sizes)) and not any(re.search(_PARQUET, name) for name in sizes):
        return _filled_by_hand(sizes)
    parts = {name: size for name, size in sizes.items() if _is_part(name, size, system, inside)}
    if not parts:
        wanted = "work packs or Parquet parts" if by_hand else "Parquet parts"
        raise InputError(f"{path}: is a folder without {wanted}. Give the path of a file.")
    if others := [name for name in sizes if re.search(_OTHER_PART, name)]:
        raise InputError(
            f"{path}: its part {min(others)} is not Parquet, as the others are. Write them all as Parquet."
        )
    unread = [name for name in sizes if name not in parts and re.search(_MAY_HOLD_ROWS, name)]
    warnings = [f"also holds {listing(unread, 3)}. Only its Parquet parts are read."] if unread else []
    if _lacks_success(system, inside, parts):
        warnings.append(
            "has Spark's parts but no _SUCCESS, so its job may be unfinished. Have the job write that file."
        )
    return Listing(parts, " It ".join(warnings) or None)


def _filled_by_hand(sizes: dict[str, int]) -> Listing:
    """A pack's layers lie beside it, and so does Excel's lock while it is open."""
    sizes = {name: size for name, size in sizes.items() if not re.search(r"(^|/)~\$|\.geojson$", name)}
    unread = [name for name in sizes if not is_filled_by_hand(name)]
    warning = f"is read, but not {listing(unread, 3)} beside it. Only workbooks and CSV files are." if unread else None
    return Listing({name: size for name, size in sizes.items() if name not in unread}, warning)


def _lacks_success(system: Any, inside: str, parts: dict[str, int]) -> bool:
    """Spark ends a job by writing _SUCCESS. Some writers leave nothing else to show that it is under way."""
    is_partition = "=" in posixpath.basename(inside)
    by_spark = all(re.search(_BY_SPARK, part) for part in parts)
    return by_spark and not is_partition and not system.exists(f"{inside}/_SUCCESS")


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


def _marks_a_folder(name: str, size: int, found: dict[str, Any]) -> bool:
    """Object stores have no folders, so some tools write an empty file for each."""
    if size:
        return False
    is_partition = "=" in posixpath.basename(name) and not re.search(_PARQUET, name)
    return not name or name.endswith("$folder$") or is_partition or any(x.startswith(f"{name}/") for x in found)


def _is_part(name: str, size: int, system: Any, inside: str) -> bool:
    """By its name, so that a damaged part is refused and not passed over, or else by its first bytes."""
    if re.search(_PARQUET, name) or re.fullmatch(r"[^.]*\d[^.]*", posixpath.basename(name)):
        return True
    return size > 0 and not re.search(_COPY, name) and system.cat_file(f"{inside}/{name}", start=0, end=4) == b"PAR1"
