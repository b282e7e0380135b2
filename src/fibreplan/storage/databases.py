"""The rows of a SQL query, as one Parquet file, within a time limit."""

import re
import time
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import FibreplanError, InputError, QueryTimeoutError
from fibreplan.interrupting import call_interruptibly
from fibreplan.storage.arrays import as_array, as_parquet, one_type
from fibreplan.storage.credentials import Address, fill_in
from fibreplan.storage.drivers import ConnectError, Database, is_server, open_file, open_server
from fibreplan.storage.files import File
from fibreplan.storage.paths import resolve_database

# Fetches start at one row and grow to these limits, so that very long rows cannot fill the memory.
_FETCH_ROWS = 20_000
_FETCH_BYTES = 20_000_000
# Before there is a connection there is no code, so only the words can tell.
_REFUSED_LOGIN = r"(?i)authentication|password|access denied|permission denied|login failed|does not exist|pg_hba"
# The starts of SQLSTATE codes: a lost connection, a deadlock or a conflict, a lack of resources, a lock, a shutdown.
_PASSING_STATES = ("08", "40", "53", "55006", "55P03", "57", "58")
_PASSING_IN_SQLITE = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_IOERR", "SQLITE_PROTOCOL")
_PASSING_IN_MYSQL = (1205, 1213)  # a lock, and a deadlock
_WRONG_ENCODING = "22021"


def fetch_query(path: str, query: str, key: str, most_rows: int, timeout_seconds: float) -> File:
    """`path` is a SQLite or DuckDB file, or a SQLAlchemy URL. A fault that may pass raises OSError."""
    address = fill_in(path, f"{key}.path")
    try:
        fetch = _Fetch(resolve_database(address.text, "."), query, key, most_rows, timeout_seconds)
        table = call_interruptibly(fetch.run, fetch.cancel, fetch.check_time)
    except (InputError, QueryTimeoutError) as error:
        raise (InputError(address.hide(str(error))) if isinstance(error, InputError) else error) from None
    except MemoryError:
        raise
    except Exception as error:  # each driver has its own kinds
        raise _sorted_fault(error, address, key) from None
    return File(f"{key}.query", as_parquet(table))


class _Fetch:
    """The time limit is on each wait for an answer, so that a large table may take as long as its rows keep coming."""

    def __init__(self, address: str, query: str, key: str, most_rows: int, timeout_seconds: float) -> None:
        self._address, self._query, self._key = address, query, key
        self._most_rows, self._timeout_seconds = most_rows, timeout_seconds
        self._database: Database | None = None
        self._is_cancelled = False
        self._last_answer = time.monotonic()

    def run(self) -> pa.Table | None:
        open_database = open_server if is_server(self._address) else open_file
        with open_database(self._address, self._key) as self._database:
            self._last_answer = time.monotonic()
            return None if self._is_cancelled else self._collect(*self._database.execute(self._query))

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._database:
            self._database.cancel()

    def check_time(self) -> None:
        if time.monotonic() - self._last_answer > self._timeout_seconds:
            raise QueryTimeoutError(
                f"{self._key}.query: the database gave no answer for {self._timeout_seconds:g} s, so the query was "
                f"cancelled. Look for a lock on its tables, or raise {self._key}.timeout_seconds."
            )

    def _collect(self, header: list[str], result: Any) -> pa.Table:
        name = f"{self._key}.query"
        if not header:
            raise InputError(f"{name}: returns no table. Write a SELECT.")
        limits.check_limit(name, len(header), limits.COLUMNS, "columns")
        columns: list[list[pa.Array]] = [[] for _ in header]
        count, size, at_once = 0, 0, 1
        while not self._is_cancelled and (rows := result.fetchmany(at_once)):
            self._last_answer = time.monotonic()
            for chunks, values in zip(columns, zip(*rows, strict=True), strict=True):
                chunks.append(as_array(values))
                size += chunks[-1].nbytes
            count += len(rows)
            limits.check_limit(name, count, self._most_rows, "rows")
            limits.check_limit(name, size, limits.FILE_BYTES, "bytes")
            rows_that_fit = _FETCH_BYTES * count // (size + 1)
            at_once = max(1, min(4 * at_once, _FETCH_ROWS, rows_that_fit))
        return pa.table([one_type(chunks) for chunks in columns], header)


def _sorted_fault(error: Exception, address: Address, key: str) -> OSError | FibreplanError:
    """By the driver's own code where it gives one."""
    cause: Any = error.__cause__ if isinstance(error, ConnectError) else getattr(error, "orig", None) or error
    state = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None) or ""
    words = address.hide(str(cause)) if state else address.hide_or_withhold(str(cause))
    words = " ".join(words.split())[:400]
    if isinstance(error, ConnectError):
        if type(cause).__name__ == "ProgrammingError":
            return InputError(f"{key}.path: has an option that the database does not take ({words}).")
        if re.search(_REFUSED_LOGIN, str(cause)):
            return InputError(f"{key}.path: the database refused the login ({words}).")
    if isinstance(error, ConnectError | OSError) or getattr(error, "connection_invalidated", False):
        return OSError(f"{key}.path: the database cannot be reached ({words}).")
    if (
        state.startswith(_PASSING_STATES)
        or getattr(cause, "sqlite_errorname", "").startswith(_PASSING_IN_SQLITE)
        or (cause.args and cause.args[0] in _PASSING_IN_MYSQL)
        or "Could not set lock" in str(cause)  # DuckDB has no codes
    ):
        return OSError(f"{key}.query: the database could not finish it this time ({words}).")
    if state == _WRONG_ENCODING:
        return InputError(
            f"{key}.query: the database holds text that is not UTF-8 ({words}). "
            f"Add its encoding to {key}.path, as in ?client_encoding=win1252."
        )
    return InputError(f"{key}.query: failed ({words}).")
