"""The square geometry, against hand calculations and homes scattered over a square."""

from functools import partial
from random import Random

import numpy as np
import polars as pl
import pytest
from support import areas
from support.areas import area, row

from fibreplan.estimation.reach import longest_line_m

estimated = partial(areas.estimated, geometry={"model": "square"})
EVEN = {"dimension": 2, "detour": 1}


def nodes_of(estimates, technology):
    return row(estimates.designs, technology=technology)["nodes"]


def test_reach_equals_counting_homes_around_a_grid_of_nodes():
    homes = np.random.default_rng(0).uniform(0, 1200, (200_000, 2))
    technologies = ["adsl", {"name": "four", "nodes": 4}, {"name": "nine", "nodes": 9}]
    reach = estimated(area(1000, 600), within_m=[150, 400], technologies=technologies, geometry=EVEN).reach
    for technology, side in [("adsl", 1200), ("four", 600), ("nine", 400)]:
        distance = np.abs(homes % side - side / 2).sum(axis=1)
        for within_m in (150, 400):
            found = row(reach, technology=technology, within_m=within_m)["premises"]
            assert found == pytest.approx(1000 * (distance <= within_m).mean(), abs=4)


def test_trench_is_a_spacing_for_each_further_node():
    technologies = ["adsl", {"name": "nine", "nodes": 9}]
    even = estimated(area(1000, 600), technologies=technologies, geometry=EVEN).designs
    assert row(even, technology="nine") | {"trench_m": 8 * 400, "fibre_m": 8 * 600} == row(even, technology="nine")
    tuned = estimated(area(1000, 600), technologies=technologies, geometry={"dimension": 1.5, "detour": 1.4}).designs
    assert row(tuned, technology="nine")["trench_m"] == round(1.4 * 8 * 1200 / 9 ** (1 / 1.5))


@pytest.mark.parametrize("share", [0.2, 0.85, 1.0])
def test_design_takes_the_fewest_nodes_that_meet_it(share):
    def reached(layout):
        estimates = estimated(area(3000, 1300), within_m=[300], technologies=["adsl", {"name": "new"} | layout])
        return nodes_of(estimates, "new"), row(estimates.reach, technology="new")["premises"] / 3000

    nodes, met = reached({"design": {"share": share, "within_m": 300}})
    assert reached({"nodes": nodes - 1})[1] < share <= met


def test_port_limit_adds_nodes_in_a_dense_area():
    design = {"name": "vplus", "design": {"share": 0.85, "within_m": 400}}
    assert nodes_of(estimated(area(1000, 100), technologies=["adsl", design]), "vplus") == 1
    assert nodes_of(estimated(area(1000, 100), technologies=["adsl", design | {"ports": 192}]), "vplus") == 6


def test_lengths_describe_todays_nodes():
    technologies = [{"name": "adsl", "nodes": 1}, {"name": "two", "nodes": 2}, {"name": "sixteen", "nodes": 16}]
    estimates = estimated(area(1000, 300, nodes=4), within_m=[300], technologies=technologies, geometry=EVEN)
    assert estimates.designs["nodes"].to_list() == [4, 4, 16]
    assert estimates.designs["trench_m"].to_list() == [0, 0, 15 * 300 - 3 * 600]
    assert estimates.reach["premises"].to_list() == [500, 500, 1000]


@pytest.mark.parametrize(("hectares", "side_m"), [(16, 400), (20, 200_000**0.5), (2000, 2_000_000**0.5)])
def test_land_beyond_the_plots_counts_only_in_part(hectares, side_m):
    from_land = estimated(area(1000, land_area_ha=hectares), within_m=[200])
    from_length = estimated(area(1000, side_m / 2), within_m=[200])
    assert from_land.designs.drop("basis").equals(from_length.designs.drop("basis"))
    assert from_land.reach.equals(from_length.reach)


@pytest.mark.parametrize(("mbps", "metres"), [(301, None), (300, 100), (275, 200), (175, 450), (100, 600), (1, 600)])
def test_speed_becomes_a_line_length(mbps, metres):
    assert longest_line_m({100: 300, 300: 250, 600: 100}, mbps) == metres


def test_reach_at_a_speed_is_reach_within_its_line_length():
    reach = estimated(area(300, 700), within_m=[600], min_mbps=[100, 1000, 2000]).reach
    at_100 = row(reach, technology="vdsl", min_mbps=100)["premises"]
    assert at_100 == row(reach, technology="vdsl", within_m=600)["premises"] > 0.85 * 300
    assert reach.filter(min_mbps=1000)["premises"].to_list() == [0, 0, 0, 0, 300]
    assert reach.filter(min_mbps=2000)["premises"].sum() == 0


@pytest.mark.parametrize("model", ["streets", "square", "paper"])
def test_any_area_is_sane_and_no_upgrade_reaches_fewer(model):
    random = Random(0)
    areas = [area(premises, mean) for premises in range(7) for mean in (0, 3, 400, 9000)]
    for _ in range(300):
        start = random.choice(["adsl", "vdsl", "vplus", "gfast", "ftth"])
        size = {random.choice(["mean_cable_length_m", "land_area_ha"]): 10 ** random.uniform(0, 4)}
        areas.append(area(int(10 ** random.uniform(0, 5)), technology=start, nodes=random.choice([1, 1, 7])) | size)
    estimates = estimated(*areas, within_m=[50, 400], min_mbps=[20, 200, 300], geometry={"model": model})

    for frame in (estimates.designs, estimates.migrations, estimates.opex.drop("year"), estimates.reach["premises"]):
        numbers = pl.DataFrame(frame).select(pl.selectors.numeric() - pl.selectors.starts_with("rest_")).to_numpy()
        assert np.isfinite(numbers).all() and (numbers >= 0).all()
    sizes = pl.DataFrame({"area_id": [f"a{n}" for n in range(len(areas))], "all": [a["premises"] for a in areas]})
    reach = estimates.reach.join(sizes, on="area_id", maintain_order="left")
    assert (reach["premises"] <= reach["all"]).all()
    assert reach.select(pl.col("premises").diff().over("area_id", "within_m", "min_mbps").min()).item() >= 0
    moves = estimates.migrations.join(sizes, on="area_id")
    assert moves["all"].min() > 0 and moves["capex"].min() > 0
    assert (moves["nodes"] <= moves["all"].clip(lower_bound=7)).all()


@pytest.mark.parametrize("model", ["streets", "square", "paper"])
def test_a_lone_home_pays_for_its_whole_line(model):
    migrations = estimated(area(1, 1400), geometry={"model": model}).migrations
    assert set(migrations.filter(from_technology="adsl")["trench_m"]) == {1400}
