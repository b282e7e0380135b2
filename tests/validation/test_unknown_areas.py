"""A national list beside a regional inventory."""

from support.input_files import errors_of, validated

LIST = "area_id,date\nA,2028-03-01\nX7,to be announced\nC,2030-06-30\nX7,2029-01-01\n"
SKIP = {"switch_off": {"path": "closures.csv", "unknown_areas": "skip"}}


def test_other_areas_are_refused_until_they_are_skipped_with_their_faults(tmp_path):
    errors = errors_of(tmp_path, {"closures.csv": LIST}, tables={"switch_off": "closures.csv"})
    assert "set tables.switch_off.unknown_areas to skip" in errors[-1]
    inputs = validated(tmp_path, {"closures.csv": LIST}, tables=SKIP)
    assert inputs.switch_off.select("area_id", "year").rows() == [("A", 2028), ("C", 2030)]
    assert inputs.findings["message"].str.starts_with("Left out: 2 rows").sum() == 1


def test_skipping_hides_no_misspelt_id_and_no_wrong_list(tmp_path):
    (error,) = errors_of(tmp_path, {"closures.csv": LIST.replace("C,", "c,")}, tables=SKIP)
    assert '"c" is not an area of the inventory. It has "C"' in error
    (error,) = errors_of(tmp_path, {"closures.csv": "area_id,year\nX7,2029\n"}, tables=SKIP)
    assert "has none of the inventory's areas" in error
