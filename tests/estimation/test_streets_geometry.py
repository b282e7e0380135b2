"""The default geometry, against hand calculations and drawn lines, and how a scenario chooses its geometry."""

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from support.areas import area, estimated, row

from fibreplan.case import Measured
from fibreplan.scenario.technology import Geometry

STEPS = ["adsl", {"name": "ftth-80", "passes": 0.8}, {"name": "ftth-95", "passes": 0.95}, "ftth"]


def design(technology, *areas, **keys):
    return row(estimated(*areas, **keys).designs, technology=technology)


@pytest.mark.parametrize(
    ("sizes", "basis", "trench_m"),
    [
        ({"mean_cable_length_m": 500}, "cable length", 0.91 * 500 * 20),
        ({"mean_cable_length_m": 250, "nodes": 4}, "cable length", 4 * 0.91 * 250 * 10),
        ({"road_length_m": 10_000}, "road length", 9300),
        ({"land_area_ha": 120}, "land area", 400 * 20.2),
        ({"land_area_ha": 1200, "road_length_m": 0}, "land area", 400 * 20.2 * 10**0.43),
        ({"mean_cable_length_m": 500, "road_length_m": 40_000}, "cable length, road length", (9100 * 37_200) ** 0.5),
    ],
)
def test_the_trench_comes_from_every_size_that_an_area_has(sizes, basis, trench_m):
    found = design("ftth", area(400, **sizes), technologies=["adsl", "ftth"])
    feeder = 1 - np.exp(-3.05 * 3 / 40) if "nodes" in sizes else 0
    assert (found["basis"], found["trench_m"]) == (basis, pytest.approx(trench_m * (1 - feeder), abs=1))


def test_reach_equals_counting_lines_with_a_long_tail():
    suburb = area(400, 20 * 20 / 0.91)  # 20 m of street for each home
    technologies = ["adsl", {"name": "four", "nodes": 4}]
    reach = estimated(suburb, within_m=[200, 1000], technologies=technologies).reach
    lines = np.random.default_rng(0).lognormal(0, 0.65, 400_000)
    for technology, mean in (("adsl", 440), ("four", 440 / 4**0.52)):
        for within_m in (200, 1000):
            counted = 400 * (lines / lines.mean() * mean <= within_m).mean()
            assert row(reach, technology=technology, within_m=within_m)["premises"] == pytest.approx(counted, abs=1.5)


@pytest.mark.parametrize("share", [0.2, 0.85, 0.99])
def test_a_design_takes_the_fewest_nodes_that_meet_it(share):
    def reached(layout):
        estimates = estimated(area(3000, 1300), within_m=[300], technologies=["adsl", {"name": "new"} | layout])
        return row(estimates.designs, technology="new")["nodes"], row(estimates.reach, technology="new")["premises"]

    nodes, met = reached({"design": {"share": share, "within_m": 300}})
    assert reached({"nodes": nodes - 1})[1] < share * 3000 <= met


def test_without_nodes_an_area_has_its_technologys_design():
    built, there, counted = (
        estimated(area(2000, land_area_ha=900, **today), min_mbps=[200])
        for today in ({}, {"technology": "vplus"}, {"technology": "vplus", "nodes": 1})
    )
    assert there.reach.equals(built.reach.tail(3))
    assert there.migrations.equals(built.migrations.tail(3))
    assert (
        row(there.reach, technology="vplus")["premises"]
        > 1700
        > 400
        > row(counted.reach, technology="vplus")["premises"]
    )


def test_more_premises_than_a_street_has_room_for_are_flats():
    trench = [design("ftth", area(premises, land_area_ha=100))["trench_m"] for premises in (1000, 5000, 50_000)]
    assert trench[0] < trench[1] == trench[2] < 300 * 100


def test_the_last_premises_take_more_of_the_trench_in_the_country():
    def shares(hectares):
        trench = estimated(area(1000, land_area_ha=hectares), technologies=STEPS).designs["trench_m"]
        return (trench / trench[-1]).to_list()

    assert shares(293) == pytest.approx([0, 1 - 0.2**0.43, 1 - 0.05**0.43, 1], abs=1e-3)
    assert shares(10_000)[2] < 0.65 < 0.75 < shares(50)[2]


def test_no_step_passes_a_fraction_of_a_home():
    trench = estimated(area(1, 1000), technologies=STEPS).designs["trench_m"]
    assert trench.to_list() == [0, 1000, 1000, 1000]


@pytest.mark.parametrize("model", ["streets", "square"])
def test_measured_figures_replace_the_formulas_area_by_area(model):
    curve = {"passed": [0.0, 0.6, 1.0], "trench_m": [0.0, 1e3, 5e3], "fibre_m": 9000.0, "mean_line_m": 700.0}
    lines = {"area_id": "a0", "within": [0.0, 0.5, 1.0]}
    measured = Measured(
        pl.DataFrame([{"area_id": "a0", "existing_m": None, "route": None} | curve]),
        pl.DataFrame(
            [
                lines | {"technology": "adsl", "nodes": 1, "trench_m": 0.0, "fibre_m": 0.0, "line_m": [0.0, 6e2, 3e3]},
                lines
                | {"technology": "vdsl", "nodes": 3, "trench_m": 800.0, "fibre_m": 900.0, "line_m": [0.0, 1e2, 5e2]},
            ]
        ),
        pl.DataFrame(),
    )
    keys = {"within_m": [300], "technologies": ["adsl", "vdsl", *STEPS[1:]], "geometry": model}
    areas = area(100, fibred_premises=30), area(100, 400)
    estimates = estimated(*areas, tables={"measured": measured}, **keys)
    assert estimates.designs.filter(area_id="a0").select("nodes", "trench_m", "basis").rows() == [
        (nodes, trench, "addresses") for nodes, trench in ((1, 0), (3, 300), (1, 2500), (1, 4000), (1, 4500))
    ]
    assert estimates.reach.filter(area_id="a0")["premises"].to_list() == [30, 75, 80, 95, 100]
    alone = estimated(areas[1] | {"area_id": "a1"}, **keys)
    assert estimates.migrations.filter(area_id="a1").equals(alone.migrations)


@pytest.mark.parametrize(
    ("given", "model", "detour"),
    [({}, "streets", None), ({"plot_m2": 500}, "square", 1.28), ({"detour": 1}, "square", 1), ("paper", "paper", 1.28)],
)
def test_a_constant_of_the_square_chooses_it(given, model, detour):
    geometry = Geometry.model_validate(given)
    assert (geometry.model, geometry.detour) == (model, detour)
    assert Geometry.model_validate(geometry.model_dump(mode="json")) == geometry


def test_a_constant_that_would_do_nothing_is_refused():
    with pytest.raises(ValidationError, match="detour is a constant of the square model"):
        Geometry(model="streets", detour=1.1)
