import hashlib
import json
import pickle

import polars as pl
import pytest
from support.input_files import AREAS, HEADER, errors_of, parquet, validated, workbook, write_scenario

from fibreplan import case, limits
from fibreplan.cli import main
from fibreplan.errors import InputError
from fibreplan.reading.findings import InvalidInputError, describe
from fibreplan.reading.plans import read_plan
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.sources import Source
from fibreplan.validation.expectations import great_expectations
from fibreplan.validation.validate import validate

BAD = HEADER + "A,100,adsl,900\nA,5,adsl,900\nB,12o,adsl,900\nC,-3,vdls,inf\n,7,,900\nD,8,adsl,\n"
TABLES = {
    "areas.csv": "area_id,premises,technology\n01,10,adsl\n02,20,ftth\n03,0,adsl\n",
    "reach.csv": "area_id,technology,within_m,premises\n01,adsl,400,2\n01,FTTH,400,10\n02,ftth,400,20\n",
    "migrations.csv": "area_id,from_technology,to_technology,capex\n01,adsl,ftth,900\n",
}
GIVEN = {
    "technologies": [{"name": "adsl"}, {"name": "ftth"}],
    "tables": {"reach": "reach.csv", "migrations": "migrations.csv"},
    "goals": [{"within_m": 400, "share": {2030: 0.5}}],
}


def starts(lines, expected):
    return [line[: len(start)] for line, start in zip(lines, expected, strict=True)] == expected


def test_every_problem_is_reported_at_once(tmp_path):
    assert starts(
        errors_of(tmp_path, {"areas.csv": BAD}),
        [
            'areas.csv, row 3, area_id: "A" is repeated from row 2.',
            'areas.csv, row 4, premises: "12o" is not a number.',
            'areas.csv, row 5, mean_cable_length_m: "inf" is not finite.',
            "areas.csv, row 5, premises: -3 is negative.",
            'areas.csv, row 5, technology: "vdls" is not one of the technologies',
            "areas.csv, row 6, area_id: is missing.",
            "areas.csv, row 6, technology: is missing.",
            "areas.csv, row 7, mean_cable_length_m: is missing.",
        ],
    )


def test_the_command_lists_all_that_the_error_shortens(tmp_path, capsys):
    content = HEADER + "".join(f"A{n},-1,adsl,900\n" for n in range(300)) + "Z,1,cable,900\n"
    path = write_scenario(tmp_path, {"areas.csv": content})
    assert main(["validate", str(path), "--json"]) == 2
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert (result["status"], len(result["findings"]), err.count("Error: ")) == ("bad_input", 301, 301)
    assert '"cable"' in result["error"]
    assert "And 251 more errors" in result["error"]

    assert main(["validate", str(write_scenario(tmp_path, {}))]) == 0
    assert capsys.readouterr().out == "scenario is valid, with 3 areas and 420 premises: 0 errors, 0 warnings.\n"


def test_the_snapshot_needs_no_disk_and_errors_cross_processes(tmp_path):
    scenario = load_scenario(write_scenario(tmp_path, {"areas.csv": BAD}))
    snapshot = pickle.loads(pickle.dumps(take_snapshot(scenario)))
    (tmp_path / "areas.csv").rename(tmp_path / "area.csv")
    assert snapshot.hashes == {"inventory": hashlib.sha256(BAD.encode()).hexdigest()}
    with pytest.raises(InvalidInputError) as caught:
        validate(scenario, snapshot)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.findings.rows()) == (str(caught.value), caught.value.findings.rows())
    with pytest.raises(InputError, match=r"no such file. Did you mean area.csv\?"):
        take_snapshot(scenario)


def test_glob_characters_are_plain_in_paths(tmp_path):
    folder = tmp_path / "plans [2027]"
    files = {"a[1]*?.csv": AREAS, "a1.csv": BAD}
    assert validated(folder, files, inventory="a[1]*?.csv").inventory.height == 3


