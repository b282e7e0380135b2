import re
from pathlib import Path

import fsspec
import pytest
from pydantic import ValidationError

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.scenario.load import load_scenario, revise
from fibreplan.scenario.operations import Outputs, Publish
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source, Tables, Validation

START = "inventory: areas.csv\nyears: [2027, 2030]\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "plan.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "plan.yaml", overrides)

    return load


def refusal(load, text, **overrides):
    with pytest.raises(InputError) as caught:
        load(text, **overrides)
    return str(caught.value)


def test_paths_start_at_the_scenario_and_the_name_is_its_stem(load, tmp_path):
    scenario = load(START + "tables: {reach: 'in\\reach.csv'}\nvalidation: {suite: ours.json}\ngoals:\n")
    assert scenario.name == "plan"
    assert scenario.inventory.path == str(tmp_path / "areas.csv")
    assert scenario.tables.reach.path == str(tmp_path / "in" / "reach.csv")
    assert scenario.validation.suite == str(tmp_path / "ours.json")
    assert Scenario.model_validate(scenario.model_dump(mode="json")) == scenario
    with pytest.raises(ValidationError, match="frozen"):
        scenario.name = "other"


def test_a_scenario_at_a_url_keeps_its_paths_there():
    fsspec.filesystem("memory").pipe("/team/plans/night.yaml", b"inventory: ../areas.csv\nyears: 2027\n")
    scenario = load_scenario("memory://team/plans/night.yaml")
    assert (scenario.name, scenario.years) == ("night", (2027,))
    assert scenario.inventory.path == "memory://team/areas.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(load, encoding):
    assert load((START + "name: Réseau côtier\n").replace("\n", "\r\n"), encoding).name == "Réseau côtier"


def test_yaml_traps_keep_their_plain_meaning(load):
    scenario = load(
        START
        + """name: 2027
discount_rate: 4,5 %
include_opex: no
budget: {"2027": 5e6, 2030: 5_000_000}
capacity:
  2027: 1,200,000
  2030: 010
goals:
  - {within_m: 400, share: {'2030': 57%}, regions: [NO, on, 010, 1:30]}
commitments:
  - {rule: bar, technology: FttH, areas: [01001, 1E5, 2A004, NA, 1_0, 1.10, 2027-01-01]}
"""
    )
    assert (scenario.name, scenario.discount_rate, scenario.include_opex) == ("2027", 0.045, False)
    assert scenario.budget == {2027: 5_000_000, 2030: 5_000_000}
    assert scenario.capacity == {2027: 1_200_000, 2030: 10}
    assert scenario.goals[0].share == {2030: 0.57}
    assert scenario.goals[0].regions == ("NO", "on", "010", "1:30")
    assert scenario.commitments[0].areas == ("01001", "1E5", "2A004", "NA", "1_0", "1.10", "2027-01-01")
    assert scenario.commitments[0].technology == "ftth"


def test_no_break_spaces_from_a_web_page(load):
    assert load(START + "budget:\n\u00a0\u00a02027:\u00a05\u00a0000\n").budget == {2027: 5000}


