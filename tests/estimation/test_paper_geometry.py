"""Section V of the paper, against its worked example and a plain scalar version of its equations."""

import math
from random import Random
from statistics import NormalDist

import polars as pl
import pytest
from support.areas import area, estimated, row

from fibreplan.estimation.paper import deviation_in_widths, longest_in_widths, mean_in_widths

PAPER = {"model": "paper"}


def technologies(share=0.85, within_m=400, **keys):
    return [{"name": "adsl", "nodes": 1}, {"name": "vplus", "design": {"share": share, "within_m": within_m}} | keys]


def total_in_widths(premises):
    side = math.sqrt(premises)
    return 2 * side * math.ceil(side / 2) * math.floor(side / 2)


def share_within(distance, premises, width):
    mean = width * total_in_widths(premises) / premises
    longest = 2 * math.ceil(math.sqrt(premises) / 2 - 1) * width + 0.5 * width
    return NormalDist(mean, (longest - mean) / 2).cdf(distance)


def test_worked_example_gives_ten_nodes_and_28823_m():
    estimates = estimated(area(1000, 875), within_m=[400], geometry=PAPER, technologies=technologies())
    design = row(estimates.designs, technology="vplus")
    assert (design["nodes"], design["trench_m"], design["fibre_m"]) == (10, 28_823, 28_823)
    assert row(estimates.reach, technology="vplus")["premises"] == pytest.approx(866, abs=0.5)


def test_worked_example_step_by_step():
    width = 875 / pl.select(mean_in_widths(pl.lit(1000.0))).item()
    steps = (longest_in_widths, mean_in_widths, deviation_in_widths)
    assert round(width, 2) == 57.65
    assert [round(width * pl.select(step(pl.lit(100.0))).item()) for step in steps] == [490, 288, 101]


@pytest.mark.parametrize(("cell", "share"), [(65, 0.868), (99, 0.904), (100, 0.866), (101, 0.666)])
def test_share_is_saw_toothed(cell, share):
    mean = 875_000 / total_in_widths(1000) * total_in_widths(cell) / cell
    reach = estimated(area(cell, mean), within_m=[400], geometry=PAPER, technologies=["adsl"]).reach
    assert reach["premises"].item() / cell == pytest.approx(share, abs=5e-4)


@pytest.mark.parametrize("share", [0.3, 0.7, 0.85, 0.99])
@pytest.mark.parametrize("ports", [None, 70])
def test_largest_cell_equals_trying_every_size(share, ports):
    random = Random(1)
    sizes = [(random.randint(200, 1500), random.uniform(150, 1100)) for _ in range(40)]
    estimates = estimated(
        *(area(*size) for size in sizes), within_m=[400], geometry=PAPER, technologies=technologies(share, ports=ports)
    )
    for number, (premises, mean) in enumerate(sizes):
        width = mean * premises / total_in_widths(premises)
        most = premises / math.ceil(premises / (ports or premises))
        cell = max(n for n in [*range(5, int(most) + 1), most] if share_within(400, n, width) >= share)
        which = {"area_id": f"a{number}", "technology": "vplus"}
        assert row(estimates.designs, **which)["nodes"] == math.ceil(premises / cell - 1e-9)
        assert row(estimates.reach, **which)["premises"] >= share * premises - 1e-3


def test_fixed_nodes_follow_equation_72():
    designs = estimated(area(1000, 875), geometry=PAPER, technologies=["adsl", {"name": "four", "nodes": 4}]).designs
    expected = 875_000 / total_in_widths(1000) * total_in_widths(250)
    assert row(designs, technology="four")["trench_m"] == round(expected)


def test_fibre_is_dug_past_every_home():
    designs = estimated(area(1000, 875), geometry=PAPER).designs
    assert row(designs, technology="ftth")["trench_m"] == pytest.approx(999 * 57.65, rel=1e-3)