def test_a_folder_of_parts(tmp_path):
    part = {"area_id": ["A", "B"], "premises": [1, 2], "technology": "adsl", "land_area_km2": 0.5}
    files = {
        "x[1]/region=01/part-0.parquet": parquet(part),
        "x[1]/region=Den%20Haag/part-0.parquet": parquet(part | {"area_id": [7, 8], "premises": [3.0, 4.0]}),
        "x[1]/_SUCCESS": "",
        "x[1]/.part-0.parquet.crc": "crc",
    }
    inventory = validated(tmp_path, files, inventory="x[1]").inventory
    assert inventory.schema == case.INVENTORY
    assert inventory.select("area_id", "region", "premises", "land_area_ha").rows() == [
        ("A", "01", 1, 50),
        ("B", "01", 2, 50),
        ("7", "Den Haag", 3, 50),
        ("8", "Den Haag", 4, 50),
    ]
    files["x[1]/region=Z/part-0.parquet"] = parquet(part | {"area_id": ["C", "D"], "premises": [1, -2]})
    assert errors_of(tmp_path, files, inventory="x[1]") == [
        "x[1]/region=Z/part-0.parquet, row 2, premises: -2 is negative."
    ]


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("mean_cable_length_m", 1.4, "looks like kilometres"),
        ("mean_cable_length_m", 700_000, "looks like a total given as a mean"),
        ("cable_length_m", 1400, "looks like a mean given as a total"),
        ("land_area_ha", 0.2, "Check the unit"),
        ("land_area_ha", 2_000_000, "looks like square metres"),
    ],
)
def test_sizes_in_the_wrong_unit_are_warned_of(tmp_path, column, value, expected):
    inputs = validated(tmp_path, {"areas.csv": f"area_id,premises,technology,{column}\nA,500,adsl,{value}\n"})
    (line,) = describe(inputs.findings)
    assert line.startswith(f"areas.csv, row 2, {column}: ")
    assert expected in line


def test_a_total_length_becomes_a_mean(tmp_path):
    content = "area_id,premises,technology,cable_length_m,land_area_ha\nA,1000,adsl,875000,40\nB,0,adsl,,\n"
    inventory = validated(tmp_path, {"areas.csv": content}).inventory
    assert inventory.select("mean_cable_length_m", "land_area_ha", "nodes").rows() == [
        (875, 40, None),
        (None, None, None),
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (HEADER, "has no areas"),
        (HEADER + "A,0,adsl,900\n", "no area has any premises"),
        (TABLES["areas.csv"], "has no size for its areas"),
    ],
)
def test_an_inventory_that_cannot_be_planned(tmp_path, content, expected):
    (line,) = errors_of(tmp_path, {"areas.csv": content})
    assert expected in line