def test_anchors_and_merges(load):
    scenario = load(START + "goals:\n- &a {within_m: 400, share: {2030: 0.5}}\n- {<<: *a, within_m: 200}\n")
    assert [(goal.within_m, goal.share) for goal in scenario.goals] == [(400, {2030: 0.5}), (200, {2030: 0.5})]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("discount_rat: 0.1", 'plan.yaml, line 3, discount_rat: is not a known key. Did you mean "discount_rate"?'),
        ("goals:\n- within_m: 1\n  shares: {}", 'line 5, goals[1].shares: is not a known key. Did you mean "share"?'),
        ("goals:\n- within_m: 1", "line 4, goals[1].share: is missing."),
        ("sheet: Areas", "Does it belong under inventory?"),
        (
            "goals: [{within_m: 1, share: {2030: 60}}]",
            "share.2030: a share runs from 0 to 1. For 60%, write 60% or 0.6",
        ),
        ("goals: [{within_m: 1, share: {2030: 0,6}}]", "a comma starts a new entry"),
        ("budget: {2027: 5,000,000}", "a comma starts a new entry"),
        ("budget:\n  2027: 5,000", 'line 4, budget.2027: must be a number, but is "5,000". Write it'),
        ("budget: {2027: 500.000}", '"500.000" could be 500 or 500000'),
        ("budget: {2027: -1}", "must be at least 0"),
        ("budget: {2027: .inf}", "must be a number"),
        ("budget: {2027: nan}", "must be a finite number"),
        ("budget: {2027: }", "must be a number, but is empty"),
        ("budget: 5e6", "must be a mapping"),
        ("budget:\n  2028: 1", "line 4, budget.2028: 2028 is not one of the years (2027, 2030)"),
        ("budget: {2027: 1, '2027': 2}", 'the key "2027" is repeated'),
        ("years: [2027]", 'line 3: the key "years" is repeated from line 2'),
        ("method: exakt", 'Did you mean "exact"?'),
        ("horizon: soon", "must be full or per-period or a whole number"),
        ("technologies: [{name: a, rates: {1.5: 3}}]", '"1.5" is not a length in whole metres'),
        ("objective: npv", "npv needs income"),
        ("technologies: [{name: G.fast}, {name: gfast}]", '"gfast" repeats "G.fast"'),
        ("switch_off: [{technology: fth, year: 2030, areas: [A]}]", 'Did you mean "ftth"?'),
        ("tables: {reach: {path: r.csv, columns: {Code: area_id}}}", "Write ours: theirs."),
        ("tables: {reach: {path: r.csv, encoding: ansi-ish}}", "is not a known encoding"),
        ("tables: {opex: {path: r.csv, defaults: {opex: lots}}}", '"lots" is not a number'),
        ("goals:\n\t- a", "Indent with spaces"),
        ("goals: [a, b\nname: x", "is not valid YAML"),
        ("---\nname: x", "a second document"),
        ("name: !!python/name:os.getcwd", "is not allowed"),
        ("goals: &a [*a]", "no finished &a"),
        ("[a]: 1", "a key must be a name or a year"),
    ],
)
def test_refusals_name_the_place_and_the_fix(load, text, expected):
    assert expected in refusal(load, START + text + "\n")


def test_every_wrong_key_is_reported_at_once(load):
    lines = refusal(load, "years: [2027, soon]\nobjektive: cost\ngap: 2\n").splitlines()
    assert sorted(re.search(r", ([\w\[\]]+):", line)[1] for line in lines) == [
        "gap",
        "inventory",
        "objektive",
        "years[2]",
    ]


@pytest.mark.parametrize("text", ["", "# nothing\n", "- a\n", "area_id,premises\nA,1\n"])
def test_other_files_are_not_scenarios(load, text):
    assert "is not a scenario" in refusal(load, text)


def test_overrides(load):
    scenario = load(START + "gap: 0.5\n", gap="0.01%", horizon="2", time_limit="30")
    assert (scenario.gap, scenario.horizon, scenario.time_limit) == (0.0001, 2, 30)
    assert refusal(load, START + "gap: 0.5\n", gap=True) == "Override of plan.yaml, gap: must be a number."
    assert revise(scenario, {"budget": {2027: 5}}) == scenario.model_copy(update={"budget": {2027: 5}})
    with pytest.raises(InputError, match="years: must rise"):
        revise(scenario, {"years": [2030, 2027]})


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (
            "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
            "aliases are written",
        ),
        ("a: &a x\nb: [" + "*a, " * (limits.YAML_ALIASES + 1) + "]", "10,000 aliases"),
        ("a: " + "[" * 100_000, "levels of nesting"),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)), "levels of nesting"),
        ("#" * (limits.SCENARIO_BYTES + 1), "5,000,000 bytes"),
        (f"inventory: a\nyears: {list(range(2000, 2051))}", "limit of 50"),
        (START + f"technologies: {[{'name': f't{n}'} for n in range(21)]}", "limit of 20"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(load, text, limit):
    assert limit in refusal(load, text)


def test_the_reference_has_every_key():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "scenario.md").read_text(encoding="utf-8")
    keys = [key for section in (Scenario, Source, Tables, Validation, Outputs, Publish) for key in section.model_fields]
    assert [key for key in keys if f"`{key}`" not in page] == []


def test_stability_may_be_written_as_a_switch(load):
    assert load(START + "stability: true").stability == load(START + "stability: {}").stability is not None
    assert load(START + "stability: off").stability is None
