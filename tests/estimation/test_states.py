"""What an area has today, fibre in steps, wireless and closed copper, against hand calculations."""

import polars as pl
import pytest
from pydantic import ValidationError
from support.areas import area, estimated, row

from fibreplan.case import MIGRATIONS
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.technology import Technology

FTTH = {"name": "ftth", "ports": 100, "node_cost": 1000, "trench_cost": 10, "fibre_cost": 0}
STEPS = [
    "adsl",
    {"name": "ftth-80", "topology": "fibre", "passes": "80%"},
    {"name": "ftth-95", "topology": "fibre", "passes": "95%", "rest": "satellite"},
    {"name": "closed-95", "topology": "fibre", "passes": "95%", "rest": "satellite", "copper": "closed"},
    FTTH,
    {"name": "fibre-only", "topology": "fibre", "copper": "closed"},
]
KEYS = {"technologies": STEPS, "copper": {"line_opex": 14}}


def suburb(**columns):
    """1,000 homes along 20 km of street."""
    return area(1000, road_length_m=20_000 / 0.93, **columns)


def street_m(share):
    return round(20_000 * (1 - (1 - share) ** 0.43))


def move(estimates, old, new):
    return row(estimates.migrations, from_technology=old, to_technology=new)


def pairs(estimates):
    return set(estimates.migrations.select("from_technology", "to_technology").rows())


def test_each_step_pays_for_what_it_adds_to_the_fibre_that_is_there():
    estimates = estimated(suburb(fibred_premises=500), **KEYS)
    first, second, last = (
        move(estimates, *pair) for pair in (("adsl", "ftth-80"), ("ftth-80", "ftth-95"), ("ftth-95", "ftth"))
    )
    assert first["capex"] == 3 * 1000 + 300 * (350 + 200) + 10 * (street_m(0.8) - street_m(0.5))
    assert second["capex"] == 2 * 1000 + 150 * 550 + 10 * (street_m(0.95) - street_m(0.8)) + 50 * 600
    assert last["capex"] == 50 * 550 + 10 * (20_000 - street_m(0.95))
    assert move(estimates, "adsl", "ftth")["capex"] == first["capex"] + second["capex"] + last["capex"] - 50 * 600
    assert (first["equipment"], second["equipment"]) == (3000 + 300 * 150, 2000 + 150 * 150)
    assert (first["rest_equipment"], second["rest_equipment"], second["rest_life_years"]) == (None, 50 * 600, 5)


def test_each_premises_has_the_speed_and_the_opex_of_its_own_line():
    estimates = estimated(suburb(fibred_premises=500), min_mbps=[100, 1000], **KEYS)
    assert estimates.served.select("fibre", "wireless").rows() == [
        *((500, 0), (800, 0), (950, 50), (950, 50), (1000, 0), (1000, 0))
    ]
    assert estimates.reach.filter(min_mbps=1000)["premises"].equals(estimates.served["fibre"])
    assert estimates.reach.filter(min_mbps=100)["premises"].to_list() == [500, 800, 1000, 1000, 1000, 1000]
    assert estimates.opex["opex"].to_list() == [
        5 * 150 + 500 * 8 + 600 + 500 * 22,
        8 * 150 + 800 * 8 + 600 + 200 * 22,
        *[10 * 150 + 950 * 8 + 50 * 400] * 2,
        *[10 * 150 + 1000 * 8] * 2,
    ]


@pytest.mark.parametrize("model", ["streets", "square", "paper"])
@pytest.mark.parametrize("today", ["adsl", "ftth-95", "ftth"])
def test_closing_is_free_from_its_twin_and_never_undone(model, today):
    estimates = estimated(area(1000, 700, technology=today), geometry=model, **KEYS)
    twins = [("ftth", "fibre-only"), ("ftth-95", "closed-95")][: 1 + (today != "ftth")]
    for twin, closed in twins:
        assert [move(estimates, twin, closed)[key] for key in ("capex", "effort", "nodes", "equipment")] == [0] * 4
        assert row(estimates.opex, technology=twin)["opex"] == row(estimates.opex, technology=closed)["opex"]
    assert {new for old, new in pairs(estimates) if old == "closed-95"} <= {"fibre-only"}


