"""`serve` on a volume that holds only so much."""

import shutil
from types import SimpleNamespace

import pytest
from support.village import contents, run_ids, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.serving import service, space
from fibreplan.serving.deployments import nightly_schedule, plan_service
from fibreplan.tasks import cache


def test_retention_and_then_the_cache_make_room(tmp_path, monkeypatch):
    scenario, out = write_village(tmp_path / "in"), tmp_path / "volume" / "village"
    runs = [fibreplan.run(scenario, out).run_id for _ in range(3)]
    write_village(tmp_path / "in", publish={"keep_runs": 3})
    monkeypatch.setattr(cache, "FOLDER", out.parent / "cache")
    cache.FOLDER.mkdir()
    (cache.FOLDER / "entry").write_bytes(bytes(1000))
    served = plan_service([str(scenario)], str(out.parent), nightly_schedule("0 2 * * *", "UTC"), None, None)

    def check_short_of(missing):
        def used():
            return sum(map(len, contents(out.parent).values()))

        size = used() + space.LEAST_FREE_BYTES - missing
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size - used()))
        space.check_space(served, own_server=False)
        return run_ids(out), cache.FOLDER.exists()

    assert check_short_of(0) == (set(runs), True)
    assert check_short_of(1) == (set(runs[1:]), True)
    assert check_short_of(1) == (set(runs[1:]), False)
    with pytest.raises(space.FullVolumeError, match="keep_runs"):
        check_short_of(1)
    assert run_ids(out) == set(runs[1:])


@pytest.mark.slow
def test_serve_says_so_and_exits_when_the_volume_fills(api, name, tmp_path, monkeypatch, capsys):
    checks = iter([10**9])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=next(checks, 0)))
    monkeypatch.setattr(service, "WATCH_SECONDS", 1)
    monkeypatch.setattr(service.signal, "signal", lambda *_: None)
    monkeypatch.setenv("FIBREPLAN_SERVED_URLS", "{}")
    assert main(["serve", str(write_village(tmp_path, name=name)), "--out", str(tmp_path), "--cron", "0 0 29 2 *"]) == 1
    assert "is full" in capsys.readouterr().err
    ((event, payload),) = api.events(name, 1)
    assert (event, payload["status"]) == ("fibreplan.run.failed", "disk_full")
