"""Inputs and outputs behind URLs: a real S3 server on loopback, and fsspec's store in memory."""

import itertools
import json
import logging
import os
import pickle
import time
import uuid

import fsspec
import pytest
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem
from support.victims import ready_to_publish
from support.village import COST, contents, plan_village, write_village

import fibreplan
from fibreplan.cli import main
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish
from fibreplan.storage.folders import folder_at


@pytest.fixture(scope="module")
def s3():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": settings["AWS_ENDPOINT_URL"]})
        S3FileSystem.clear_instance_cache()
        yield S3FileSystem(skip_instance_cache=True, use_listings_cache=False)
        S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.fixture
def bucket(s3):
    name = f"plans-{uuid.uuid4().hex}"
    s3.mkdir(name)
    return f"s3://{name}"


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    return pickle.loads(ready_to_publish(write_village(tmp_path_factory.mktemp("in"), publish={"keep_runs": 1})))


@pytest.mark.slow
def test_nights_on_s3_without_a_local_file(s3, bucket, tmp_path, capsys):
    def night(*arguments, **keys):
        write_village(tmp_path, *arguments, stability={"min_saving": 1}, publish={"keep_runs": 2}, **keys)
        for name, content in contents(tmp_path).items():
            s3.pipe_file(f"{bucket}/in/{name}", content)
        status = main(["run", f"{bucket}/in/scenario.yaml", "--out", f"{bucket}/out/", "--direct", "--json"])
        return status, json.loads(capsys.readouterr().out)

    first = night()[1]
    assert first["objective"] == pytest.approx(COST)
    assert json.loads(s3.cat_file(f"{bucket}/out/latest.json"))["run_dir"] == first["run_dir"]
    assert first["run_dir"].startswith(f"{bucket}/out/runs/")
    s3.pipe_file(f"{first['run_dir']}/notes.txt", b"mine")

    assert night({"A": 100})[1]["status"] == "held_back"
    second, third = night()[1], night(goals=[])[1]
    assert [name.rpartition("/")[2] for name in s3.find(first["run_dir"])] == ["notes.txt"]
    assert fibreplan.open_run(f"{bucket}/out").table("changes").height == 3
    assert main(["runs", f"{bucket}/out", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["runs"]
    assert [run["run_dir"] for run in listed] == [third["run_dir"], second["run_dir"]]
    assert main(["diff", f"{bucket}/out"]) == 0
    assert "3 areas replanned" in capsys.readouterr().out


@pytest.mark.parametrize("existing", [None, b"old"])
def test_an_update_on_s3_never_overwrites_what_it_has_not_seen(s3, bucket, existing):
    if existing:
        s3.pipe_file(f"{bucket}/latest.json", existing)
    seen = []

    def change(content):
        if not seen:
            s3.pipe_file(f"{bucket}/latest.json", b"theirs")
        seen.append(content)
        return (content or b"") + b" and ours"

    folder_at(bucket).update("latest.json", change)
    assert seen == [existing, b"theirs"]
    assert s3.cat_file(f"{bucket}/latest.json") == b"theirs and ours"


def test_latest_on_s3_never_moves_backwards(bucket, ready):
    early, late = start_run(bucket), start_run(bucket)
    publish(late, *ready)
    publish(early, *ready)
    assert fibreplan.open_run(bucket).run_id == late.run_id


def test_a_missing_bucket_is_reported_and_not_created(s3, tmp_path, capsys):
    assert main(["run", str(write_village(tmp_path)), "--out", "s3://misspelt/out", "--direct"]) == 1
    assert "s3://misspelt/out: The specified bucket does not exist" in capsys.readouterr().err
    assert not s3.exists("misspelt")


def test_an_unknown_kind_of_url_is_bad_input(tmp_path):
    with pytest.raises(fibreplan.InputError, match="nosuch"):
        plan_village(tmp_path, out="nosuch://plans")


def test_a_store_that_fails_at_each_write_never_shows_part_of_a_run(ready, monkeypatch):
    store = fsspec.filesystem("memory")
    put = store.pipe_file
    for writes in itertools.count():
        out, room = f"memory://{uuid.uuid4().hex}", iter(range(writes))
        old, attempt = publish(start_run(out), *ready), start_run(out)

        def pipe_file(path, content, room=room):
            if next(room, None) is None:
                raise RuntimeError("connection lost")
            put(path, content)

        with monkeypatch.context() as patch:
            patch.setattr(store, "pipe_file", pipe_file)
            try:
                publish(attempt, *ready)
                break
            except OSError as error:
                assert "connection lost" in str(error)
        assert fibreplan.open_run(out).run_id == old.run_id
        if store.exists(attempt.folder.locate("manifest.json")):
            assert len(store.find(attempt.folder.address)) == len(store.find(old.run_dir))

        with monkeypatch.context() as patch:
            next_week = time.time() + 7 * 24 * 3600
            patch.setattr(time, "time", lambda now=next_week: now)
            following = publish(start_run(out), *ready)
        assert store.find(f"{out}/runs") == store.find(following.run_dir)
    assert writes > 15


def test_a_password_in_a_url_is_not_published(tmp_path):
    store, base = fsspec.filesystem("memory"), "memory://planner:hunter2@host"
    write_village(tmp_path)
    for name, content in contents(tmp_path).items():
        store.pipe_file(f"{base}/{name}", content)
    fibreplan.run(f"{base}/scenario.yaml", f"{base}/out")
    assert [name for name in store.find(f"{base}/out") if b"hunter2" in store.cat_file(name)] == []
