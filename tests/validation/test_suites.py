"""A team's suite gives the library's own verdict, and a pass is remembered."""

import io
import json
from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest
from support.input_files import AREAS, errors_of, parquet, validated, workbook

from fibreplan.reading import passed
from fibreplan.validation import expectations, team_suite
from fibreplan.validation.expectations import failures_of

FRAME = pl.DataFrame(
    {
        "area_id": ["A", "B", "C"],
        "premises": [100, 250, 70],
        "technology": ["ADSL", "ADSL", "VDSL"],
        "mean_cable_length_m": [900.5, 1200.0, 700.0],
        "postcode": ["75001", "75002", "13001"],
        "ports": [8, None, 16],
        "rural": [True, False, True],
        "surveyed": [datetime(2026, 3, 1), datetime(2026, 4, 1), datetime(2025, 1, 9)],
        "owner": ["Us", " Them", "NA"],
    }
)
ASKED = [
    ("column_values_to_match_regex", {"column": "postcode", "regex": r"^\d{5}$"}),
    ("column_values_to_be_in_set", {"column": "postcode", "value_set": ["75001", "75002", "13001"]}),
    ("column_values_to_be_in_set", {"column": "rural", "value_set": [True, False]}),
    ("column_values_to_be_in_set", {"column": "technology", "value_set": ["ADSL", "VDSL"]}),
    ("column_values_to_be_of_type", {"column": "premises", "type_": "int64"}),
    ("column_values_to_be_of_type", {"column": "rural", "type_": "bool"}),
    ("column_values_to_be_between", {"column": "ports", "min_value": 10}),
    ("column_values_to_be_between", {"column": "surveyed", "min_value": str(date(2025, 1, 1))}),
    ("column_values_to_not_be_null", {"column": "owner"}),
    ("column_values_to_not_match_regex", {"column": "owner", "regex": "^ "}),
    ("table_columns_to_match_ordered_list", {"column_list": FRAME.columns}),
]


def suite_of(asked):
    entries = [
        {"type": f"expect_{kind}", "kwargs": kwargs, "description": f"no. {at}"}
        for at, (kind, kwargs) in enumerate(asked)
    ]
    return json.dumps({"expectations": entries})


@pytest.mark.parametrize(
    ("content", "load"),
    [
        (parquet(FRAME), pd.read_parquet),
        (FRAME.write_csv().encode(), pd.read_csv),
        (workbook({"s": [FRAME.columns, *FRAME.rows()]}), lambda file: pd.read_excel(file, engine="openpyxl")),
    ],
    ids=["parquet", "csv", "xlsx"],
)
def test_the_verdict_is_the_librarys_own(tmp_path, content, load):
    files = {"areas.csv": content, "ours.json": suite_of(ASKED)}
    suite = team_suite.Suite("ours", json.loads(files["ours.json"])["expectations"], None)
    own = failures_of("ours", suite.expectations, load(io.BytesIO(content)))
    errors = errors_of(tmp_path, files, validation={"suite": "ours.json"})
    assert 0 < len(own) < len(ASKED)
    assert {ASKED[failure.index][1]["column"] for failure in own} == {
        line.split(": ")[0].split(", ")[-1] for line in errors
    }
    assert len(errors) == sum(max(1, len(failure.positions)) for failure in own)


def test_local_numbers_codes_and_bytes(tmp_path):
    asked = [
        ("column_values_to_be_between", {"column": "Homes", "min_value": 900}),
        ("column_values_to_be_between", {"column": "premises", "min_value": 900}),
        ("column_values_to_be_between", {"column": "rent", "min_value": 1000}),
        ("column_values_to_match_regex", {"column": "area_id", "regex": r"^\d{5}$"}),
    ]
    content = "area_id;Homes;technology;land_area_ha;rent\n01001;1.250;adsl;40,5;1.200,5\n75001;980;adsl;7;3.000,25\n"
    inventory = {"path": "areas.csv", "columns": {"premises": "Homes"}}
    files = {"areas.csv": content, "ours.json": suite_of(asked)}
    assert validated(tmp_path, files, inventory=inventory, validation={"suite": "ours.json"}).inventory.height == 2
    files = {
        "areas.csv": parquet(FRAME.with_columns(geometry=b"\xff\x00", parts=[1, 2])),
        "ours.json": suite_of(ASKED[:3]),
    }
    assert validated(tmp_path, files, validation={"suite": "ours.json"}).inventory.height == 3


def test_the_old_format_is_named(tmp_path):
    old = {"expectations": [{"expectation_type": "expect_column_to_exist", "kwargs": {"column": "premises"}}]}
    (error,) = errors_of(tmp_path, {"ours.json": json.dumps(old)}, validation={"suite": "ours.json"})
    assert "old format of Great Expectations 0.18" in error


def test_only_the_same_data_and_suite_skip_the_library(tmp_path, monkeypatch):
    monkeypatch.setenv("FIBREPLAN_CACHE", str(tmp_path / "cache"))
    most = [("column_values_to_be_between", {"column": "premises", "max_value": 300})]
    files, keys = {"ours.json": suite_of(most)}, {"validation": {"suite": "ours.json"}}
    first = validated(tmp_path, files, **keys)
    with monkeypatch.context() as without:
        for module in (expectations, team_suite):
            without.setattr(module, "great_expectations", None)
        assert validated(tmp_path, files, **keys).inventory.equals(first.inventory)
    for _ in range(2):
        assert "is negative" in errors_of(tmp_path, files | {"areas.csv": AREAS.replace("900", "-900")}, **keys)[0]
    assert "fails ours.json" in errors_of(tmp_path, files | {"areas.csv": AREAS.replace("250", "350")}, **keys)[0]
    assert "fails ours.json" in errors_of(tmp_path, {"ours.json": files["ours.json"].replace("300", "200")}, **keys)[0]
    assert "not one of the technologies" in errors_of(tmp_path, {}, technologies=["adsl", "ftth"])[0]


def test_the_memory_of_passes_stays_small_and_may_be_lost(tmp_path, monkeypatch):
    monkeypatch.setenv("FIBREPLAN_CACHE", str(tmp_path))
    monkeypatch.setattr(passed, "MOST_ENTRIES", 3)
    for number in range(6):
        passed.remember(passed.verdict_key(str(number)))
    assert len(list((tmp_path / "passed").iterdir())) == 3
    (tmp_path / "file").touch()
    for place in (str(tmp_path / "file"), "off"):
        monkeypatch.setenv("FIBREPLAN_CACHE", place)
        passed.remember(key := passed.verdict_key("x"))
        assert not passed.has_passed(key)


def test_a_verdict_is_kept_for_exactly_its_cells():
    texts = [["ab", "c"], ["a", "bc"], ["abc", ""], ["abc", None], [None, "abc"], [None, None]]
    numbers = [[1.0, None], [None, 1.0], [1.0, 0.0], [1.0, float("nan")], [1.0, 1e-300], [1, 0], [True, False]]
    frames = [pl.DataFrame({"cell": cells}) for cells in (*texts, *numbers)]
    keys = [passed.verdict_key(frame) for frame in frames]
    assert len(set(keys)) == len(frames)
    assert keys == [passed.verdict_key(pl.concat([frame[:1], frame[1:]])) for frame in frames]
