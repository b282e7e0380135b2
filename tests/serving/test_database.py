"""Which database our own server takes, and that the user's is never changed."""

import sqlite3
from contextlib import closing

import pytest
from prefect.settings import PREFECT_HOME, PREFECT_SERVER_DATABASE_CONNECTION_URL, temporary_settings

from fibreplan.errors import FibreplanError
from fibreplan.serving.database import choose_database
from fibreplan.tasks.prefect_internals import schema_revisions


@pytest.fixture(scope="module")
def revisions():
    known = schema_revisions("sqlite")
    return {"this": known[0], "older": known[20], "newer": "unknown"}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "fibreplan").mkdir()
    url = f"sqlite+aiosqlite:///{tmp_path}/prefect.db"
    with temporary_settings({PREFECT_HOME: tmp_path, PREFECT_SERVER_DATABASE_CONNECTION_URL: url}):
        yield tmp_path


def write_database(path, flow, deployed, revision):
    with closing(sqlite3.connect(path)) as file:
        file.executescript(f"""
            CREATE TABLE flow AS SELECT 1 AS id, '{flow}' AS name;
            CREATE TABLE deployment AS SELECT 7 AS id, 1 AS flow_id WHERE {deployed};
            CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num;
        """)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("flow", "deployed", "version", "serving", "outcome"),
    [
        ("their-etl", True, "older", False, "new"),
        ("their-etl", True, "this", True, "new"),
        ("fibreplan-plan", False, "this", False, "copy"),
        ("fibreplan-plan", False, "newer", False, "new"),
        ("fibreplan-plan", True, "this", True, "copy"),
        ("fibreplan-plan", True, "older", False, "copy"),
        ("fibreplan-plan", True, "this", False, "theirs"),
    ],
)
def test_only_a_database_that_we_made_is_migrated(home, revisions, flow, deployed, version, serving, outcome):
    theirs, own = home / "prefect.db", home / "fibreplan" / "prefect.db"
    before = write_database(theirs, flow, deployed, revisions[version])
    chosen = choose_database(serving=serving)
    assert (chosen.url.partition("///")[2], chosen.is_ours) == (
        (str(theirs), False) if outcome == "theirs" else (str(own), True)
    )
    assert own.exists() == (outcome == "copy")
    assert theirs.read_bytes() == before


def test_the_copy_has_what_was_only_in_the_log_and_is_taken_once(home, revisions):
    write_database(home / "prefect.db", "fibreplan-plan", True, revisions["this"])
    with closing(sqlite3.connect(home / "prefect.db", isolation_level=None)) as theirs:
        theirs.executescript("PRAGMA journal_mode = WAL; INSERT INTO deployment VALUES (8, 1);")
        assert "Copied" in choose_database(serving=True).notice
        theirs.execute("DELETE FROM deployment")
        assert choose_database(serving=True).notice == ""
    with closing(sqlite3.connect(home / "fibreplan" / "prefect.db")) as own:
        assert own.execute("SELECT id FROM deployment").fetchall() == [(7,), (8,)]


def test_deployments_that_cannot_be_taken_over_are_not_dropped(home, revisions):
    write_database(home / "prefect.db", "fibreplan-plan", True, revisions["newer"])
    with pytest.raises(FibreplanError, match="another version of Prefect"):
        choose_database(serving=True)
    (home / "prefect.db").write_bytes(b"no database" * 100)
    with pytest.raises(FibreplanError, match="cannot be read"):
        choose_database(serving=True)
