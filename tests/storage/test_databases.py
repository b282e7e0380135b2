import sqlite3
import sys
from contextlib import closing

import duckdb
import pytest
from support.input_files import fetched, write_scenario
from support.prefect_runs import eventually

from fibreplan import limits
from fibreplan.errors import InputError, QueryTimeoutError
from fibreplan.interrupting import has_calls_left_behind
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario

TABLE = "create table sites (code text, homes integer, loop decimal(8, 3), kind text)"
ROWS = "insert into sites values ('01001', 120, 1.250, 'adsl'), ('2A004', 35, null, 'vdsl'), ('X', 1, 1, 'gone')"
QUERY = "select code as area_id, homes as premises, loop as mean_cable_length_m, kind as technology from sites "
QUERY += "where kind like '%dsl' order by code"
EXPECTED = [("01001", 120, 1.25), ("2A004", 35, None)]


def rows(folder, path, query=QUERY):
    return (
        fetched(folder, {"path": path, "query": query})[0].select("area_id", "premises", "mean_cable_length_m").rows()
    )


def hashes(folder):
    return take_snapshot(load_scenario(folder / "scenario.yaml")).hashes


def execute(connection, *statements):
    with closing(connection):
        for statement in statements:
            connection.execute(statement)
        connection.commit()


@pytest.fixture(params=[sqlite3, duckdb], ids=["sqlite", "duckdb"])
def library(request, tmp_path):
    execute(request.param.connect(str(tmp_path / "sites.db")), TABLE, ROWS)
    return request.param


def test_a_query_is_hashed_by_its_rows(library, tmp_path):
    assert rows(tmp_path, "sites.db") == rows(tmp_path, "sqlite:///sites.db") == EXPECTED
    before = hashes(tmp_path)
    execute(library.connect(str(tmp_path / "sites.db")), "update sites set homes = 2 where code = 'X'")
    assert hashes(tmp_path) == before
    execute(library.connect(str(tmp_path / "sites.db")), "update sites set homes = 2")
    assert hashes(tmp_path) != before


def test_a_query_changes_nothing_and_its_faults_are_named(library, tmp_path):
    for query, expected in (("delete from sites", "read.?only"), ("select nonsense from sites", "nonsense")):
        with pytest.raises(InputError, match=f"inventory.query: failed .*{expected}"):
            rows(tmp_path, "sites.db", query)
    assert rows(tmp_path, "sites.db") == EXPECTED
    with pytest.raises(InputError, match=r"is a database. Say what to read in inventory.query"):
        fetched(tmp_path, "sites.db")
    with pytest.raises(InputError, match=r"no such file. Did you mean sites.db"):
        rows(tmp_path, "site.db")


@pytest.mark.parametrize(
    "path",
    [
        "sqlite:///sites.db?timeout=30",
        "sqlite+pysqlite:///file:sites.db?mode=rwc&uri=true",
        "duckdb:///{}/sites.db?a=b",
    ],
)
def test_a_url_with_options_names_the_same_file_for_reading_only(library, tmp_path, monkeypatch, path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    for query in ("drop table sites", "attach 'new.db' as new", "vacuum into 'copy.db'"):
        with pytest.raises(InputError, match=r"inventory\.query"):
            rows(tmp_path, path.format(tmp_path), query)
    assert rows(tmp_path, path.format(tmp_path)) == EXPECTED
    assert not list(elsewhere.iterdir())


def test_an_endless_query_is_cancelled(library, tmp_path):
    endless = "with recursive n(x) as (select 1 union all select x from n) select count(*) from n"
    with pytest.raises(QueryTimeoutError, match=r"no answer for 0\.2 s.* raise inventory\.timeout_seconds"):
        fetched(tmp_path, {"path": "sites.db", "query": endless, "timeout_seconds": 0.2})
    eventually(lambda: not has_calls_left_behind())


def test_a_query_stops_at_the_limit(library, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "AREAS", 50)
    many = "with recursive n(x) as (select 1 union all select x + 1 from n where x < 2000) select x from n"
    with pytest.raises(InputError, match="limit of 50 rows"):
        rows(tmp_path, "sites.db", many)


def test_sqlite_may_mix_types_in_a_column(tmp_path):
    odd = "insert into sites values (7, '1 250', '3,5', 'adsl')"
    execute(sqlite3.connect(tmp_path / "sites.db"), TABLE, ROWS, odd)
    assert rows(tmp_path, "sites.db") == [*EXPECTED, ("7", 1250, 3.5)]


def test_the_address_comes_from_the_environment(tmp_path, monkeypatch):
    execute(sqlite3.connect(tmp_path / "sites.db"), TABLE, ROWS)
    with pytest.raises(InputError, match="variable SITES is not set"):
        rows(tmp_path, "${SITES}")
    monkeypatch.setenv("SITES", f"sqlite:///{tmp_path}/sites.db")
    assert rows(tmp_path, "${SITES}") == EXPECTED


@pytest.mark.parametrize("path", ["postgresql://ann:hunter2@127.0.0.1/a", "postgresql://127.0.0.1/a?password=hunter2"])
def test_a_password_in_the_scenario_is_refused_and_not_repeated(tmp_path, path):
    with pytest.raises(InputError, match="holds a password") as caught:
        load_scenario(write_scenario(tmp_path, {}, inventory={"path": path, "query": QUERY}))
    assert "hunter2" not in str(caught.value)


def test_the_message_names_the_extra(tmp_path, monkeypatch):
    execute(duckdb.connect(str(tmp_path / "sites.db")), TABLE)
    for module, name, path in (("duckdb", "duckdb", "sites.db"), ("psycopg", "postgres", "postgresql://127.0.0.1/a")):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(InputError, match=rf"fibreplan\[{name}\]"):
            rows(tmp_path, path)


@pytest.mark.slow
def test_the_address_comes_from_a_prefect_block(api, tmp_path):
    from prefect.blocks.system import Secret

    execute(sqlite3.connect(tmp_path / "sites.db"), TABLE, ROWS)
    Secret(value=f"sqlite:///{tmp_path}/sites.db").save("sites")
    assert rows(tmp_path, "${block:sites}") == EXPECTED
    with pytest.raises(InputError, match="no Secret block called other"):
        rows(tmp_path, "${block:other}")
