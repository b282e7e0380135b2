"""Years of two digits, and times with a zone."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from support.input_files import parquet, read
from support.layers import layer, read_path

NEW_YEAR = date(2031, 1, 1)


def dates(*cells, **source):
    frame, findings = read("area_id,date\n" + "".join(f'A,"{cell}"\n' for cell in cells), "switch_off", **source)
    return frame["date"].to_list(), findings


@pytest.mark.parametrize(
    ("cell", "order"),
    [
        ("14-Feb-28", None),
        ("Feb 14, '28", None),
        ("2/14/28", None),
        ("14.02.28", "day-first"),
        ("14/02/28 00:00", "day-first"),
        ("28-02-14", "year-first"),
    ],
)
def test_a_year_of_two_digits(cell, order):
    assert dates(cell, dates=order) == ([date(2028, 2, 14)], [])


def test_two_digits_that_could_be_meant_otherwise_are_refused():
    assert "could be 2028-02-14 or 2014-02-28" in dates("14.02.28")[1][0]
    assert "either century" in dates("31-Dec-99")[1][0]


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Kolkata", "Pacific/Auckland"])
def test_new_year_does_not_move_into_the_year_before(zone):
    midnight = datetime(2031, 1, 1, tzinfo=ZoneInfo(zone))
    in_utc = midnight.astimezone(UTC)
    assert dates(midnight.isoformat()) == ([NEW_YEAR], [])
    assert read(parquet({"area_id": ["A"], "date": [midnight]}), "switch_off")[0]["date"][0] == NEW_YEAR
    for content in (f"area_id,date\nA,{in_utc}\n", parquet({"area_id": ["A"], "date": [in_utc]})):
        assert "looks like 2031-01-01 in another zone" in read(content, "switch_off")[1][0]
        frame, findings = read(content, "switch_off", timezone=zone)
        assert (frame["date"][0], findings) == (NEW_YEAR, [])


def test_the_last_second_of_a_year_does_not_move_into_the_next():
    assert "looks like 2030-12-31" in dates("2031-01-01T05:59:59Z")[1][0]
    assert dates("2031-01-01T05:59:59Z", timezone="America/Chicago") == ([date(2030, 12, 31)], [])
    assert dates("2031-01-01T00:00:00Z", "2030-12-31T23:59:59Z") == ([NEW_YEAR, date(2030, 12, 31)], [])


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_a_layer_keeps_the_day_that_is_written(tmp_path, name):
    path = layer(tmp_path / name, {"date": [datetime.fromisoformat("2031-01-01T00:00+01:00")] * 2})
    assert read_path(path, "switch_off")[0]["date"].to_list() == [NEW_YEAR] * 2
