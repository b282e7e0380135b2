"""What is said of a rule's `by`, and of the table of limits."""

import pytest
from support.input_files import errors_of, validated

from fibreplan.errors import InputError
from fibreplan.reading.findings import describe

AREAS = (
    "area_id,premises,technology,mean_cable_length_m,region,Department\n"
    "A,100,adsl,900,North,01\nB,250,adsl,1200,North,02\nC,70,adsl,700,South,\n"
)
TABLES = {"limits": "limits.csv"}


def test_a_table_of_limits_is_read_in_the_users_own_words(tmp_path):
    table = "Dept,Year,Budget (thousands)\n01,2027,5\n01,2030,6\n02,2027,7\n"
    columns = {"region": "Dept", "budget": "Budget (thousands)"}
    source = {"path": "limits.csv", "columns": columns, "defaults": {"by": "department"}}
    inputs = validated(tmp_path, {"areas.csv": AREAS, "limits.csv": table}, tables={"limits": source})
    assert inputs.limits.rows() == [
        ("Department", "01", 2027, 5000, None),
        ("Department", "01", 2030, 6000, None),
        ("Department", "02", 2027, 7000, None),
    ]
    warnings = "\n".join(describe(inputs.findings))
    assert 'leaves Department "02" in 2030 without a limit' in warnings
    assert "areas.csv, row 4, Department: is missing, so no goal or limit by this column covers" in warnings


def test_every_bad_row_of_the_table_is_named(tmp_path):
    rows = [",North,2027,1,", "region,North,2027,2,", "Department,1,2027,1,", "Departmant,01,2027,1,"]
    rows += [",South,2028,1,", ",South,2030,,", ",North,2030,,-1"]
    table = "\n".join(["by,region,year,budget,capacity", *rows])
    errors = "\n".join(errors_of(tmp_path, {"areas.csv": AREAS, "limits.csv": table}, tables=TABLES))
    for expected in (
        "limits.csv, row 3",
        'row 4, region: "1" is not in the inventory\'s column "Department".',
        'row 5, by: the inventory has no values in a column "Departmant". Did you mean "Department"?',
        "row 6, year: 2028 is not one of the scenario's years",
        "row 7, budget: is missing.",
        "row 8, capacity: -1 is negative.",
    ):
        assert expected in errors


def test_a_rule_names_values_of_its_own_column(tmp_path):
    budgets = [{"by": "department", "regions": ["01", "North"], "total_budget": 5}, {"by": "zone", "total_budget": 5}]
    wrong_value, wrong_column = errors_of(tmp_path, {"areas.csv": AREAS}, regional_budget=budgets)
    assert 'regional_budget[1].regions: "North" is not in the inventory\'s column "Department".' in wrong_value
    assert 'regional_budget[2].by: "zone" is not a column of the inventory.' in wrong_column


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regional_budget": [{"by": "Department"}]}, "give budget, total_budget or both"),
        ({"regional_budget": [{"regions": "each", "budget": {2028: 1}}]}, "2028 is not one of the years"),
        ({"switch_off": [{"by": "Department", "technology": "ftth", "year": 2030}]}, "by needs regions"),
    ],
)
def test_an_incomplete_rule_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        validated(tmp_path, {"areas.csv": AREAS}, **keys)