def test_closed_copper_reaches_nobody_and_costs_nothing():
    technologies = ["adsl", {"name": "open", "passes": 0.5}, {"name": "shut", "passes": 0.5, "copper": "closed"}]
    estimates = estimated(suburb(), min_mbps=[3], **KEYS | {"technologies": technologies})
    on_adsl, beside_fibre, alone = estimates.reach["premises"]
    assert on_adsl == beside_fibre > 900 and alone == 500
    assert row(estimates.opex, technology="shut")["opex"] == 2 * 150 + 500 * 8


def test_an_area_with_all_its_fibre_pays_for_nothing():
    technologies = ["adsl", "vdsl", "fwa", "cable", "ftth"]
    estimates = estimated(suburb(fibred_premises=1000), min_mbps=[1000], technologies=technologies)
    assert set(estimates.reach["premises"]) == {1000}
    assert set(estimates.migrations["capex"]) == {0}


def test_faster_fibre_needs_new_electronics_but_no_digging_where_there_is_fibre():
    technologies = ["adsl", {"name": "xgs", "topology": "fibre", "rates": {20_000: 8000}, "fibre_cost": 0}, "ftth"]
    estimates = estimated(suburb(fibred_premises=1000), min_mbps=[5000], technologies=technologies)
    assert estimates.reach["premises"].to_list() == [0, 1000, 0]
    assert move(estimates, "adsl", "xgs")["capex"] == 4 * 3500 + 1000 * 350


@pytest.mark.parametrize(("fibred", "reached"), [(200, 600), (700, 700)])
def test_cable_overlaps_with_fibre_as_far_as_it_can(fibred, reached):
    estimates = estimated(suburb(fibred_premises=fibred, cable_premises=600), min_mbps=[1000], within_m=[1])
    assert estimates.reach.filter(technology="vdsl")["premises"].to_list() == [fibred, reached]
    assert move(estimates, "adsl", "ftth")["trench_m"] == 20_000 - street_m(fibred / 1000)


@pytest.mark.parametrize("model", ["streets", "square", "paper"])
@pytest.mark.parametrize(
    "fast",
    ["cable", "fwa", {"name": "coax", "nodes": 1, "rates": {9000: 1000}}, {"name": "lan", "topology": "fibre"}],
)
def test_a_technology_lends_its_speed_to_no_other(model, fast):
    keys = {"min_mbps": [150, 1000], "geometry": model}
    reach = estimated(area(1000, 700), technologies=["adsl", fast, "vdsl", "ftth"], **keys).reach
    assert reach.filter(technology="vdsl")["premises"].to_list() == [0, 0]
    assert reach.filter(min_mbps=150)["premises"][1] > 900


def test_an_area_keeps_the_speed_that_it_has_and_copper_falls_back():
    on_cable = estimated(suburb(technology="cable"), min_mbps=[1000], technologies=["adsl", "cable", "vdsl"])
    assert on_cable.reach["premises"].to_list() == [1000, 1000]
    reach = estimated(area(1000, 700), min_mbps=[50], within_m=[250]).reach.filter(technology="gfast")["premises"]
    assert reach[0] < 990 < reach[1]  # its own rates end at 250 m


def test_ducts_poles_and_the_cost_factor_change_the_price_and_not_the_route():
    keys = {"technologies": ["adsl", FTTH | {"pole_cost": 4}]}
    plain = move(estimated(suburb(), **keys), "adsl", "ftth")
    mixed = move(estimated(suburb(duct_share=0.3, pole_share=0.5, cost_factor=1.5), **keys), "adsl", "ftth")
    a_metre = 0.2 * 10 + 0.3 * 10 * 9 / 27 + 0.5 * 4
    assert mixed["capex"] == pytest.approx(1.5 * (10 * 1000 + 1000 * 550 + 20_000 * a_metre))
    assert mixed["effort"] == pytest.approx(10 * 3 + 1000 * 0.25 + 20_000 * (0.2 * 0.017 + 0.3 * 0.003 + 0.5 * 0.005))
    assert (mixed["trench_m"], mixed["equipment"]) == (plain["trench_m"], 1.5 * plain["equipment"])


