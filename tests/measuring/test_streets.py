"""Measuring along streets, on layouts that can be worked by hand."""

import numpy as np
import polars as pl
import pytest
from scipy.sparse.csgraph import connected_components, dijkstra
from support.addresses import design, points, reach, street, warnings_of, write_scenario
from support.streets import ONLY_FIBRE, case_on, line, mapped, town

from fibreplan.measuring import batches
from fibreplan.measuring.graph import Graph
from fibreplan.measuring.steiner import steiner_tree
from fibreplan.pipeline.measuring import measure
from fibreplan.pipeline.order import load_case
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.validation.validate import validate

pytestmark = pytest.mark.usefixtures("own_cache")


def metres(length):
    return pytest.approx(length, abs=1.5)


@pytest.fixture
def fibre(tmp_path):
    def measured(homes, lines, **keys):
        case = case_on(tmp_path, homes, lines, **{"technologies": ONLY_FIBRE, **keys})
        return case, design(case, "ftth")["trench_m"], case.inputs.measured.areas.row(0, named=True)

    return measured


@pytest.mark.parametrize("bridge", [600, 3000])
def test_a_river_is_crossed_at_its_one_bridge_however_far_that_is(fibre, bridge):
    banks = [line((x, y), (x + 200, y)) for x in range(0, bridge, 200) for y in (0, 100)]
    case, trench_m, area = fibre([(0, -10), (0, 110)], [*banks, line((bridge, 0), (bridge, 100))])
    assert trench_m == metres(2 * bridge + 100)
    assert area["mean_line_m"] == metres(10 + (2 * bridge + 100) / 2)
    assert reach(case, "adsl") == 1
    assert design(case, "ftth")["basis"] == "streets"
    assert "island" not in warnings_of(case)


def test_a_hairpin_makes_a_near_home_a_far_one(fibre):
    hairpin = [line((0, 0), (500, 0), (500, 40), (0, 40))]
    case, trench_m, area = fibre([(100, -12), (100, 46)], hairpin)
    assert trench_m == metres(500 + 40 + 400)
    assert area["drops_m"] == metres(12 + 6)
    assert area["mean_line_m"] == metres((112 + 946) / 2)
    assert reach(case, "adsl") == 1


def test_a_dead_end_is_dug_as_far_as_its_last_home_which_is_the_dearest(fibre):
    lines = [line((0, 0), (50, 0), (900, 0)), line((50, 0), (50, 800))]
    _, trench_m, area = fibre([*street(80, x=10, y=-10), (60, 700)], lines)
    assert trench_m == metres(90 + 700)
    assert np.interp(0.9, area["passed"], area["trench_m"]) == metres(90)


def capex(case):
    return case.estimates.migrations.filter(to_technology="ftth")["capex"].item()


@pytest.mark.parametrize(
    ("direct", "around", "trench_m", "route_cost"),
    [
        ({}, {}, 400, 400 * 30),
        ({}, {"duct": "yes"}, 800, 800 * 6),
        ({}, {"poles": "yes"}, 800, 800 * 12),
        ({"cost_factor": 3}, {"cost_factor": 1.2}, 800, 800 * 36),
        ({"cost_factor": 1.5}, {"duct": "yes", "cost_factor": 4}, 400, 400 * 45),
        ({}, {"fibred": "yes"}, 0, 0),
    ],
)
def test_a_longer_way_round_is_taken_where_it_is_cheaper(fibre, direct, around, trench_m, route_cost):
    free = dict.fromkeys(("node_cost", "line_cost", "terminal_cost", "drop_cost", "fibre_cost"), 0)
    prices = ["adsl", {"name": "ftth", "trench_cost": 30, "duct_cost": 6, "pole_cost": 12, **free}]
    lines = [line((0, 0), (400, 0), **direct), line((0, 0), (0, 200), (400, 200), (400, 0), **around)]
    case, dug_m, area = fibre([(410, 0)], lines, technologies=prices)
    assert dug_m == metres(trench_m)
    assert capex(case) == pytest.approx(route_cost, rel=0.003)
    assert area["mean_line_m"] == metres(410)  # the copper stays where it is


