"""A Delta table's current rows, as one Parquet file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.arrays import as_parquet
from fibreplan.storage.extras import extra
from fibreplan.storage.files import File, fetch_within, is_folder, last_changed, opened
from fibreplan.storage.parts import DELTA_LOG
from fibreplan.storage.paths import base_name
from fibreplan.text.messages import quoted


def is_delta(path: str) -> bool:
    with opened(path) as (system, inside):
        return is_folder(system, inside) and is_folder(system, f"{inside}/{DELTA_LOG}")


def fetch_delta(path: str, most_rows: int) -> File:
    """The log and the parts in use are copied first, so that every file system is reached the same way."""
    deltalake = extra("deltalake", "delta", f"{path}: is a Delta table")
    with opened(path) as (system, inside):
        log = system.find(f"{inside}/{DELTA_LOG}", detail=True)
        # Listed after the log, so that every part that it names is there.
        found = {name[len(inside) :].lstrip("/"): info for name, info in (system.find(inside, detail=True)).items()}
    log = {name[len(inside) :].lstrip("/"): info for name, info in log.items()}
    with tempfile.TemporaryDirectory(prefix="fibreplan-") as copy:
        _copy(path, log, copy)
        with _damage_explained(path):
            table = deltalake.DeltaTable(copy)
            in_use = [unquote(name) for name in pa.table(table.get_add_actions())["path"].to_pylist()]
        if lost := [name for name in in_use if name not in found]:
            raise InputError(
                f"{path}: is a Delta table whose part {quoted(lost[0])} is not in its folder. Copy it whole."
            )
        deletions = [name for name in found if Path(name).name.startswith("deletion_vector_")]
        _copy(path, {name: found[name] for name in in_use + deletions}, copy)
        with _damage_explained(path):
            data = as_parquet(_rows(path, most_rows, deltalake, table, [Path(copy, name) for name in in_use]))
    commits = [last_changed(info) for name, info in log.items() if name.endswith(".json")]
    return File(base_name(path), data, max(filter(None, commits), default=None))


def _copy(path: str, listed: dict[str, Any], folder: str) -> None:
    sizes = {name: info["size"] for name, info in listed.items() if ".." not in name.split("/")}
    for name, file in zip(sizes, fetch_within(path, sizes, limits.FILE_BYTES), strict=True):
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(file.data)


def _rows(path: str, most_rows: int, deltalake: Any, table: Any, parts: list[Path]) -> pa.Table:
    """Sorted, since a table's rows have no order of their own and its hash must not change with the reading."""
    about = [pq.read_metadata(part) for part in parts]
    limits.check_limit(path, sum(each.num_rows for each in about), most_rows, "rows")
    unpacked = sum(each.row_group(index).total_byte_size for each in about for index in range(each.num_row_groups))
    limits.check_limit(path, unpacked, limits.PARQUET_BYTES, "bytes once unpacked")
    reader = pa.RecordBatchReader.from_stream(deltalake.QueryBuilder().register("t", table).execute("select * from t"))
    frames, size = [pl.DataFrame(reader.schema.empty_table())], 0
    for batch in reader:
        frames.append(frame := pl.DataFrame(batch))
        texts = frame.select(
            pl.col(pl.String).str.len_bytes().cast(pl.Int64), pl.col(pl.Binary).bin.size().cast(pl.Int64)
        )
        size += 8 * frame.height * frame.width + sum(int(column.sum()) for column in texts)
        limits.check_limit(path, size, limits.PARQUET_BYTES, "bytes once unpacked")
    rows = pl.concat(frames)
    return rows.sort(name for name, kind in rows.schema.items() if not kind.is_nested()).rechunk().to_arrow()


@contextmanager
def _damage_explained(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # delta-rs raises plain exceptions too
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{path}: is not a readable Delta table ({cause}). Export it to Parquet.") from None
