"""Prices, the catalogue's defaults, and tables in place of the estimate."""

import polars as pl
import pytest
from pydantic import ValidationError
from support.areas import area, estimated, row

from fibreplan.errors import InputError
from fibreplan.scenario.technology import PRICE_KEYS, Technology, default_catalogue

PRICES = {"node_cost": 1000, "line_cost": 10, "trench_cost": 20, "fibre_cost": 1}
CREWS = {"node_effort": 2, "line_effort": 0.1, "trench_effort": 0.01, "node_opex": 50, "line_opex": 3}


def test_a_later_step_reuses_the_digging_but_not_the_electronics():
    steps = [{"name": name, "nodes": nodes} | PRICES | CREWS for name, nodes in (("four", 4), ("nine", 9))]
    estimates = estimated(area(100, 600), technologies=["adsl", *steps], geometry={"dimension": 2, "detour": 1})
    # Four nodes: 1,800 m of trench and of fibre. Nine: 3,200 m of trench and 4,800 m of fibre.
    assert estimates.migrations[:, 1:8].rows() == [
        ("adsl", "four", 4000 + 1000 + 36_000 + 1800, 8 + 10 + 18, 4, 1800, 1800),
        ("adsl", "nine", 9000 + 1000 + 64_000 + 4800, 18 + 10 + 32, 9, 3200, 4800),
        ("four", "nine", 9000 + 1000 + 28_000 + 3000, 18 + 10 + 14, 9, 1400, 3000),
    ]
    assert row(estimates.opex, technology="nine")["opex"] == 450 + 300


def test_only_moves_up_from_todays_technology_are_on_offer():
    estimates = estimated(area(100, 300, technology="gfast"), area(0), area(9, 5, technology="ftth"), within_m=[100])
    assert estimates.migrations.select("area_id", "from_technology", "to_technology").rows() == [
        ("a0", "gfast", "ftth")
    ]
    assert row(estimates.reach, area_id="a2")["premises"] == 9
    assert estimates.opex.filter(area_id="a1")["opex"].sum() == 0


def test_a_second_fibre_technology_needs_no_digging():
    technologies = ["adsl", "ftth", {"name": "xgs-pon", "topology": "fibre", "rates": {20_000: 8000}}]
    estimates = estimated(area(500, 400), area(500, 400, technology="ftth"), min_mbps=[5000], technologies=technologies)
    assert estimates.migrations.filter(from_technology="ftth")["trench_m"].to_list() == [0, 0]
    assert estimates.reach.filter(technology="xgs-pon")["premises"].to_list() == [500, 500]


def test_the_catalogue_covers_four_topologies_and_states_every_price():
    catalogue = default_catalogue()
    assert [entry.name for entry in catalogue] == ["adsl", "vdsl", "vplus", "gfast", "ftth"]
    assert {entry.topology for entry in catalogue} == {"copper", "cabinet", "hybrid", "fibre"}
    assert all(set(PRICE_KEYS) - set(entry.stated) <= {"drop_cost", "terminal_cost"} for entry in catalogue)


@pytest.mark.parametrize(("hectares", "low", "high"), [(60, 600, 900), (300, 900, 1200), (6000, 1400, 2500)])
def test_fibre_costs_about_what_the_trade_reports_in_town_suburb_and_country(hectares, low, high):
    migrations = estimated(area(2000, land_area_ha=hectares)).migrations.filter(from_technology="adsl")
    assert migrations["capex"].is_sorted()
    assert low < row(migrations, to_technology="ftth")["capex"] / 2000 < high


def test_keys_left_out_come_from_the_namesake_or_the_topology():
    _, vdsl, vplus, gfast, ftth = default_catalogue()
    assert Technology(name="G.fast", line_cost=0).completed().stated == gfast.stated | {"line_cost": 0}
    own_layout = Technology(name="vplus", nodes=3).completed()
    assert (own_layout.design, own_layout.ports, own_layout.rates) == (None, None, vplus.rates)
    stranger = Technology(name="kerb", ports=16).completed()
    assert (stranger.topology, stranger.node_cost, stranger.rates) == ("cabinet", vdsl.node_cost, None)
    assert Technology(name="pon", topology="fibre").completed().stated == ftth.stated


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nodes": 2, "design": {"share": 0.5, "within_m": 100}}, "either nodes or design"),
        ({"topology": "copper", "ports": 100}, "keeps today's nodes"),
        ({"topology": "fibre", "design": {"share": 0.5, "within_m": 100}}, "reaches every home"),
        ({"rates": {100: 50, 200: 60}}, "cannot be faster"),
        ({"rates": {}}, "at least one line length"),
        ({"design": {"share": 0, "within_m": 100}}, "greater than 0"),
    ],
)
def test_contradictory_technologies_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Technology(name="x", **keys)


def test_all_that_the_geometry_lacks_is_named_at_once():
    with pytest.raises(InputError) as raised:
        estimated(area(5, 100), area(5), area(0), min_mbps=[100], technologies=["adsl", "mystery"])
    layout, rates, size, instead = str(raised.value).splitlines()
    assert '"mystery": nothing says where its nodes go' in layout
    assert '"mystery": its reach at 100 Mb/s needs rates' in rates
    assert 'areas.csv: no size for area "a1". Give cable_length_m' in size
    assert "tables.reach" in instead


@pytest.fixture(scope="module")
def full():
    return estimated(area(400, 500), within_m=[400])


@pytest.mark.parametrize("table", ["reach", "migrations", "opex"])
def test_a_given_table_replaces_only_its_own_estimate(full, table):
    given = getattr(full, table).head(1)
    estimates = estimated(area(400, 500), within_m=[400], tables={table: given})
    assert set(estimates.estimated) == {"reach", "migrations", "opex"} - {table}
    assert getattr(estimates, table).equals(given)
    assert all(getattr(estimates, other).equals(getattr(full, other)) for other in estimates.estimated)


def test_opex_beside_given_tables_needs_something_to_rest_on(full):
    def opex(one_area, **keys):
        tables = {"reach": full.reach, "migrations": full.migrations}
        return estimated(one_area, within_m=[400], tables=tables, **keys).opex

    assert opex(area(400, 500)).equals(full.opex)
    assert opex(area(400, 500), include_opex=False).is_empty()
    assert opex(area(400, 500), technologies=["adsl", "ftth"]).is_empty()
    assert opex(area(400)).is_empty()
    priced = opex(area(400), technologies=[{"name": "adsl", "line_opex": 2, "node_opex": 0}, "ftth"])
    assert priced.filter(pl.col("technology") == "adsl")["opex"].item() == 800
    with pytest.raises(InputError, match="include_opex: false"):
        opex(area(400), technologies=["adsl", {"name": "vplus", "node_opex": 9}])
