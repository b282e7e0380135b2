"""Finding rows by their keys, against a join and a dict."""

import numpy as np
import polars as pl
import pytest

from fibreplan.matching import ABSENT, look_up, one_of_each, positions


def keys(rng, count, areas):
    ids = [None, "", *(f"an area with a long name {n}" if n % 2 else str(n) for n in range(areas))]
    names = pl.Series([None, "adsl", "vdsl", "ftth"])
    columns = {"area_id": pl.Series(ids), "old": names, "new": names}
    return pl.DataFrame({name: each.gather(rng.integers(len(each), size=count)) for name, each in columns.items()})


@pytest.mark.parametrize("rows", [0, 1, 300, 20_000])
@pytest.mark.parametrize("listed", [0, 1, 300, 70_000])
@pytest.mark.parametrize("on", [["area_id"], ["area_id", "old", "new"]])
def test_looking_up_gives_what_a_left_join_does(rows, listed, on):
    rng = np.random.default_rng([rows, listed])
    wanted = keys(rng, rows, 5_000)
    table = keys(rng, listed, 5_000).select(on).unique(maintain_order=True).with_row_index("value")
    for asked in (wanted, table.select(on), table.select(on).drop_nulls()):
        assert look_up(asked, table, on).equals(asked.join(table, on, "left", maintain_order="left"))


def test_each_value_is_found_at_its_position_or_at_none():
    rng = np.random.default_rng(0)
    wanted, among = (keys(rng, 20_000, areas)["area_id"] for areas in (12_000, 9_000))
    among = among.unique(maintain_order=True)
    places = {value: place for place, value in enumerate(among) if value is not None}
    for asked in (wanted, among, wanted.head(10), wanted.clear()):
        assert positions(asked, among).tolist() == [places.get(value, ABSENT) for value in asked]


@pytest.mark.parametrize("keep", ["first", "last"])
def test_one_row_is_kept_of_each_area(keep):
    rows = pl.DataFrame({"area_id": ["b", "a", None, "b"]}).with_row_index()
    assert one_of_each(rows, keep)["index"].to_list() == {"first": [0, 1], "last": [1, 3]}[keep]
    assert one_of_each(rows.head(3), keep)["index"].to_list() == [0, 1]
