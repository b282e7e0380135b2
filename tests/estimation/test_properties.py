"""What must hold for any catalogue, and plans on its states against brute force."""

from itertools import product
from random import Random

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.areas import area, estimated, estimated_case
from support.brute import Oracle
from support.catalogues import random_areas, random_catalogue, random_technology

from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve

MODELS = ("streets", "square", "paper")
MEASURES = {"min_mbps": [20, 100, 1000], "within_m": [300]}


def seeds(quick):
    """Four times as many run with the slow tests."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, 4 * quick)]
    return pytest.mark.parametrize("seed", [*range(quick), *slow])


def random_goals(rng):
    years = (2027, 2030)
    goals = [
        {"min_mbps": mbps, "share": dict(zip(years, sorted(rng.random() for _ in years), strict=True))}
        for mbps in (100, 1000)
    ]
    return {"years": years, "goals": goals}


@seeds(3)
def test_listing_a_technology_that_no_area_has_or_may_take_changes_no_table(seed):
    rng = Random(seed)
    catalogue = random_catalogue(rng)
    areas, keys = random_areas(rng, 30, catalogue), MEASURES | {"geometry": MODELS[seed % 3]}
    place, unused = rng.randint(1, len(catalogue)), random_technology(rng, "unused")
    if seed % 4 == 0:
        unused = {"name": "unused", "topology": "fibre", "line_cost": 1, "rates": {9000: 900}}
    bar = {"rule": "bar", "technology": "unused", "areas": [f"a{number}" for number in range(30)]}
    unused, rules = (unused, [bar]) if seed % 2 else (unused | {"built_from": []}, [])
    without = estimated(*areas, technologies=catalogue, **keys)
    listed = estimated(*areas, technologies=[*catalogue[:place], unused, *catalogue[place:]], commitments=rules, **keys)
    for table in ("reach", "migrations", "opex", "served", "designs"):
        others = getattr(listed, table).filter(pl.all_horizontal(pl.col("^.*technology$") != "unused"))
        assert_frame_equal(others, getattr(without, table), check_row_order=False)


@seeds(3)
def test_more_coverage_today_never_raises_the_least_capex(seed):
    rng = Random(seed)
    keys = {"technologies": random_catalogue(rng, 2, 1), "include_opex": False, "discount_rate": 0} | random_goals(rng)
    areas, least = random_areas(rng, 3), []
    for _ in range(3):
        least.append(Oracle(estimated_case(*areas, **keys)).optimum()[0])
        for each, column in product(areas, ("fibred_premises", "cable_premises")):
            has = each.get(column, 0)
            each[column] = has + (each["premises"] - has) * rng.choice([0, 0.05, 0.4])
    assert np.diff(least).max() <= 1e-6 and (least[-1] < least[0] or not least[0])


@seeds(3)
def test_building_in_steps_digs_as_much_as_building_at_once(seed):
    rng = Random(seed)
    catalogue = random_catalogue(rng)
    moves = estimated(
        *random_areas(rng, 60, catalogue), technologies=catalogue, geometry=MODELS[seed % 5 == 0]
    ).migrations
    moves = moves.select("area_id", "trench_m", old="from_technology", new="to_technology")
    steps = moves.join(moves, left_on=["area_id", "new"], right_on=["area_id", "old"], suffix="_next")
    both = steps.join(moves, left_on=["area_id", "old", "new_next"], right_on=["area_id", "old", "new"], suffix="_once")
    assert both.filter(pl.col("trench_m") > 0, pl.col("trench_m_next") > 0).height > 10
    assert (both["trench_m"] + both["trench_m_next"]).equals(both["trench_m_once"])


@seeds(3)
def test_flats_add_no_trench(seed):
    rng = Random(seed)
    catalogue = random_catalogue(rng)
    counts = ("premises", "fibred_premises", "cable_premises")
    houses = [  # in hundreds, so that every step passes whole premises without rounding
        each | {key: 100 * round(each[key]) for key in counts if key in each}
        for each in random_areas(rng, 60, catalogue)
    ]
    flats = [
        each | {key: 4 * each[key] for key in counts if key in each} | {"buildings": each["premises"]}
        for each in houses
    ]
    dug = [estimated(*areas, technologies=catalogue).designs["trench_m"] for areas in (houses, flats)]
    assert dug[0].sum() > 0 and (dug[0] - dug[1]).abs().max() <= 1


@seeds(3)
def test_an_area_that_was_built_to_plan_goes_on_as_on_the_first_night(seed):
    rng = Random(seed)
    catalogue = random_catalogue(rng)
    keys = MEASURES | {"technologies": catalogue, "geometry": MODELS[seed % 3]}
    areas = random_areas(rng, 30, catalogue)
    first, names = estimated(*areas, **keys), [each["name"] for each in catalogue]
    built = [
        each | {"sized_on": each["technology"], "technology": rng.choice(names[names.index(each["technology"]) :])}
        for each in areas
    ]
    later = estimated(*built, **keys)
    ahead = later.served.select("area_id", "technology")
    assert 30 < ahead.height < first.served.height
    for table in ("reach", "opex", "served", "migrations"):
        keys = ["area_id", "from_technology" if table == "migrations" else "technology"]
        expected = getattr(first, table).join(ahead, left_on=keys, right_on=ahead.columns, how="semi")
        assert_frame_equal(getattr(later, table), expected, check_row_order=False)


@pytest.mark.parametrize("model", MODELS)
def test_every_figure_is_sane_in_every_state(model):
    rng = Random(model)
    catalogue = [*random_catalogue(rng, 5, 3), {"name": "closed", "copper": "closed"}]
    areas = random_areas(rng, 200, catalogue) + [area(n, m, buildings=0) for n in (0, 1, 2) for m in (0, 5, 9000)]
    areas += [area(0, technology=each["name"]) for each in catalogue]
    case = estimated_case(*areas, technologies=catalogue, geometry=model, copper={"line_opex": 9}, **MEASURES)
    estimates = case.estimates
    for frame in (estimates.designs, estimates.migrations, estimates.opex.drop("year"), estimates.reach[["premises"]]):
        numbers = frame.select(pl.selectors.numeric() - pl.selectors.starts_with("rest_")).to_numpy()
        assert np.isfinite(numbers).all() and (numbers >= 0).all()
    assert (estimates.migrations["equipment"] <= estimates.migrations["capex"]).all()
    reach = estimates.reach.join(case.inputs.inventory.select("area_id", most="premises"), on="area_id")
    reach = reach.join(estimates.served, on=["area_id", "technology"])
    assert reach.select(pl.col("premises").is_between(pl.col("fibre") - 1e-3, "most").all()).item()


@seeds(6)
def test_plans_on_every_kind_of_state_agree_with_brute_force(seed):
    rng = Random(seed)
    other = ("vdsl", "fwa", "cable")[seed % 3]
    step = {"name": "step", "passes": rng.uniform(0.6, 0.9)}
    mixed = {"name": "mixed", "passes": 0.95, "rest": rng.choice(["fwa", "satellite"])}
    closed = rng.choice([{}, mixed]) | {"name": "closed", "copper": "closed"}
    keys = random_goals(rng) | {"copper": {"line_opex": rng.uniform(0, 30), "notice_years": rng.choice([0, 2])}}
    keys |= rng.choice([{}, {"value_until": 2050, "connections": {"cost": 300, "take_up": 0.4}}])
    built = {"a0": (2027, other if seed < 3 else "step"), "a1": (2030, "mixed" if seed % 2 else "closed")}
    keys["commitments"] = [
        {"rule": "build", "areas": [area_id], "year": year, "technology": name}
        for area_id, (year, name) in built.items()
    ]
    case = estimated_case(*random_areas(rng, 3), technologies=["adsl", other, step, mixed, "ftth", closed], **keys)
    if (best := Oracle(case).optimum()) is None:
        with pytest.raises(InfeasibleError):
            solve(compile_problem(case), SolveOptions(method="exact"))
        assert seed >= 6, "the quick seeds are meant to have a plan"
        return
    problem = compile_problem(case)
    verified = verify_plan(case, problem, solve(problem, SolveOptions(method="exact", gap=0)))
    assert verified.score.objective == pytest.approx(best[0], rel=1e-7)


@seeds(1)
def test_the_tables_are_the_same_in_batches_of_any_size(seed, monkeypatch):
    rng = Random(seed)
    catalogue = random_catalogue(rng)
    areas, keys = random_areas(rng, 12, catalogue), MEASURES | {"geometry": MODELS[seed % 3]}
    for some in (areas, [each | {"technology": areas[0]["technology"]} for each in areas]):
        at_once = estimated(*some, technologies=catalogue, **keys)
        with monkeypatch.context() as patch:
            patch.setattr("fibreplan.estimation.estimate.AREAS_AT_ONCE", 3)
            in_batches = estimated(*some, technologies=catalogue, **keys)
        for table in ("reach", "migrations", "opex", "designs"):
            assert_frame_equal(getattr(in_batches, table), getattr(at_once, table), check_exact=True)
