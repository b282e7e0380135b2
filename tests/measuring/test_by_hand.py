"""Layouts that can be worked by hand, from the files to the estimate.

A line is 8 m plus one to two times the crow's flight. A link of d metres takes d + 0.35 (d - 80) of trench, and
the nodes' tree 1.29 times its length. A street's ends are the middles of its first and last 40 m.
"""

import numpy as np
import pytest
from pytest import approx
from support.addresses import case_of, design, grid, points, reach, site_at, street

FIBRE = ["adsl", "ftth"]


def link(metres):
    return metres + 0.35 * (metres - 80)


def cabinets(**keys):
    return ["adsl", {"name": "cabinets", "topology": "cabinet", **keys}, "ftth"]


def step(share):
    return {"name": f"ftth-{share}", "topology": "fibre", "passes": f"{share}%"}


@pytest.mark.parametrize("angle", [0, 30, 90])
def test_one_street_is_dug_once_whichever_way_it_runs(tmp_path, angle):
    turn = np.radians(angle)
    xy = street(1000)[:, :1] * (np.cos(turn), np.sin(turn))
    case = case_of(tmp_path, points(xy), technologies=FIBRE)
    assert 960 <= design(case, "ftth")["trench_m"] <= 1000
    assert case.inputs.inventory.select("premises", "buildings").row(0) == (101, 101)
    assert design(case, "ftth")["basis"] == "addresses"


def test_reach_along_a_street_from_todays_site(tmp_path):
    # From the end, all within 196 m are reached, and of those out to 392 m a share 392 / d - 1: 392 ln 2 m in all.
    at_the_end = case_of(tmp_path, points(street(1000, 2)), [{"area_id": "A", **site_at(0, 0)}], technologies=FIBRE)
    assert reach(at_the_end, "adsl") == approx(392 * np.log(2) / 2, abs=1)
    in_the_middle = case_of(tmp_path, points(street(1000, 2)), technologies=FIBRE)
    assert reach(in_the_middle, "adsl") == approx(392 * np.log(2), abs=1)


def test_two_nodes_on_a_street_stand_at_its_quarters(tmp_path):
    case = case_of(tmp_path, points(street(1000)), technologies=cabinets(nodes=2))
    assert design(case, "cabinets")["trench_m"] == approx(1.29 * 500, abs=30)
    assert reach(case, "cabinets") == approx(101 * (196 + 392 * np.log(250 / 196) - 54) / 250, abs=1)


def test_a_street_gets_the_fewest_nodes_for_a_design(tmp_path):
    # A node reaches 2 x 392 ln 2 = 543 m of street, so 60% of 2,400 m takes three.
    technologies = cabinets(design={"share": 0.6, "within_m": 400})
    case = case_of(tmp_path, points(street(2400)), technologies=technologies)
    assert design(case, "cabinets")["nodes"] == 3
    assert reach(case, "cabinets") >= 0.6 * 241


def test_a_grid(tmp_path):
    case = case_of(tmp_path, points(grid(10, 60)), technologies=[*cabinets(ports=25)[:2], step(80), "ftth"])
    assert design(case, "ftth")["trench_m"] == approx(99 * 60, rel=0.002)
    assert design(case, "ftth-80")["trench_m"] == approx(79 * 60, rel=0.002)
    assert design(case, "cabinets")["nodes"] == 4
    assert design(case, "cabinets")["trench_m"] == approx(1.29 * 3 * 300, rel=0.15)


HAMLETS = np.vstack([street(590), street(380, x=2590), [(0, 3000)]])  # 60 homes, 39 homes and a farm


def test_two_hamlets_and_a_farm(tmp_path):
    near = cabinets(design={"share": 0.95, "within_m": 700})[1]
    technologies = ["adsl", near, step(60), step(99), "ftth"]
    case = case_of(tmp_path, points(HAMLETS), [{"area_id": "A", **site_at(300, 0)}], technologies=technologies)
    first, both, with_the_farm = (design(case, name)["trench_m"] for name in ("ftth-60", "ftth-99", "ftth"))
    assert first == approx(570, abs=25)
    assert both - first == approx(link(2020) + 360, abs=45)
    assert with_the_farm - both == approx(link(3000), abs=3)
    assert design(case, "cabinets")["nodes"] == 2
    assert design(case, "cabinets")["trench_m"] == approx(1.29 * (2780 - 300), rel=0.04)


def test_what_is_left_to_fibre_depends_on_which_points_have_it(tmp_path):
    def left(fibred):
        areas = [{"area_id": "A", **site_at(300, 0)}]
        case = case_of(tmp_path, points(HAMLETS, fibred=fibred), areas, technologies=FIBRE)
        assert case.inputs.inventory["fibred_premises"].item() == approx(sum(fibred))
        return case.estimates.migrations["trench_m"].item()

    assert left([True] * 99 + [False]) == approx(link(3000), abs=3)
    assert left([True] * 60 + [False] * 39 + [True]) == approx(link(2020) + 360, abs=45)
    assert left([True] * 100) == 0


@pytest.mark.parametrize("block", [points([(0, 0)], premises=[200]), points([(0, 0)] * 200)], ids=["count", "rows"])
def test_a_block_of_flats_needs_ports_and_no_trench(tmp_path, block):
    case = case_of(tmp_path, block, technologies=["adsl", "gfast", "ftth"])
    assert case.inputs.inventory.select("premises", "buildings").row(0) == (200, 1)
    assert (design(case, "gfast")["nodes"], design(case, "gfast")["trench_m"]) == (5, 0)
    assert design(case, "ftth")["trench_m"] == 0
    assert reach(case, "adsl") == 200


def test_a_block_down_the_road_is_passed_before_nearer_houses(tmp_path):
    xy = np.vstack([street(1200, 100), [(-400, 0)]])
    areas, technologies = [{"area_id": "A", **site_at(0, 0)}], ["adsl", step(88), "ftth"]
    case = case_of(tmp_path, points(xy, premises=[1] * 13 + [87]), areas, technologies=technologies)
    assert design(case, "ftth-88")["trench_m"] == approx(link(400), abs=2)
    assert design(case, "ftth")["trench_m"] == approx(link(400) + 12 * link(100), abs=2)


def test_todays_cabinets_are_not_dug_for_again(tmp_path):
    areas = [{"area_id": "A", "technology": "vdsl", "nodes": 2}]
    technologies = ["vdsl", {"name": "vplus", "nodes": 2}, "ftth"]
    case = case_of(tmp_path, points(street(1000)), areas, technologies=technologies)
    assert (design(case, "vplus")["nodes"], design(case, "vplus")["trench_m"]) == (2, 0)
