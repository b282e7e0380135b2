"""The starter, in whichever year it is written and however long it is left to run."""

from datetime import date

import pytest

import fibreplan
from fibreplan.starter import write_starter


@pytest.mark.parametrize(
    ("written", "planned", "open_years"),
    [
        (date(2031, 6, 30), date(2031, 6, 30), {2031, 2034, 2037}),
        (date(2040, 7, 1), date(2040, 7, 1), {2041, 2044, 2047}),
        (date(2031, 1, 1), date(2035, 1, 1), {2034, 2037}),
        (date(2031, 1, 1), date(2040, 1, 1), set()),
    ],
)
def test_it_plans_only_what_is_ahead_and_passes_its_own_gate(tmp_path, written, planned, open_years):
    scenario = write_starter(tmp_path, written)
    assert "\nas_of: today" in scenario.read_text()
    outputs = dict.fromkeys(("report", "xlsx", "geojson"), False)
    run = fibreplan.run(scenario, tmp_path / "runs", overrides={"as_of": planned, "outputs": outputs})
    assert set(run.table("migrations")["year"]) == open_years
    assert run.manifest["gap"] <= run.manifest["scenario"]["publish"]["max_gap"] == 0.01
    assert [warning[:22] for warning in run.manifest["warnings"]] == ["Every period has ended"] * (not open_years)
