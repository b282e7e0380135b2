"""Folders, archives, Delta tables and dated files."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
from datetime import UTC, datetime

import deltalake
import fsspec
import polars as pl
import pyarrow as pa
import pytest
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem
from support.input_files import AREAS, fetched, parquet, read, refusal, workbook, write_scenario

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario

FRAME = pl.read_csv(AREAS.encode()).with_columns(region=pl.Series(["North Sea", "01", "North Sea"]))


def snapshot_of(folder, inventory, files=None):
    return take_snapshot(load_scenario(write_scenario(folder, files or {}, inventory=inventory)))


def zipped(data, **others):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in ({"export/a.csv": data, "readme.txt": "Hello", "__MACOSX/._a.csv": ""} | others).items():
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, lambda data: pa.compress(data, "zstd", asbytes=True)]


@pytest.mark.parametrize("pack", PACKERS, ids=["gz", "bz2", "xz", "zip", "zstd"])
def test_packed_files_are_read_up_to_the_limit(pack, monkeypatch):
    assert read(pack(AREAS.encode()))[0].equals(read(AREAS)[0])
    assert "cut off" in refusal(pack(AREAS.encode())[:-12])
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 1_000)
    assert "bytes once unpacked" in refusal(pack(AREAS.encode() + b" " * 2_000_000))


def test_a_zip_with_several_tables():
    content = zipped(AREAS, **{"b.xlsx": workbook({"s": [FRAME.columns, FRAME.row(1)]})})
    assert 'holds "export/a.csv", "b.xlsx". Choose one with inventory.sheet' in refusal(content)
    assert read(content, sheet="b.xlsx")[0]["area_id"].to_list() == ["B"]


def test_a_delta_table_is_read_without_its_deleted_rows(tmp_path):
    deltalake.write_deltalake(tmp_path / "areas", FRAME.to_arrow(), partition_by="region")
    first = snapshot_of(tmp_path, "areas")
    assert fetched(tmp_path, "areas")[0].select(FRAME.columns).equals(FRAME)
    deltalake.DeltaTable(tmp_path / "areas").delete("area_id = 'A'")
    assert fetched(tmp_path, "areas")[0]["area_id"].to_list() == ["B", "C"]
    second = snapshot_of(tmp_path, "areas")
    assert first.hashes != second.hashes == snapshot_of(tmp_path, "areas").hashes
    assert first.dates["inventory"] < second.dates["inventory"]

    fsspec.filesystem("memory").put(str(tmp_path / "areas"), f"/{tmp_path.name}", recursive=True)
    assert snapshot_of(tmp_path, f"memory://{tmp_path.name}").hashes == second.hashes
    with pytest.raises(InputError, match="belongs to a Delta table"):
        fetched(tmp_path, "areas/region=01")


def test_delta_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"is a Delta table.*fibreplan\[delta\]"):
        fetched(tmp_path, "areas", {"areas/_delta_log/0.json": "{}", "areas/a.parquet": parquet(FRAME)})


@pytest.mark.parametrize(
    ("path", "beside", "expected"),
    [
        ("areas", "metadata/v2.metadata.json", "an Iceberg table"),
        ("areas/data", "metadata/00001-a.metadata.json", "an Iceberg table"),
        ("areas", ".hoodie/hoodie.properties", "a Hudi table"),
        ("areas", "_temporary/0/task_1/part-1.parquet", "still being written"),
        ("areas", "data/_started_77", "still being written"),
        ("areas", "data/part-1.csv", "is not Parquet"),
    ],
)
def test_a_folder_whose_parts_are_not_its_table(tmp_path, path, beside, expected):
    with pytest.raises(InputError, match=expected):
        fetched(tmp_path, path, {"areas/data/part-0.parquet": parquet(FRAME), f"areas/{beside}": "x"})


def test_sparks_parts_without_its_mark_of_success(tmp_path):
    files = {"areas/part-00000-0a1b2c3d-0000-4000-8000-123456789abc-c000.snappy.parquet": parquet(FRAME)}
    assert "may be unfinished" in fetched(tmp_path, "areas", files)[1][0]
    assert fetched(tmp_path, "areas", {"areas/_SUCCESS": ""})[1] == []


@pytest.mark.parametrize(
    ("stamps", "keys"),
    [
        (["2026-12-30", "2027-01-02"], {}),
        (["20270102T0900", "20270102T1730"], {}),
        (["2027-01-02T093000", "2027-01-02T1400"], {}),
        (["2027-01-02 11.45am", "2027-01-02 1.30pm"], {}),
        (["2027-01-02_9h05", "2027-01-02_14h"], {}),
        (["2027-01-02T1000+0200", "2027-01-02T0900Z"], {}),
        (["20270102093000", "202701021400"], {}),
        (["2027-01-02", "2027-01-02T0000"], {}),
        (["2027-01-02-v9", "2027-01-02-v10"], {}),
        (["2027-9", "2027-10"], {}),
        (["2027Q4", "2028Q1"], {}),
        (["31-12-2026", "02-01-2027"], {}),
        (["01-03-2027", "02-01-2027"], {"dates": "month-first"}),
    ],
)
def test_the_newest_file_is_told_by_its_name(tmp_path, monkeypatch, stamps, keys):
    monkeypatch.setenv("FIBREPLAN_TODAY", "2028-06-01")
    older, newer = (f"in [x]/areas-{stamp}.csv" for stamp in stamps)
    files = {newer: AREAS, older: "old", "in [x]/areas-2099-01-01.csv.tmp": ""}
    snapshot = snapshot_of(tmp_path, {"path": "in [x]/areas-*.csv", "newest": True} | keys, files)
    assert snapshot.paths == {"inventory": str(tmp_path / newer)}


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [(["01-03-2027", "02-01-2027"], "inventory.dates"), (["2027-01-02", "final"], "no date"), ([], "no file")],
)
def test_the_newest_is_never_guessed(tmp_path, stamps, expected):
    with pytest.raises(InputError, match=expected):
        snapshot_of(tmp_path, {"path": "a-*.csv", "newest": True}, {f"a-{stamp}.csv": AREAS for stamp in stamps})


def test_a_file_dated_in_the_future_is_named_and_read_only_if_there_is_no_other(tmp_path):
    source = {"path": "a-*.csv", "newest": True}
    frame, (warning,) = fetched(tmp_path, source, {"a-2062-01-08.csv": FRAME.head(1).write_csv()})
    assert (frame.height, "dated in the future: today is 2026-10-01" in warning) == (1, True)
    frame, (warning,) = fetched(tmp_path, source, {"a-2026-10-01.csv": "old", "a-2026-10-02.csv": AREAS})
    assert (frame.height, 'in place of "a-2062-01-08.csv"' in warning) == (3, True)


def test_a_sources_date_is_no_part_of_its_content(tmp_path):
    first = snapshot_of(tmp_path, "areas.csv")
    os.utime(tmp_path / "areas.csv", (86_400, 86_400))
    second = take_snapshot(load_scenario(tmp_path / "scenario.yaml"))
    assert (second.dates, second) == ({"inventory": datetime(1970, 1, 2, tzinfo=UTC)}, first)


def test_a_folder_on_s3_is_listed_afresh(tmp_path, monkeypatch):
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    settings = {"ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}", "DEFAULT_REGION": "us-east-1"}
    settings |= {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy", "EC2_METADATA_DISABLED": "true"}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    S3FileSystem.clear_instance_cache()
    try:
        writer = S3FileSystem(skip_instance_cache=True)  # another program, as far as our listings know
        writer.mkdir("lake")
        for count in (1, 2, 3):
            writer.pipe(f"lake/areas/part-{count}.parquet", parquet(FRAME[count - 1]))
            writer.pipe(f"lake/areas-2027-01-0{count}.csv", FRAME.head(count).write_csv().encode())
            assert fetched(tmp_path, "s3://lake/areas")[0].height == count
            assert fetched(tmp_path, {"path": "s3://lake/areas-*.csv", "newest": True})[0].height == count
        assert abs(snapshot_of(tmp_path, "s3://lake/areas").dates["inventory"] - datetime.now(UTC)).days < 1
    finally:
        S3FileSystem.clear_instance_cache()
        server.stop()