def test_the_inventorys_duct_counts_unless_the_map_says_where_duct_is(fibre):
    def share(**columns):
        case = fibre(
            [(400, 5)], [line((0, 0), (100, 0), **columns), line((100, 0), (400, 0))], area={"duct_share": 0.9}
        )
        return case[0].inputs.inventory["duct_share"].item(), "duct_share and pole_share" in warnings_of(case[0])

    assert share() == (0.9, False)
    assert share(duct="yes") == (pytest.approx(0.25, abs=0.001), True)


def test_poles_that_cost_more_than_digging_are_not_used(fibre):
    prices = ["adsl", {"name": "ftth", "trench_cost": 30, "pole_cost": 40}]
    _, _, area = fibre([(400, 5)], [line((0, 0), (400, 0), poles="yes")], technologies=prices)
    assert area["pole_share"] == 0


def test_a_remote_point_is_as_remote_as_its_road_is_long(fibre):
    """Two farms are 300 m from the village as the crow flies, behind one bend."""
    lines = [line((0, 0), (100, 0), (900, 0), (900, 300), (100, 300)), line((100, 250), (100, 300), (100, 350))]
    case, _, area = fibre([*street(90, y=-5), (95, 260), (95, 340)], lines)
    assert area["remote_m"] == metres(810 + 300 + 800)
    assert "Remote points add 1.9 km" in warnings_of(case)


def test_the_way_to_homes_that_have_fibre_is_not_dug_again(tmp_path):
    homes = points([(-1000, 5), (300, 5), (1000, 5), (1010, 5)], fibred=[True, True, False, False])
    cabinets = ["adsl", {"name": "cab", "design": {"share": 1, "within_m": 50}}, "ftth"]
    case = case_on(tmp_path, homes, [line((-1000, 0), (1100, 0))], technologies=cabinets)
    assert design(case, "ftth")["trench_m"] == metres(710)
    assert 700 <= design(case, "cab")["trench_m"] <= 710
    assert "which premises have fibre" not in warnings_of(case)


def test_fibre_that_no_address_claims_is_taken_to_pass_the_cheapest(fibre):
    case, trench_m, _ = fibre([(-900, 5), (300, 5)], [line((-900, 0), (900, 0))], area={"fibred_premises": 1})
    assert trench_m == metres(900)
    assert "does not say which premises have fibre in 1 area" in warnings_of(case)


def test_a_design_is_met_along_the_streets(tmp_path):
    """The two legs of a hairpin are neighbours on the plane, and need a cabinet each."""
    cabinets = ["adsl", {"name": "cab", "design": {"share": 1, "within_m": 400}}]
    homes = [*street(20, y=-1), *street(20, y=21)]
    case = case_on(tmp_path, homes, [line((0, 0), (900, 0), (900, 20), (0, 20))], site=(900, 0), technologies=cabinets)
    assert (design(case, "cab")["nodes"], reach(case, "cab")) == (3, 6)


def test_a_gap_is_closed_and_counted(fibre):
    lines = [line((0, 0), (300, 0), (300, 200), (100, 200)), line((100, 3), (100, 200))]
    case, trench_m, _ = fibre([(105, 50)], lines)
    assert trench_m == metres(150)
    assert "close 1 gap" in warnings_of(case)


def test_a_street_that_ends_on_another_joins_it(fibre):
    case, trench_m, _ = fibre([(105, 50)], [line((0, 0), (300, 0)), line((100, 0), (100, 90))])
    assert (trench_m, warnings_of(case)) == (metres(150), "")


def test_a_bridge_does_not_join_the_street_under_it(fibre):
    lines = [line((0, 0), (300, 0), (300, 200)), line((300, 200), (100, 200), (100, -100))]
    case, trench_m, _ = fibre([(105, -50)], lines)
    assert trench_m == metres(300 + 200 + 200 + 250)
    assert "pass 1 bridge" in warnings_of(case)


