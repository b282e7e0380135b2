import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import duckdb
import psycopg
import pytest
from support.input_files import fetched, write_scenario

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario

TABLE = "create table sites (code text, homes integer, loop decimal(8, 3), kind text)"
ROWS = "insert into sites values ('01001', 120, 1.250, 'adsl'), ('2A004', 35, null, 'vdsl'), ('X', 1, 1, 'gone')"
QUERY = "select code as area_id, homes as premises, loop as mean_cable_length_m, kind as technology from sites "
QUERY += "where kind like '%dsl' order by code"
EXPECTED = [("01001", 120, 1.25), ("2A004", 35, None)]
PASSWORD = "p@ss/w:rd 7"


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


@pytest.fixture
def postgres():
    """A server of the test's own, on loopback. It refuses to run as root."""
    programs = Path(shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))).parent
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL, timeout=120)

        run(
            "initdb", "-U", "ann", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8", "--no-locale"
        )
        free.close()
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -c unix_socket_directories=", "start")
        try:
            yield port
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")


@pytest.mark.slow
def test_postgresql(postgres, tmp_path, monkeypatch):
    from fibreplan.cli import main

    execute(
        psycopg.connect(host="127.0.0.1", port=postgres, user="ann", password=PASSWORD, dbname="postgres"), TABLE, ROWS
    )
    path = f"postgresql://ann:${{SITES_PASSWORD}}@127.0.0.1:{postgres}/postgres"
    monkeypatch.setenv("SITES_PASSWORD", PASSWORD)
    assert rows(tmp_path, path) == rows(tmp_path, path, QUERY + ";") == EXPECTED
    with pytest.raises(InputError, match=r"inventory.query: failed"):
        rows(tmp_path, path, "delete from sites returning *")

    inventory = {"path": path, "query": QUERY, "defaults": {"mean_cable_length_m": 900}}
    scenario = write_scenario(tmp_path, {}, inventory=inventory)
    assert main(["run", str(scenario), "--direct", "--out", str(tmp_path / "out")]) == 0
    published = b"".join(file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file())
    assert b"w:rd" not in published
    assert b"w%3Ard" not in published

    monkeypatch.setenv("SITES_PASSWORD", "wrong-one")
    with pytest.raises(InputError, match="refused the login") as caught:
        rows(tmp_path, path)
    assert "wrong-one" not in str(caught.value)


@pytest.mark.slow
def test_the_address_comes_from_a_prefect_block(api, tmp_path):
    from prefect.blocks.system import Secret

    execute(sqlite3.connect(tmp_path / "sites.db"), TABLE, ROWS)
    Secret(value=f"sqlite:///{tmp_path}/sites.db").save("sites")
    assert rows(tmp_path, "${block:sites}") == EXPECTED
    with pytest.raises(InputError, match="no Secret block called other"):
        rows(tmp_path, "${block:other}")
