from datetime import date

import pytest
from support.layers import layer, read_path, retyped

from fibreplan.errors import InputError


@pytest.mark.parametrize("header", ["fibred_premises", "FIBRED_PREMISES", "Fibred premises", "FibredPremises"])
@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_a_name_cut_to_ten_letters_is_read_and_said(tmp_path, header):
    frame, (warning,) = read_path(layer(tmp_path / "a.shp", {header: [80, 7]}))
    assert frame["fibred_premises"].to_list() == [80, 7]
    assert f"{header[:10]}: is read as fibred_premises" in warning


@pytest.mark.parametrize(
    ("name", "columns", "column"),
    [
        ("a.shp", {"road_lengt": [4.5, 2.0]}, "road_length_m"),  # it may have been in km
        ("a.shp", {"fibred_pre": [1, 2], "fibred_p_1": [3, 4]}, "fibred_premises"),  # either may be meant
        ("a.gpkg", {"fibred_pre": [1, 2]}, "fibred_premises"),  # this format cuts nothing
    ],
)
def test_a_cut_name_that_is_doubtful_is_said_and_not_read(tmp_path, name, columns, column):
    frame, (warning,) = read_path(layer(tmp_path / name, columns))
    assert frame[column].count() == 0
    assert f"is not read. If it is {column}" in warning


@pytest.mark.parametrize(
    ("written", "metres"), [(b"87,25", 87.25), (b"87.25", 87.25), (b"1 250", 1250), (b"1.5e2", 150), (b"*****", None)]
)
def test_a_number_is_read_whole_whatever_its_field_declares(tmp_path, written, metres):
    path = retyped(layer(tmp_path / "a.shp", {"roads": [77777, 380]}), b"77777", written)
    frame, findings = read_path(path, columns={"road_length_m": "roads"})
    assert (frame["road_length_m"].to_list(), findings) == ([metres, 380], [])


@pytest.mark.parametrize("written", [b"12-50", b"1.2.3", b"12\xe9"])
def test_what_is_no_number_is_refused(tmp_path, written):
    path = retyped(layer(tmp_path / "a.shp", {"nodes": [77777, 3]}), b"77777", written)
    assert "is not a number" in read_path(path, encoding="cp1252")[1][0]


@pytest.mark.parametrize(
    ("written", "day"),
    [(b"20300131", date(2030, 1, 31)), (b"1/31/30", date(2030, 1, 31)), (b"", None), (b"00000000", None)],
)
def test_dates(tmp_path, written, day):
    path = retyped(layer(tmp_path / "a.shp", {"date": [date(2028, 2, 14), date(2029, 1, 2)]}), b"20280214", written)
    frame, findings = read_path(path, "switch_off")
    assert (frame["date"].to_list(), findings) == ([day, date(2029, 1, 2)], [])


@pytest.mark.parametrize("written", ["20280231", "14022028", "soon"])
def test_what_is_no_date_is_refused(tmp_path, written):
    path = retyped(layer(tmp_path / "a.shp", {"date": [date(2028, 2, 14), None]}), b"20280214", written.encode())
    assert f'row 1, date: "{written}" is not a date' in read_path(path, "switch_off")[1][0]


def named(tmp_path, name, encoding, cpg):
    path = retyped(layer(tmp_path / "a.shp", {"name": ["x" * 12, "y"]}), b"x" * 12, name.encode(encoding))
    path.with_suffix(".cpg").write_text(cpg)
    return path


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [
        ("Łódź", "cp1250", "ANSI 1250"),
        ("Київ", "cp1251", "1251\r\n"),
        ("Côte", "cp850", "OEM 850"),
        ("Łódź", "utf-8", "65001"),
        ("Łódź", "iso8859-2", "88592"),
        ("Łódź", "iso8859-2", "28592"),
        ("Cœur", "iso8859-15", "ISO 885915"),
        ("Cœur", "cp1252", "ISO-8859-1"),
        ("東京", "cp932", "SJIS"),
    ],
)
def test_code_pages(tmp_path, name, encoding, cpg):
    frame, findings = read_path(named(tmp_path, name, encoding, cpg))
    assert (frame["name"][0], findings) == (name, [])


def test_a_code_page_that_is_wrong_or_unknown_is_said(tmp_path):
    with pytest.raises(InputError, match=r"is not valid utf-8. Set inventory.encoding"):
        read_path(named(tmp_path, "Côte", "cp1252", "UTF-8"))
    assert "looks like UTF-8" in read_path(named(tmp_path, "Côte", "utf-8", "1252"))[1][0]
    frame, (warning,) = read_path(named(tmp_path, "Côte", "cp1252", "System"))
    assert (frame["name"][0], "read as windows-1252" in warning) == ("Côte", True)
