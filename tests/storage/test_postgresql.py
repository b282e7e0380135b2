"""Queries on a real PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support.input_files import fetched, write_scenario
from support.prefect_runs import eventually
from support.village import contents

from fibreplan.cli import main
from fibreplan.errors import InputError, QueryTimeoutError

pytestmark = pytest.mark.slow

TABLE = "create table sites (area_id text, premises integer, mean_cable_length_m decimal(8, 3), technology text)"
ROWS = "insert into sites values ('01001', 120, 901.250, 'adsl'), ('2A004', 35, 700, 'vdsl')"
QUERY = "select * from sites order by area_id"
EXPECTED = [("01001", 120, 901.25), ("2A004", 35, 700)]


@pytest.fixture
def rows(postgres, tmp_path):
    postgres.execute(TABLE, ROWS)

    def read(query=QUERY, path=None, **keys):
        frame, _ = fetched(tmp_path, {"path": path or postgres.path(), "query": query} | keys)
        return frame.select("area_id", "premises", "mean_cable_length_m").rows()

    return read


def test_a_query_is_planned_and_changes_nothing(postgres, rows, tmp_path):
    for query in ("delete from sites returning *", "drop table sites", "select 1; commit; drop table sites"):
        with pytest.raises(InputError, match=r"inventory\.query: failed"):
            rows(query)
    assert rows() == rows(QUERY + ";") == EXPECTED

    scenario = write_scenario(tmp_path, {}, inventory={"path": postgres.path(), "query": QUERY})
    assert main(["run", str(scenario), "--direct", "--out", str(tmp_path / "out")]) == 0
    published = b"".join(contents(tmp_path / "out").values())
    assert b"w:rd" not in published
    assert b"w%3Ard" not in published


def test_a_wrong_login_is_final(rows, monkeypatch):
    monkeypatch.setenv("SITES_PASSWORD", "wrong-one")
    with pytest.raises(InputError, match="refused the login") as caught:
        rows()
    assert "wrong-one" not in str(caught.value)


def test_a_query_that_waits_for_a_lock_is_cancelled_on_the_server_too(postgres, rows):
    with postgres.connect() as other:
        other.execute("lock table sites")
        with pytest.raises(QueryTimeoutError, match="Look for a lock"):
            rows(timeout_seconds=2)
        eventually(lambda: not postgres.waiting_for_locks())
    assert rows() == EXPECTED


def test_a_deadlock_may_pass(postgres, rows):
    postgres.execute("create table second (x integer)")
    with ThreadPoolExecutor() as threads, postgres.connect() as other:
        other.execute("set deadlock_timeout = '1h'")  # so that ours is the query that gives way
        other.execute("lock table second")
        ours = threads.submit(rows, "select * from sites, second", postgres.path() + "?options=-cdeadlock_timeout%3D2s")
        eventually(postgres.waiting_for_locks)
        other.execute("lock table sites")
        with pytest.raises(OSError, match=r"could not finish it this time \(deadlock detected"):
            ours.result()


def test_a_lost_connection_may_pass(rows):
    with pytest.raises(OSError, match="cannot be reached"):
        rows("select pg_terminate_backend(pg_backend_pid())")


def test_values_that_python_lacks_do_no_harm_in_columns_that_are_not_read(rows):
    odd = "'infinity'::date", "'-infinity'::timestamptz", "'0044-03-15 BC'::timestamp", "'24:00'::time"
    odd += "'Infinity'::numeric", "'NaN'::numeric", "array['infinity'::date]", "daterange(null, 'infinity')"
    columns = [f"case when premises = 35 then {value} end as odd_{number}" for number, value in enumerate(odd)]
    mixed = "case when premises = 35 then 'infinity' else date '2020-01-01' end as valid_until"
    mixed += ", case when premises = 35 then 'Infinity' else 1.5::numeric end as ceiling"
    assert rows(f"select *, {', '.join(columns)}, {mixed} from sites order by area_id") == EXPECTED


def test_a_database_in_sql_ascii(postgres, rows):
    postgres.execute("create database legacy encoding 'SQL_ASCII' template template0")
    postgres.execute(TABLE.encode(), ROWS.replace("01001", "Sète").encode(), database="legacy")
    assert [row[0] for row in rows(path=postgres.path("legacy"))] == ["2A004", "Sète"]

    postgres.execute(rb"update sites set area_id = E'S\350te' where premises = 120", database="legacy")
    with pytest.raises(InputError, match=r"not UTF-8 .* \?client_encoding=win1252"):
        rows(path=postgres.path("legacy"))
    assert [row[0] for row in rows(path=postgres.path("legacy") + "?client_encoding=win1252")] == ["2A004", "Sète"]
