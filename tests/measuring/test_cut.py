"""From an address file alone to a plan."""

import numpy as np
import polars as pl
import pytest
import shapely
from support.addresses import degrees, grid, points

import fibreplan
from fibreplan.cli import main
from fibreplan.measuring.cut import cut_into_areas


def cut(xy, size, premises=None):
    longitude_first = np.column_stack(degrees(*xy.T)[::-1])
    return cut_into_areas(longitude_first, np.ones(len(xy)) if premises is None else premises, size)


@pytest.mark.parametrize("seed", range(6))
def test_areas_are_of_about_the_size_and_the_same_in_any_order(seed):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 8000, (12, 2))[random.integers(12, size=3000)] + random.laplace(0, 200, (3000, 2))
    size = int(random.integers(80, 700))
    area, outlines = cut(xy, size)
    assert 0.7 * size <= np.bincount(area).min() and np.bincount(area).max() <= 1.4 * size
    assert abs(len(outlines) * size / 3000 - 1) < 0.15
    order = random.permutation(3000)
    assert (cut(xy[order], size)[0] == area[order]).all()
    assert shapely.intersects_xy(np.array(outlines)[area], *degrees(*xy.T)[::-1]).all()
    assert shapely.union_all(outlines).area == pytest.approx(shapely.area(outlines).sum())


def test_villages_stay_whole_and_an_island_stays_apart():
    villages = [grid(10, 30), grid(9, 30, x=1500), grid(11, 30, x=3000), grid(3, 30, y=40_000)]
    assert sorted(np.bincount(cut(np.vstack(villages), 100)[0])) == [9, 81, 100, 121]


def test_a_block_larger_than_the_size_is_not_split():
    assert cut(np.zeros((5, 2)), 10, np.full(5, 100.0))[0].tolist() == [0] * 5


def test_the_command_writes_a_scenario_that_plans(tmp_path, capsys):
    addresses = points(grid(20, 40), None).rename({"latitude": "Y", "longitude": "X"})
    pl.concat([addresses, addresses.head(1) * 0]).write_csv(tmp_path / "homes.csv")
    command = ["cut", str(tmp_path / "homes.csv"), "--out", str(tmp_path / "cut"), "--size", "100"]
    assert main(command) == 2
    assert "has no column" in capsys.readouterr().err
    command += ["--read", "{columns: {latitude: Y, longitude: X}}"]
    assert main(command) == 0
    said = capsys.readouterr()
    assert "Cut 400 premises into 4 areas of 100 to 100." in said.out and "row 402, Y: lies at 0, 0" in said.err
    assert main(command) == 2
    assert "nothing was written" in capsys.readouterr().err

    scenario = str(tmp_path / "cut" / "scenario.yaml")
    assert fibreplan.estimate(scenario).designs["basis"].unique().to_list() == ["addresses"]
    # The outlines alone give the points to the same areas.
    points(grid(20, 40), None).write_parquet(tmp_path / "cut" / "addresses.parquet")
    assert main(["validate", scenario]) == 0
    assert "0 warnings" in capsys.readouterr().out


def test_swapped_points_get_no_area_and_an_overseas_island_does(tmp_path, capsys):
    homes = points(grid(20, 40), None)
    swapped = homes.head(60).select(latitude="longitude", longitude="latitude")
    island = homes.head(100).with_columns(pl.col("latitude") - 73, pl.col("longitude") + 50)
    pl.concat([homes, swapped, island]).write_csv(tmp_path / "homes.csv")
    assert main(["cut", str(tmp_path / "homes.csv"), "--out", str(tmp_path / "cut"), "--size", "100"]) == 0
    said = capsys.readouterr()
    assert "Cut 500 premises into 5 areas" in said.out
    assert "row 402, latitude: has its latitude and longitude swapped" in said.err