@pytest.mark.parametrize(
    ("keys", "own", "a_home"),
    [
        ({}, {}, 350 + 200 / 4),
        ({"connections": {"cost": 300, "take_up": 0.4}}, {}, 350 - 150),
        ({}, {"line_cost": 500}, 500),
        ({"connections": {"cost": 300, "take_up": 0.4}}, {"line_cost": 500, "terminal_cost": 80}, 420),
    ],
)
def test_flats_share_a_drop_and_connections_take_it_out(keys, own, a_home):
    estimates = estimated(suburb(buildings=250), technologies=["adsl", FTTH | own], **keys)
    assert estimates.migrations["capex"].item() == 10 * 1000 + 20_000 * 10 + 1000 * a_home


@pytest.mark.parametrize("given", [False, True])
def test_the_scenario_says_which_moves_exist_also_beside_a_given_table(given):
    names = ["adsl", "vdsl", "vplus", "ftth"]
    tables = {"migrations": estimated(suburb(), technologies=names).migrations} if given else {}
    technologies = ["adsl", "vdsl", {"name": "vplus", "built_from": "VDSL"}, {"name": "ftth", "built_from": ["adsl"]}]
    estimates = estimated(suburb(), technologies=technologies, tables=tables)
    assert pairs(estimates) == {("adsl", "vdsl"), ("vdsl", "vplus"), ("adsl", "ftth")}


def test_states_beside_given_tables_are_served_but_not_priced():
    migrations = pl.DataFrame([("a0", "adsl", "ftth-95", 7.0, *[None] * 8)], MIGRATIONS, orient="row")
    technologies = [*STEPS[:3], {"name": "ftth", "built_from": ["ftth-95"], "life_years": 12}]
    estimates = estimated(suburb(fibred_premises=900), technologies=technologies, tables={"migrations": migrations})
    assert estimates.served.select("fibre", "wireless").rows() == [(900, 0), (900, 0), (950, 50), (1000, 0)]
    assert estimates.migrations.equals(migrations) and estimates.opex.is_empty()


def test_steps_take_the_listed_ftth_and_a_closed_state_its_twin():
    xgs = {"name": "xgs", "topology": "fibre", "rates": {20_000: 8000}}
    listed = [Technology.model_validate(each) for each in [*STEPS[:2], FTTH, xgs, STEPS[-1]]]
    _, step, _, _, closed = completed_technologies(listed)
    assert (step.trench_cost, step.ports, step.passes) == (10, 100, 0.8)
    assert (closed.trench_cost, closed.top_mbps, closed.copper) == (10, 8000, "closed")


@pytest.mark.parametrize(
    ("technologies", "message"),
    [
        ([{"name": "vdsl", "passes": 0.5}], "needs topology: fibre"),
        ([{"name": "vdsl", "copper": "closed"}], "cannot be closed under a technology that runs on it"),
        ([{"name": "ftth", "rest": "fwa"}], "needs passes below 100%"),
        ([{"name": "x", "passes": 0.5, "rest": "satelite"}], 'Did you mean "satellite"'),
        ([{"name": "fwa", "ports": 50}, {"name": "x", "passes": 0.5, "rest": "fwa"}], "Give it topology: wireless"),
        (["ftth", {"name": "x", "passes": 0.5}], "List fibre steps from the smallest up"),
        ([{"name": "vdsl", "built_from": ["ftth"]}, "ftth"], "is not listed before"),
        ([{"name": "ftth", "terminal_cost": 400}], "is a part of line_cost"),
    ],
)
def test_states_that_make_no_sense_are_refused(technologies, message):
    with pytest.raises(ValidationError, match=message):
        estimated(suburb(), technologies=["adsl", *technologies])
