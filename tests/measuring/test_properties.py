"""Random areas against brute force, and what must hold of every measurement."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from support.addresses import degrees

from fibreplan.measuring import trench
from fibreplan.measuring.area import measure_area
from fibreplan.measuring.spec import AreaSpec, NodeRule
from fibreplan.scenario.technology import Design

SEEDS = range(25)


def scattered(random, count):
    hamlets = random.uniform(-1500, 1500, (random.integers(1, 5), 2))
    return hamlets[random.integers(len(hamlets), size=count)] + random.laplace(0, random.uniform(5, 250), (count, 2))


def random_area(seed):
    random = np.random.default_rng(seed)
    count = random.choice([1, 2, 3, 30, 300])
    premises = random.choice([1, 1, 1, 2, 60], count).astype(float)
    rows = np.column_stack([*degrees(*scattered(random, count).T), premises, premises * (random.random(count) < 0.2)])
    later = [
        NodeRule(name, design=Design(share=random.choice([0.5, 0.85, 1]), within_m=metres), ports=ports)
        for name, metres, ports in (("far", 700, 384), ("near", random.uniform(20, 300), 48))
    ]
    later.insert(1, NodeRule("fixed", nodes=int(random.integers(1, 40))))
    site = tuple(map(float, degrees(*random.uniform(-900, 900, 2)))) if seed % 2 else None
    today = NodeRule("today", nodes=int(random.choice([1, 1, 3])))
    return AreaSpec(premises.sum(), site, today, (*later, NodeRule("fibre", True, ports=64))), rows


@pytest.mark.parametrize("seed", SEEDS)
def test_designs_are_met_and_only_grow(seed):
    spec, rows = random_area(seed)
    area = measure_area(spec, rows)
    for rule, found in zip((spec.today, *spec.later), area["designs"], strict=False):
        assert found["nodes"] * (rule.ports or np.inf) >= spec.premises
        assert found["nodes"] >= min(rule.nodes or 1, spec.premises)
        assert (found["within"][0], found["within"][-1]) == (0, 1)
        assert (np.diff(found["within"]) > -1e-12).all()
        if rule.design:
            assert np.interp(rule.design.within_m, found["line_m"], found["within"]) >= rule.design.share - 1e-9
    for before, after in pairwise(area["designs"]):
        assert all(after[key] >= before[key] for key in ("nodes", "trench_m", "fibre_m"))
    assert area["designs"][-1]["trench_m"] <= area["trench_m"][-1] + 0.5 <= area["fibre_m"] + 0.5
    assert (area["passed"][0], area["passed"][-1]) == (0, 1)
    assert (np.diff(area["passed"]) > 0).all() and (np.diff(area["trench_m"]) >= 0).all()
    assert [len(each["latitude"]) for each in area["sites"][:3]] == [each["nodes"] for each in area["designs"][1:]]
    assert len(area["sites"][-1]["latitude"]) == np.ceil(spec.premises / 64)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_rows_changes_nothing_and_flats_add_no_trench(seed):
    spec, rows = random_area(seed)
    area = measure_area(spec, rows)
    np.testing.assert_equal(measure_area(spec, np.random.default_rng(0).permutation(rows)), area)
    flats = measure_area(AreaSpec(4 * spec.premises, spec.site, None, ()), np.vstack([rows] * 4))
    assert flats["trench_m"][-1] == approx(area["trench_m"][-1])


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_is_the_shortest_of_all_pairs(seed):
    random = np.random.default_rng(seed)
    on_a_line, on_a_lattice = np.outer(random.permutation(40), (3.0, 4.0)), np.argwhere(np.ones((7, 7))) * 10.0
    for xy in (scattered(random, [1, 2, 3, 600][seed % 4]), on_a_line, on_a_lattice):
        shortest = minimum_spanning_tree(cdist(xy, xy)).sum()
        assert trench.spanning_tree(xy).sum() == approx(shortest, abs=1e-5)
        assert trench.node_trench_m(xy) == approx(trench.NODE_FACTOR * shortest, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_no_other_part_of_the_tree_passes_premises_more_cheaply(seed):
    """At any price a premises, the best of all connected parts of the tree is a point of the curve."""
    random = np.random.default_rng(seed)
    xy, premises = random.uniform(0, 3000, (10, 2)), random.integers(1, 20, 10).astype(float)
    streets = trench.guess_tree(xy, 0)
    curve = trench.trench_curve(streets, premises, np.zeros(10), streets.link_m)
    homes, (root, *others) = np.bincount(streets.vertex, premises), streets.outward
    parts = [[root, *some] for count in range(len(others) + 1) for some in combinations(others, count)]
    joined = [part for part in parts if all(streets.parent[square] in part for square in part)]
    for worth in (10, 40, 70, 100, 200, 1000):
        best = max(worth * homes[part].sum() - streets.link_m[part].sum() for part in joined)
        assert (worth * curve.passed * premises.sum() - curve.trench_m).max() == approx(best)


def test_an_area_across_the_180th_meridian():
    longitude = (np.linspace(179.995, 180.005, 100) + 180) % 360 - 180
    rows = np.column_stack([np.full(100, -16.8), longitude, np.ones(100), np.zeros(100)])
    metres = 0.01 * 111_195 * np.cos(np.radians(16.8))
    assert measure_area(AreaSpec(100, None, None, ()), rows)["trench_m"][-1] == approx(metres - 20, abs=20)
