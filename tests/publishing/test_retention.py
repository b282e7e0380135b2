import errno
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support.victims import ready_to_publish
from support.village import assert_whole, contents, latest, run_ids, write_village

import fibreplan
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish
from fibreplan.publishing.run_folders import replace_files
from fibreplan.scenario.load import revise
from fibreplan.storage import folders


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    return pickle.loads(ready_to_publish(write_village(tmp_path_factory.mktemp("in"))))


@pytest.fixture
def night(ready, tmp_path):
    def call(keep, attempt=None, name="village", what_if=False):
        case, *rest = ready
        scenario = revise(case.scenario, {"name": name, "publish": {"keep_runs": keep}})
        return publish(attempt or start_run(tmp_path, what_if=what_if), replace(case, scenario=scenario), *rest)

    return call


def test_only_the_newest_runs_are_kept_and_only_when_asked(night, tmp_path):
    runs = [night(None) for _ in range(4)]
    assert len(run_ids(tmp_path)) == 4
    last = night(2)
    assert {path.name for path in (tmp_path / "runs").iterdir()} == {runs[-1].run_id, last.run_id}
    assert_whole(runs[-1].run_dir)


def test_what_ifs_and_other_scenarios_are_counted_apart(night, tmp_path):
    nightly, other = night(1), night(1, name="other")
    what_ifs = [night(1, what_if=True) for _ in range(2)]
    assert run_ids(tmp_path) == {nightly.run_id, other.run_id}
    assert run_ids(tmp_path, "what-ifs") == {what_ifs[1].run_id}


def test_a_run_that_ends_late_does_not_delete_the_latest(night, tmp_path):
    early = start_run(tmp_path)
    in_force = night(1)
    night(1, early)
    assert latest(tmp_path)["run_id"] == in_force.run_id
    assert_whole(in_force.run_dir)


def test_nothing_that_we_did_not_write_is_deleted(night, tmp_path):
    old, linked = Path(night(None).run_dir), Path(night(None).run_dir)
    shelf = old.parent
    copies = [shutil.copytree(old, shelf / name) for name in ("board-meeting", "20200101T000000Z-abcdef")]
    copies.append(linked.rename(tmp_path / "archived"))
    linked.symlink_to(tmp_path / "archived")
    theirs = {"notes.txt": b"mine", "case/notes.txt": b"mine too", "mix.parquet": b"edited", "more/plan.parquet": b"x"}
    for name, content in theirs.items():
        (old / name).parent.mkdir(exist_ok=True)
        (old / name).write_bytes(content)
    (shelf / "README").write_text("ours")

    night(1)
    assert contents(old) == theirs
    assert (shelf / "README").exists()
    assert linked.is_symlink()
    for copy in copies:
        assert_whole(copy)


def test_rebuilt_files_are_ours_and_edited_ones_are_not(night):
    run = fibreplan.open_run(night(None).run_dir)
    assert replace_files(run, {"report.html": b"1", "plan.xlsx": b"1"}) == []
    assert_whole(run.run_dir)
    Path(run.run_dir, "plan.xlsx").write_bytes(b"edited")
    assert replace_files(run, {"report.html": b"2", "plan.xlsx": b"2"}) == ["plan.xlsx"]
    night(1)
    assert contents(run.run_dir) == {"plan.xlsx": b"edited"}


def test_on_a_full_disk_retention_goes_first(night, tmp_path, monkeypatch):
    runs = [night(None) for _ in range(3)]
    write, size = folders._write_through, sum(map(len, contents(tmp_path).values()))

    def write_within(path, content):
        if sum(map(len, contents(tmp_path).values())) + len(content) > size + size // 10:  # no room for a fourth run
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(folders, "_write_through", write_within)
    for keep in (None, 4):
        with pytest.raises(OSError, match=r"No space left.*keep_runs"):
            night(keep)
        assert len(run_ids(tmp_path)) == 3
    last = night(3)
    assert run_ids(tmp_path) == {runs[1].run_id, runs[2].run_id, last.run_id}
    assert_whole(fibreplan.open_run(tmp_path).run_dir)