def test_limits_on_the_file_and_on_the_product(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCS", 23)
    assert "(3 x 2 x 2 x 2)" in errors_of(tmp_path, TABLES, **GIVEN)[0]
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000,000,000 bytes"):
        validated(tmp_path, {}, inventory="huge.csv")


def test_given_tables_take_their_schemas(tmp_path):
    inputs = validated(tmp_path, TABLES, **GIVEN)
    assert (inputs.reach.schema, inputs.migrations.schema) == (case.REACH, case.MIGRATIONS)
    assert inputs.reach["technology", "premises"].rows() == [("adsl", 2), ("ftth", 10), ("ftth", 20), ("adsl", 0)]
    assert inputs.migrations["effort"].to_list() == [0]


@pytest.mark.parametrize("year", ["2028-02-14", "2028"])
def test_deadlines_given_as_commitments_are_sent_to_their_own_table(tmp_path, year):
    files = {"list.csv": f"area_id,rule,technology,year\nA,build,ftth,{year}\n"}
    assert "tables.switch_off" in errors_of(tmp_path, files, tables={"commitments": "list.csv"})[0]


def test_an_empty_list_of_commitments_is_pointed_out(tmp_path):
    findings = validated(tmp_path, {"list.csv": "area_id,rule\n"}, tables={"commitments": "list.csv"}).findings
    assert findings.filter(file="list.csv")["message"].to_list() == [
        "has no rows below its header, so it has no effect."
    ]


def test_tables_that_do_not_match_the_inventory(tmp_path):
    files = TABLES | {
        "reach.csv": "area_id,technology,within_m,premises\n01,adsl,400,11\n01,adsl,400,2\n2,ftth,400,20\n",
        "migrations.csv": TABLES["migrations.csv"] + "02,adsl,cable,-5\n",
        "opex.csv": "area_id,technology,year,opex\n01,adsl,2027,1\n02,ftth,2027,1\n02,ftth,2028,1\n",
        "commitments.csv": "area_id,rule,technology,year\n01,Build,ftth,\n01,freez,,2030\n",
        "subsidies.csv": "area,amount\n",
    }
    tables = {name.removesuffix(".csv"): name for name in files if name != "areas.csv"}
    goals = [*GIVEN["goals"], {"within_m": 200, "share": {2030: 0.1}}]
    assert starts(
        errors_of(tmp_path, files, **GIVEN | {"tables": tables, "goals": goals, "capacity": {2027: 1, 2030: 1}}),
        [
            "reach.csv: has no rows with within_m 200, which the scenario needs. It has 400.",
            'reach.csv: has no row for area "02" on ftth with within_m 400.',
            "reach.csv, row 2, premises: reaches 11 premises, but the area has only 10.",
            'reach.csv, row 3, area_id: "01" is repeated from row 2',
            'reach.csv, row 4, area_id: "2" is not an area of the inventory. It has "02"',
            "migrations.csv: has no column effort",
            'migrations.csv, row 3, to_technology: "cable" is not one of',
            "migrations.csv, row 3, capex: -5 is negative.",
            "opex.csv: has no rows with year 2030",
            'opex.csv: has no row for area "01" on ftth with year 2027.',
            "opex.csv, row 4, year: 2028 is not one of the scenario's years",
            "commitments.csv, row 2, year: build needs a year.",
            'commitments.csv, row 3, rule: "freez" is not build, freeze or bar. Did you mean "freeze"?',
            'subsidies.csv: has no column "area_id".',
            'subsidies.csv: has no column "technology".',
        ],
    )


def test_rules_name_areas_and_regions_that_exist(tmp_path):
    content = "area_id,region,premises,technology,land_area_ha\n01001,Noord,5,adsl,9\n"
    rule = {"rule": "bar", "technology": "ftth", "areas": [1001], "regions": ["Nord"]}
    assert errors_of(tmp_path, {"areas.csv": content}, commitments=[rule]) == [
        'scenario, commitments[1].regions: "Nord" is not a region of the inventory. Did you mean "Noord"?',
        'scenario, commitments[1].areas: "1001" is not an area of the inventory. '
        'It has "01001": ids are text, and must match exactly.',
    ]
    assert validated(
        tmp_path, {}, switch_off=[{"technology": "ftth", "year": 2030, "regions": "each"}]
    ).findings.is_empty()
    assert "partition_by: needs regions" in errors_of(tmp_path, {}, partition_by="region")[0]
    assert "budget: leaves out 2030" in describe(validated(tmp_path, {}, budget={2027: 1}).findings)[0]


def test_rules_that_have_no_effect_get_a_warning(tmp_path):
    def warnings(**keys):
        files = {"old.csv": "area_id,2027,2030\nZ,adsl,ftth\n", "last.csv": "area_id,2027,2030\nA,adsl,ftth\n"}
        return describe(validated(tmp_path, files, **keys).findings)

    def switch_off(year):
        return warnings(switch_off=[{"areas": "A", "technology": "ftth", "year": year}])

    def freeze(year):
        return warnings(commitments=[{"areas": "A", "rule": "freeze", "year": year}])

    assert "switch_off[1]: falls after the plan's last year, 2032" in switch_off(2033)[0]
    assert "commitments[1]: has no effect" in freeze(2027)[0]
    for key, rule in [("switch_off", {"year": 2030}), ("commitments", {"rule": "bar"}), ("subsidies", {"amount": 5})]:
        (warning,) = warnings(**{key: [{"areas": "A", "technology": "ADSL", **rule}]})
        assert f"{key}[1]: has no effect: adsl is the first technology" in warning
    assert "old.csv, area_id: has none of the inventory's areas" in warnings(stability={"plan": "old.csv"})[0]
    assert switch_off(2032) == freeze(2028) == warnings(stability={"plan": "last.csv"}) == []


def test_bad_rows_are_set_aside_up_to_a_share_of_premises(tmp_path):
    files = {"areas.csv": HEADER + "A,900,adsl,900\nB,30,cable,900\nC,20,adsl,900\nC,40,adsl,900\n,10,adsl,900\n"}
    inputs = validated(tmp_path, files, validation={"set_aside": "10%"})
    assert inputs.inventory["area_id"].to_list() == ["A"]
    assert inputs.set_aside.schema == case.SET_ASIDE
    assert inputs.set_aside.drop("reason").rows() == [("B", 3, 30), ("C", 4, 20), ("C", 5, 40), (None, 6, 10)]
    assert '"cable"' in inputs.set_aside["reason"][0]
    assert "4 rows with 10% of the premises set aside" in inputs.findings["message"][0]
    assert "validation.set_aside allows 9.9%" in errors_of(tmp_path, files, validation={"set_aside": 0.099})[0]


def test_what_is_never_set_aside(tmp_path):
    unknown = {"areas.csv": HEADER + "A,900,adsl,900\nB,lots,adsl,900\n"}
    assert "50% of the premises" in errors_of(tmp_path, unknown, validation={"set_aside": 0.1})[0]
    ambiguous = {"areas.csv": AREAS + 'D,1,adsl,"1,250"\n'}
    assert "inventory.decimal" in errors_of(tmp_path, ambiguous, validation={"set_aside": 0.5})[0]


def test_a_bad_row_of_a_table_sets_its_area_aside_everywhere(tmp_path):
    files = TABLES | {"migrations.csv": TABLES["migrations.csv"].replace("900", "soon")}
    inputs = validated(tmp_path, files, validation={"set_aside": 0.4}, **GIVEN)
    assert inputs.set_aside.rows() == [("01", 2, 10, 'migrations.csv, row 2, capex: "soon" is not a number.')]
    assert (inputs.reach["area_id"].to_list(), inputs.migrations.height) == (["02", "03"], 0)


def test_a_teams_own_suite(tmp_path):
    gx = great_expectations()
    gx.get_context(mode="ephemeral")
    expect = gx.expectations
    suite = gx.ExpectationSuite(
        "ours",
        expectations=[
            expect.ExpectColumnValuesToBeBetween(
                column="premises", max_value=200, description="A cabinet has 200 ports"
            ),
            expect.ExpectColumnValuesToMatchRegex(column="Owner code", regex="^0", severity="warning"),
            expect.ExpectTableRowCountToBeBetween(min_value=3),
            expect.ExpectColumnValuesToNotBeNull(column="absent"),
        ],
    )
    files = {
        "areas.csv": HEADER.replace("\n", ",Owner code\n") + "A,100,adsl,900,01\nB,250,adsl,900,11\n",
        "ours.json": json.dumps(suite.to_json_dict()),
    }
    with pytest.raises(InvalidInputError) as caught:
        validated(tmp_path, files, validation={"suite": "ours.json"})
    assert caught.value.findings["severity"].to_list() == ["error"] * 3 + ["warning"]
    assert starts(
        describe(caught.value.findings),
        [
            'areas.csv: fails ours.json: expect_table_row_count_to_be_between {"min_value": 3}. It is "2".',
            "areas.csv, absent: ours.json cannot check",
            'areas.csv, row 3, premises: "250" fails ours.json: A cabinet has 200 ports.',
            "areas.csv, row 3, Owner code: fails ours.json",
        ],
    )
    kwargs = {"column": "premises", "max_value": {"$PARAMETER": "most"}}
    files["ours.json"] = json.dumps(
        {"expectations": [{"type": "expect_column_values_to_be_between", "kwargs": kwargs}]}
    )
    assert "ours.json: cannot be run" in errors_of(tmp_path, files, validation={"suite": "ours.json"})[0]
    files["ours.json"] = '{"expectations": [{"type": "expect_miracles"}]}'
    assert "expectation 1 is not valid" in errors_of(tmp_path, files, validation={"suite": "ours.json"})[0]


def test_plans_in_every_form(tmp_path):
    rows = [("01", 2027, "adsl"), ("01", 2030, "ftth"), ("NA", 2027, "vdsl"), ("NA", 2030, "vdsl")]
    expected, header = pl.DataFrame(rows, case.PLAN, orient="row"), ["area_id", "Technology", 2027, "2030"]
    sheets = {
        "Work orders": [["area_id", "year", "technology"], ["01", 2030, "ftth"]],
        "Plan": [header, ["01", "adsl", "adsl", "FttH"]],
        "Plan 2": [header, ["NA", "vdsl", "vdsl", "vdsl"]],
    }
    files = {
        "long.csv": expected.write_csv(separator=";"),
        "plan.xlsx": workbook(sheets),
        "out/runs/r1/plan.parquet": parquet(expected),
        "out/latest.json": '{"run_id": "r1", "run_dir": "/moved/away"}',
        "bad.csv": "area_id,2027,2030\nA,adsl,\nA,cable,ftth\n",
    }
    scenario = load_scenario(write_scenario(tmp_path, files))
    for name in ("long.csv", "plan.xlsx", "out/runs/r1", "out"):
        assert read_plan(Source(path=tmp_path / name), scenario).equals(expected)
    assert validated(tmp_path, {}, stability={"min_saving": 1, "plan": "out"}).previous_plan.equals(expected)
    with pytest.raises(InvalidInputError) as caught:
        read_plan(Source(path=tmp_path / "bad.csv"), scenario)
    assert caught.value.findings["row", "column"].rows() == [(2, "2030"), (3, "area_id"), (3, "2027")]
