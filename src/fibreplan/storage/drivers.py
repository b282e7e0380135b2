"""Opening a database so that it can only be read, and so that a query on it can be cancelled from another thread."""

import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.storage.extras import extra
from fibreplan.storage.files import fetch_file, opened
from fibreplan.storage.journals import SQLITE
from fibreplan.storage.paths import is_url

_CONNECT_SECONDS = 30
# PostgreSQL's types that have values, such as `infinity`, for which Python has none.
_WIDER_THAN_PYTHON = ("date", "time", "timetz", "timestamp", "timestamptz", "interval")


class Database(NamedTuple):
    """`execute` gives the names of a query's columns, and something that has `fetchmany`."""

    execute: Callable[[str], tuple[list[str], Any]]
    cancel: Callable[[], object]


class ConnectError(Exception):
    """A server gave no connection. The driver's error is the cause."""


def is_server(address: str) -> bool:
    from fsspec import available_protocols

    return is_url(address) and re.split(r"::?", address)[0] not in available_protocols()


@contextmanager
def open_file(address: str, key: str) -> Iterator[Database]:
    """A SQLite or DuckDB file. One behind a URL is copied first."""
    if is_url(address):
        with tempfile.TemporaryDirectory(prefix="fibreplan-") as folder:
            copy = Path(folder, "copy")
            copy.write_bytes(fetch_file(address, limits.FILE_BYTES).data)
            with open_file(str(copy), key) as database:
                yield database
        return
    with closing(_connect_to_file(address, key)) as connection:

        def execute(query: str) -> tuple[list[str], Any]:
            result = connection.execute(query)
            return [column[0] for column in result.description or ()], result

        yield Database(execute, connection.interrupt)


def _connect_to_file(path: str, key: str) -> Any:
    start = b""
    with opened(path) as (system, inside):
        if system.info(inside)["type"] == "file":
            start = system.cat_file(inside, 0, 16)
    if start == SQLITE:
        connection = sqlite3.connect(f"{Path(path).as_uri()}?mode=ro", uri=True, timeout=_CONNECT_SECONDS)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.LINE_LENGTH)
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        return connection
    if start[8:12] == b"DUCK":
        duckdb = extra("duckdb", "duckdb", f"{path}: is a DuckDB database")
        # Other files would be outside the snapshot's limits, and could be written to.
        return duckdb.connect(path, read_only=True, config={"enable_external_access": False})
    raise InputError(f"{path}: is not a SQLite or DuckDB database. Leave out {key}.query, and choose rows with where.")


@contextmanager
def open_server(address: str, key: str) -> Iterator[Database]:
    """Whatever SQLAlchemy has a driver for. Nothing is committed, and on PostgreSQL the transaction is read-only."""
    import sqlalchemy

    engine = _engine(address, key)
    try:
        connection = engine.connect()
    except sqlalchemy.exc.DBAPIError as error:
        raise ConnectError from error.orig
    with connection:
        driver = connection.connection.dbapi_connection
        if engine.driver == "psycopg":
            _load_odd_times_as_text(driver)
        read_only = {"postgresql_readonly": True} if engine.name == "postgresql" else {}
        connection.execution_options(stream_results=True, no_parameters=True, **read_only)

        def execute(query: str) -> tuple[list[str], Any]:
            result = connection.exec_driver_sql(query)
            return list(result.keys()) if result.returns_rows else [], result

        yield Database(execute, getattr(driver, "cancel_safe", None) or getattr(driver, "cancel", lambda: None))


def _engine(address: str, key: str) -> Any:
    import sqlalchemy

    no_address = InputError(f"{key}.path: is not an address such as postgresql://user@host/database.")
    try:
        url = sqlalchemy.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", address))
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise no_address from None
    if url.get_backend_name().lower() in ("sqlite", "duckdb"):  # SQLAlchemy would open it for writing
        raise InputError(f"{key}.path: names no database file. Give the file's path, as in network.db.")
    if url.drivername == "postgresql+psycopg":
        extra("psycopg", "postgres", f"{key}.path: is a PostgreSQL database")
        # A database in SQL_ASCII names no encoding, so the client must.
        defaults = {"connect_timeout": str(_CONNECT_SECONDS), "client_encoding": "utf8"}
        url = url.set(query=defaults | dict(url.query))
    try:
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.NoSuchModuleError) as error:
        raise InputError(f"{key}.path: needs SQLAlchemy's driver for {url.drivername} ({error}). Install it.") from None


def _load_odd_times_as_text(connection: Any) -> None:
    """So that such a value is only a fault in a column that is read, and then of its own row."""
    import psycopg
    from psycopg.adapt import Loader

    class TextIfOdd(Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            usual: Any = psycopg.adapters.get_loader(oid, self.format)
            self._usual = usual(oid, context)

        def load(self, data: Any) -> Any:
            try:
                return self._usual.load(data)
            except (psycopg.DataError, NotImplementedError):
                return bytes(data).decode()

    for name in _WIDER_THAN_PYTHON:
        connection.adapters.register_loader(name, TextIfOdd)
