"""The rows of a SQL query, as one Parquet file. Nothing is ever committed."""

import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.arrays import as_array, as_parquet, one_type
from fibreplan.storage.credentials import fill_in, hide_secrets
from fibreplan.storage.extras import extra
from fibreplan.storage.files import File, fetch_file, opened
from fibreplan.storage.paths import is_url, resolve_database

SQLITE = b"SQLite format 3\0"
_REFUSED_LOGIN = r"(?i)authentication|password|access denied|login failed|does not exist|pg_hba"
_CONNECT_SECONDS = 30
# Fetches start at one row and grow to these limits, so that very long rows cannot fill the memory.
_FETCH_ROWS = 20_000
_FETCH_BYTES = 20_000_000


def fetch_query(path: str, query: str, key: str, most_rows: int) -> File:
    """`path` is a SQLite or DuckDB file, or a SQLAlchemy URL. A database that cannot be reached raises OSError."""
    address, secrets = fill_in(path, f"{key}.path")
    address, name = resolve_database(address, "."), f"{key}.query"
    try:
        with ExitStack() as stack:
            header, result = _execute(address, query, key, stack)
            table = _collect(name, header, result, most_rows)
    except InputError as error:
        raise InputError(hide_secrets(secrets, str(error))) from None
    except Exception as error:  # each driver has its own kinds
        cause = hide_secrets(secrets, " ".join(str(getattr(error, "orig", None) or error).split()))[:400]
        is_transient = isinstance(error, OSError) or getattr(error, "connection_invalidated", False)
        if (is_transient and not re.search(_REFUSED_LOGIN, cause)) or re.search(r"is locked|set lock", cause):
            raise OSError(f"{key}.path: the database cannot be reached ({cause}).") from None
        if is_transient:
            raise InputError(f"{key}.path: the database refused the login ({cause}).") from None
        raise InputError(f"{name}: failed ({cause}).") from None
    return File(name, as_parquet(table))


def _execute(address: str, query: str, key: str, stack: ExitStack) -> tuple[list[str], Any]:
    """The names of the columns, and something that has `fetchmany`."""
    from fsspec import available_protocols

    if is_url(address) and re.split(r"::?", address)[0] not in available_protocols():
        result = stack.enter_context(_server(address, key)).exec_driver_sql(query)
        return list(result.keys()) if result.returns_rows else [], result
    if is_url(address):
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fibreplan-")), "copy")
        copy.write_bytes(fetch_file(address, limits.FILE_BYTES).data)
        address = str(copy)
    result = stack.enter_context(closing(_open_file(address, key))).execute(query)
    return [column[0] for column in result.description or ()], result


def _open_file(path: str, key: str) -> Any:
    start = b""
    with opened(path) as (system, inside):
        if system.info(inside)["type"] == "file":
            start = system.cat_file(inside, 0, 16)
    if start == SQLITE:
        connection = sqlite3.connect(f"{Path(path).as_uri()}?mode=ro", uri=True)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.LINE_LENGTH)
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        return connection
    if start[8:12] == b"DUCK":
        duckdb = extra("duckdb", "duckdb", f"{path}: is a DuckDB database")
        # Other files would be outside the snapshot's limits, and could be written to.
        return duckdb.connect(path, read_only=True, config={"enable_external_access": False})
    raise InputError(f"{path}: is not a SQLite or DuckDB database. Leave out {key}.query, and choose rows with where.")


@contextmanager
def _server(address: str, key: str) -> Iterator[Any]:
    import sqlalchemy

    try:
        url = sqlalchemy.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", address))
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise InputError(f"{key}.path: is not an address such as postgresql://user@host/database.") from None
    is_postgres = url.get_backend_name() == "postgresql"
    if url.drivername == "postgresql+psycopg":
        extra("psycopg", "postgres", f"{key}.path: is a PostgreSQL database")
        url = url.update_query_dict({"connect_timeout": url.query.get("connect_timeout", str(_CONNECT_SECONDS))})
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.NoSuchModuleError) as error:
        raise InputError(f"{key}.path: needs SQLAlchemy's driver for {url.drivername} ({error}). Install it.") from None
    try:
        connection = engine.connect()
    except sqlalchemy.exc.DBAPIError as error:
        raise OSError(str(error.orig)) from None
    with connection:
        read_only = {"postgresql_readonly": True} if is_postgres else {}
        yield connection.execution_options(stream_results=True, no_parameters=True, **read_only)


def _collect(name: str, header: list[str], result: Any, most_rows: int) -> pa.Table:
    if not header:
        raise InputError(f"{name}: returns no table. Write a SELECT.")
    limits.check_limit(name, len(header), limits.COLUMNS, "columns")
    columns: list[list[pa.Array]] = [[] for _ in header]
    count, size, at_once = 0, 0, 1
    while rows := result.fetchmany(at_once):
        for chunks, values in zip(columns, zip(*rows, strict=True), strict=True):
            chunks.append(as_array(values))
            size += chunks[-1].nbytes
        count += len(rows)
        limits.check_limit(name, count, most_rows, "rows")
        limits.check_limit(name, size, limits.FILE_BYTES, "bytes")
        rows_that_fit = _FETCH_BYTES * count // (size + 1)
        at_once = max(1, min(4 * at_once, _FETCH_ROWS, rows_that_fit))
    return pa.table([one_type(chunks) for chunks in columns], header)
