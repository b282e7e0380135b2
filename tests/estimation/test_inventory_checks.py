"""The inventory's columns for what is there today, and what validation says of them."""

import pytest
from support.input_files import errors_of, validated

from fibreplan.reading.findings import describe

HEADER = "area_id,premises,technology,land_area_ha,"
CONNECTIONS = {"connections": {"cost": 300, "take_up": 0.4}}


def files(columns, *values):
    return {"areas.csv": HEADER + columns + "\n" + "".join(f"A{n},200,adsl,50,{v}\n" for n, v in enumerate(values))}


def test_shares_become_counts_and_a_count_comes_first(tmp_path):
    inputs = validated(tmp_path, files("fibred_premises,fibred_share,cable_share", ",35%,0.5", "20,90%,", ",,"))
    assert inputs.inventory.select("fibred_premises", "cable_premises").rows() == [(70, 100), (20, None), (None, None)]
    assert describe(inputs.findings) == [
        "areas.csv, row 3, fibred_share: does not agree with fibred_premises, which counts."
    ]


def test_road_length_is_size_enough(tmp_path):
    inputs = validated(tmp_path, {"areas.csv": "area_id,premises,technology,road_length_m\nA,200,adsl,4000\n"})
    assert inputs.inventory["road_length_m"].item() == 4000 and inputs.findings.is_empty()


@pytest.mark.parametrize(
    ("columns", "values", "expected"),
    [
        ("fibred_premises", "201", "fibred_premises: 201 is more than the area's 200 premises"),
        ("cable_premises", "-3", "cable_premises: -3 is negative"),
        ("duct_share,pole_share", "60%,50%", "pole_share: 50.0% on poles and 60.0% in duct are more than the whole"),
        ("cost_factor", "120", "cost_factor: 120 is out of range"),
        ("cost_factor", "0", "cost_factor: 0 is out of range"),
    ],
)
def test_impossible_values_are_errors(tmp_path, columns, values, expected):
    (line,) = errors_of(tmp_path, files(columns, values))
    assert line.startswith(f"areas.csv, row 2, {expected}")


@pytest.mark.parametrize(
    ("given", "keys", "expected"),
    [
        (files("fibred_premises", 0.4, 1), {}, "it looks like a share"),
        (files("buildings", 300), {}, "each premises counts as a building"),
        ({"areas.csv": HEADER + "road_length_m\nA,200,adsl,,4.5\n"}, {}, "It looks like kilometres"),
        (files("road_length_m", 400_000), {}, "Check their units"),
        ({"areas.csv": HEADER + "mean_cable_length_m\nA,900,vplus,,200\n"}, {}, "If it runs from today's cabinets"),
        (files("buildings", 50), CONNECTIONS | {"geometry": "square"}, "cannot tell them from the trench"),
        (
            files("buildings", 50),
            CONNECTIONS | {"technologies": ["adsl", {"name": "ftth", "line_cost": 500}]},
            "give that part of it as terminal_cost",
        ),
        (
            files("cost_factor", 2) | {"m.csv": "area_id,from_technology,to_technology,capex\nA0,adsl,ftth,9\n"},
            {"tables": {"migrations": "m.csv"}},
            "has no effect, because tables.migrations gives the costs",
        ),
    ],
)
def test_what_is_doubtful_or_assumed_is_a_warning(tmp_path, given, keys, expected):
    (line,) = describe(validated(tmp_path, given, **keys).findings)
    assert expected in line


def test_a_given_table_need_not_cover_a_state_that_no_move_leads_to(tmp_path):
    reach = "area_id,technology,min_mbps,premises\nA0,adsl,100,0\nA0,ftth,100,200\n"
    keys = {"goals": [{"min_mbps": 100, "share": {2030: 0.5}}], "tables": {"reach": "reach.csv"}}
    given = files("buildings", 50) | {"reach.csv": reach}
    (line,) = errors_of(tmp_path, given, technologies=["adsl", "fwa", "ftth"], **keys)
    assert "on fwa" in line
    unbuilt = ["adsl", {"name": "fwa", "built_from": []}, "ftth"]
    assert validated(tmp_path, given, technologies=unbuilt, **keys).findings.is_empty()
