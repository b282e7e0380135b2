"""SQLite files, GeoPackages among them, together with the journals that lie beside them while they are open.

Saved edits can stand in the `-wal` file alone, and a `-journal` undoes a write that is half done.
"""

import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from fibreplan.errors import InputError
from fibreplan.text.messages import quoted

SQLITE = b"SQLite format 3\0"
JOURNALS = ("-wal", "-journal")


def with_journals(name: str, database: bytes, journals: Mapping[str, bytes]) -> bytes:
    """The database as SQLite sees it, in one file. `journals` are by suffix. Only copies are ever opened."""
    with tempfile.TemporaryDirectory(prefix="fibreplan-") as folder:
        for suffix, data in {"": database, **journals}.items():
            Path(folder, f"copy{suffix}").write_bytes(data)
        try:
            with closing(sqlite3.connect(Path(folder, "copy"))) as connection:
                connection.execute("PRAGMA schema_version")  # the first read plays back a -journal
                connection.execute("PRAGMA journal_mode = DELETE")  # and leaving WAL mode writes in the -wal
        except sqlite3.Error as error:
            raise InputError(
                f"{name}: is not readable with its {' and '.join(journals)} file ({quoted(error)}). "
                "Close it in the program that has it open, and copy it again."
            ) from None
        return Path(folder, "copy").read_bytes()