def test_an_island_is_reached_at_the_narrowest_place(fibre):
    case, trench_m, area = fibre([(505, 400)], [line((0, 0), (900, 0)), line((500, 500), (500, 80))])
    assert (trench_m, area["off_street_m"]) == (metres(900), metres(80))
    assert "reach 1 island" in warnings_of(case)


def test_homes_far_from_any_street_share_one_trench(fibre):
    case, trench_m, _ = fibre([*street(90, y=5), (50, 500), (50, 600)], [line((0, 0), (100, 0))])
    assert trench_m == metres(90 + 600)
    assert "no street within 250 m of 2 points" in warnings_of(case)


def test_an_area_off_the_map_falls_back(tmp_path):
    homes, lines = town(3)
    addresses = pl.concat([points(homes), points(homes + 700, "near"), points(homes + 30_000, "far")])
    mapped(tmp_path, addresses, lines)
    areas = [{"area_id": name} for name in ("A", "near", "far")] + [{"area_id": "B", "premises": 9, "land_area_ha": 2}]
    tables = {"addresses": "addresses.csv", "streets": "streets.csv"}
    case = load_case(load_scenario(write_scenario(tmp_path, addresses, areas, tables=tables)))
    bases = [design(case, "ftth", area["area_id"])["basis"] for area in areas]
    assert bases == ["streets", "addresses", "addresses", "land area"]
    assert 'addresses alone: "near", "far"' in warnings_of(case)
    without = load_case(load_scenario(write_scenario(tmp_path, addresses, areas)))
    assert all(design(case, "vplus", name) == design(without, "vplus", name) for name in ("near", "far", "B"))


def test_only_the_areas_near_a_changed_street_are_measured_again(tmp_path):
    (west, west_lines), (east, east_lines) = town(3), town(3, x=5000)
    addresses = pl.concat([points(west), points(east, "B")])

    def measured(lines):
        mapped(tmp_path, addresses, lines)
        tables, counts = {"addresses": "addresses.csv", "streets": "streets.csv"}, []
        scenario = load_scenario(write_scenario(tmp_path, addresses, [{"area_id": x} for x in "AB"], tables=tables))

        def run(waiting):
            for batch in waiting:
                counts.append(len(batch.keys))
                yield batches.measure_batch(batch)

        measure(scenario, validate(scenario, take_snapshot(scenario)), run=run)
        return sum(counts)

    assert measured(west_lines + east_lines) == 2
    assert measured((west_lines + east_lines)[::-1]) == 0
    assert measured(west_lines + east_lines[1:]) == 1


def exact_steiner(distance, terminals):
    """Dreyfus and Wagner: the best tree for each set of terminals with each vertex."""
    best = np.zeros((1 << len(terminals), len(distance)))
    for subset in range(1, len(best)):
        parts = np.array([part for part in range(1, subset) if part & subset == part])
        if len(parts):
            best[subset] = ((best[parts] + best[subset ^ parts]).min(axis=0)[:, None] + distance).min(axis=0)
        else:
            best[subset] = distance[terminals[subset.bit_length() - 1]]
    return best[-1].min()


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_the_tree_is_within_two_percent_of_the_exact_one(jitter):
    ratios = []
    for seed in range(50):
        random = np.random.default_rng(seed)
        side = random.integers(4, 9)
        number = np.arange(side**2).reshape(side, side)
        xy = np.argwhere(number >= 0) + random.uniform(-jitter, jitter, (side**2, 2))
        one, other = np.append(number[:-1], number[:, :-1]), np.append(number[1:], number[:, 1:])
        weight = np.hypot(*(xy[one] - xy[other]).T)
        graph, kept = Graph.of(side**2, one, other, weight)
        weight, terminals = weight[kept], random.choice(side**2, random.integers(3, 8), replace=False)
        tree = steiner_tree(graph, weight, terminals)
        assert len(set(connected_components(graph.matrix(weight, tree))[1][terminals])) == 1
        ratios.append(weight[tree].sum() / exact_steiner(dijkstra(graph.matrix(weight)), terminals))
    assert min(ratios) > 1 - 1e-9
    assert np.mean(ratios) < 1.02
