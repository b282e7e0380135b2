"""Nights that are withdrawn, overlap or are damaged, in the village whose prices are in `test_ledger`."""

from pathlib import Path

import pytest
from support.living import entries, moves, row, said, village
from support.village import contents

import fibreplan
from fibreplan.cli import main
from fibreplan.errors import InputError


@pytest.fixture
def operator(tmp_path):
    operator = village(tmp_path)
    operator.first = operator.night("2027-01-01")
    return operator


def invoice(area, capex):
    return [row(area, "vplus", "built", date="2027-01-20", capex=capex)]


def test_the_plan_before_is_in_force_again_and_nothing_is_deleted(operator, capsys):
    operator.progress = invoice("A", 2000)
    bad = operator.night("2027-02-01")
    before = contents(Path(bad.run_dir))
    assert main(["withdraw", str(operator.out)]) == 0
    assert operator.first.run_id in capsys.readouterr().out
    assert fibreplan.withdraw(bad).run_id == fibreplan.open_run(operator.out).run_id == operator.first.run_id

    operator.progress = None
    run = operator.night("2027-02-02", publish={"keep_runs": 1})
    assert (run.manifest["totals"]["spent"], moves(run)) == (0, moves(operator.first))
    assert run.manifest["changes"]["previous_run_id"] == operator.first.run_id
    assert contents(Path(bad.run_dir)) == before
    with pytest.raises(InputError, match="no longer kept"):
        fibreplan.withdraw(run)


def test_the_nights_after_a_withdrawn_one_keep_their_facts(operator):
    operator.progress = invoice("A", 2000)
    bad = operator.night("2027-02-01")
    operator.progress = invoice("B", 3300)
    later = operator.night("2027-02-02", accept=True)
    assert fibreplan.withdraw(bad).run_id == later.run_id
    operator.progress = None
    operator.edit("B", technology="vplus")
    for day, told in (("2027-02-03", True), ("2027-02-04", False)):
        run = operator.night(day)
        assert entries(run, "area_id", "spent", status="built") == [("B", 3300)]
        assert ("EUR 3,300 is spent; the last run had EUR 5,300" in said(run)) == told


@pytest.mark.parametrize("inner_first", [True, False])
def test_runs_that_overlap_lose_no_cost(operator, inner_first, monkeypatch):
    """Each run's table has only its own invoice. A whole run happens while the other is solving."""
    if inner_first:  # it had started earlier, so the outer run will be the latest
        from fibreplan.pipeline import without_prefect

        early = without_prefect.start_run(operator.out)
    waiting = [invoice("B", 3300)]

    def meanwhile(line):
        if "Solving" in line and waiting:
            operator.progress = waiting.pop()
            if inner_first:
                monkeypatch.setattr(without_prefect, "start_run", lambda *_, **__: early)
            operator.night("2027-02-01")
            monkeypatch.undo()

    operator.progress = invoice("A", 1200)
    run = fibreplan.run(operator.write("2027-02-01"), operator.out, progress=meanwhile)
    assert run.manifest["totals"]["spent"] == (4500 if inner_first else 1200)
    operator.progress = None
    operator.edit("A", technology="vplus")
    operator.edit("B", technology="vplus")
    assert entries(operator.night("2027-02-02"), "spent", status="built") == [(1200,), (3300,)]


def test_a_damaged_manifest_stops_the_run_if_a_cost_would_be_lost(operator):
    operator.progress = invoice("A", 1200)
    damaged = operator.night("2027-02-01").run_dir
    Path(damaged, "manifest.json").write_text('{"format_version": 1, "run')
    operator.progress = None
    with pytest.raises(InputError, match="money would be spent twice"):
        operator.night("2027-02-02")

    assert fibreplan.withdraw(damaged).run_id == operator.first.run_id
    tables = operator.keys["tables"] | {"progress": f"{damaged}/progress.parquet"}
    assert operator.night("2027-02-02", tables=tables).manifest["totals"]["spent"] == 1200
