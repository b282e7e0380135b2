"""Which files of a folder or a zip are the table."""

import gzip
import io
import zipfile

import pytest
from support.input_files import AREAS, fetched, parquet, read, refusal

from fibreplan.errors import InputError


def part(area):
    return parquet({"area_id": [area], "premises": [5], "technology": ["adsl"]})


@pytest.mark.parametrize("name", ["b.parquet.gzip", "b.PARQUET", "b.snappy", "b.parquet.1", "000001_0", "b.parquet.gz"])
def test_a_part_is_read_whatever_its_suffix(tmp_path, name):
    second = gzip.compress(part("B")) if name.endswith(".gz") else part("B")
    frame, findings = fetched(tmp_path, "t", {"t/a.parquet": part("A"), f"t/{name}": second})
    assert (sorted(frame["area_id"]), findings) == (["A", "B"], [])


@pytest.mark.parametrize("name", ["a.parquet.bak", "b.csv"])
def test_a_file_that_is_no_part_but_may_hold_rows_is_said(tmp_path, name):
    other = AREAS if name.endswith("csv") else part("A")
    frame, (warning,) = fetched(tmp_path, "t", {"t/a.parquet": part("A"), f"t/{name}": other})
    assert (frame["area_id"].to_list(), f"also holds {name}" in warning) == (["A"], True)


@pytest.mark.parametrize("marker", ["region=N_$folder$", "2028_$folder$", "region=S"])
def test_an_empty_marker_of_a_folder_is_no_part(tmp_path, marker):
    frame, findings = fetched(tmp_path, "t", {"t/region=N/a.parquet": part("A"), f"t/{marker}": b""})
    assert (frame.select("area_id", "region").rows(), findings) == ([("A", "N")], [])


def test_an_empty_part_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"b\.parquet: is not a readable Parquet file"):
        fetched(tmp_path, "t", {"t/a.parquet": part("A"), "t/b.parquet": b""})


def packed(table, *others):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in others:
            archive.writestr(name, "other")
        archive.writestr(table, AREAS)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("names", "sheet"),
    [
        (("zones.txt", "zones.txt.xml", "schema.ini"), None),
        (("zones.txt", "zones.txt.xml", "other.csv"), "zones.txt"),
        (("out/zones.csv", "out/zones.csvt", "out/zones.csv.md5", "out/zones-old.csv"), "zones"),
        (("ZONES.CSV", "other.csv"), "zones.csv"),
        (("zones.csv", "ZONES.CSV"), "zones.csv"),
    ],
)
def test_a_zips_table_is_found_among_its_sidecars(names, sheet):
    assert read(packed(*names), sheet=sheet)[0]["premises"].to_list() == [100, 250, 70]


def test_another_member_is_not_read_for_the_one_that_is_named():
    assert 'holds "south.csv". Choose one' in refusal(packed("south.csv"), sheet="north.csv")
