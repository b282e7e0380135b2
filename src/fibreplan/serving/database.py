"""The database of our own server. Starting a server migrates its database, which locks out every older Prefect.

So ours is a file of its own. Earlier releases used the database that Prefect's settings name, and what they left
there is taken over without ever migrating it.
"""

import asyncio
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa
from prefect.settings import get_current_settings
from sqlalchemy.ext.asyncio import create_async_engine

from fibreplan.errors import FibreplanError
from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.prefect_internals import DatabaseContents, database_contents, schema_revisions

CONNECT_SECONDS = 30


@dataclass(frozen=True)
class Database:
    url: str
    is_ours: bool  # only then may it be migrated
    notice: str = ""


def choose_database(*, serving: bool) -> Database:
    """Needs the lock that keeps other servers from starting."""
    settings = get_current_settings()
    own = state_folder() / "prefect.db"
    ours = Database(f"sqlite+aiosqlite:///{own}", is_ours=True)
    assert settings.server.database.connection_url
    theirs = settings.server.database.connection_url.get_secret_value()
    url = sa.make_url(theirs)
    file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
    if file and (own.exists() or not file.is_file()):
        return ours
    found = _contents(url, file)
    if not (found.has_flows if file else found.has_deployments):
        return ours
    revisions = schema_revisions(url.get_backend_name())
    # A copy is taken once, so it waits for `serve`: until then, an earlier release may still be serving from the file.
    may_copy_now = file is not None and serving
    if found.has_deployments and found.revision == revisions[0] and not may_copy_now:
        return Database(theirs, is_ours=False, notice=f"Using {url}, which has earlier deployments.")
    if file and found.revision in revisions:
        _copy(file, own)
        return Database(ours.url, True, f"Copied the history in {file} to {own}, which is used from now on.")
    if not found.has_deployments:
        return ours
    fix = "Run `prefect server database upgrade`" if found.revision in revisions else "Install that Prefect here"
    raise FibreplanError(
        f"fibreplan's deployments are in {url}, which another version of Prefect has made, and fibreplan does not "
        f"migrate it. {fix}, or start a server on it yourself and set PREFECT_API_URL."
    )


def _contents(url: sa.URL, file: Path | None) -> DatabaseContents:
    async def look_remotely() -> DatabaseContents:
        async with asyncio.timeout(CONNECT_SECONDS), create_async_engine(url, poolclass=sa.NullPool).connect() as link:
            return await link.run_sync(database_contents)

    try:
        if file is None:
            return asyncio.run(look_remotely())
        with sa.create_engine("sqlite://", creator=lambda: _read_only(file), poolclass=sa.NullPool).connect() as link:
            return database_contents(link)
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise FibreplanError(
            f"{url} may hold fibreplan's earlier runs, but cannot be read: {reason}. Mend it, or do without it: set "
            "another PREFECT_HOME, and no PREFECT_SERVER_DATABASE_CONNECTION_URL."
        ) from None


def _read_only(file: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True, timeout=CONNECT_SECONDS)


def _copy(source: Path, target: Path) -> None:
    """Whole or not at all, and with what is still in the source's write-ahead log."""
    draft = target.with_suffix(".draft")
    for leftover in (*target.parent.glob(f"{target.name}-*"), *target.parent.glob(f"{draft.name}*")):
        leftover.unlink()
    try:
        with closing(_read_only(source)) as earlier, closing(sqlite3.connect(draft)) as copy:
            earlier.backup(copy)
        draft.replace(target)
    except sqlite3.Error as error:
        raise FibreplanError(f"the history in {source} could not be copied to {target}: {error}.") from error
    finally:
        draft.unlink(missing_ok=True)
