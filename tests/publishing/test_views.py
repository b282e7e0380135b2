"""Many runs in one query, in DuckDB itself."""

import shutil
from pathlib import Path

import duckdb
import pytest
from support.village import COST, goals, plan_village

from fibreplan.cli import main
from fibreplan.storage import folders

RELEASED = Path(__file__).parents[1] / "api" / "format-1" / "runs"
CAPEX = "SELECT run_id, sum(m.capex), what_if, latest FROM migrations m JOIN runs USING (run_id) GROUP BY ALL"


def test_the_views_have_every_whole_run_and_nothing_else(tmp_path, capsys):
    out = tmp_path / "Ann's plans [2027]" / "year=1"
    first, second = plan_village(tmp_path, out=out), plan_village(tmp_path, out=out, goals=goals(0.3, 0.3))
    what_if = plan_village(tmp_path, out=out, what_if=True)
    (released,) = RELEASED.iterdir()
    shutil.copytree(released, out / "runs" / released.name)
    shutil.copytree(first.run_dir, out / "runs" / "board-meeting")
    (out / "runs" / "20270101T000000Z-abcdef").mkdir()
    (out / "runs" / "20270101T000000Z-abcdef" / "migrations.parquet").write_bytes(b"PAR1 and no more")

    assert main(["runs", str(out), "--sql"]) == 0
    database = duckdb.connect()
    database.execute(capsys.readouterr().out)
    found = {run_id: tuple(rest) for run_id, *rest in database.execute(CAPEX).fetchall()}
    assert found.pop(released.name)[0] > 0
    assert found == {
        first.run_id: (10_000, False, False),
        second.run_id: (4000, False, True),
        what_if.run_id: (10_000, True, False),
    }
    assert database.execute("SELECT cost FROM runs WHERE what_if").fetchone()[0] == pytest.approx(COST)
    assert database.execute(
        "SELECT DISTINCT year FROM plan JOIN runs USING (run_id) WHERE latest ORDER BY 1"
    ).fetchall() == [(2027,), (2030,)]


def test_a_plain_pattern_never_meets_a_run_that_is_being_written(tmp_path, monkeypatch):
    plan_village(tmp_path)
    write, seen = folders._write_through, set()

    def write_and_look(path, content):
        write(path, content)
        if path.suffix == ".parquet":
            seen.add(duckdb.cursor().execute(f"SELECT count(*) FROM '{tmp_path}/out/runs/*/plan.parquet'").fetchone())

    monkeypatch.setattr(folders, "_write_through", write_and_look)
    plan_village(tmp_path)
    assert seen == {(8,)}
