import shutil
from itertools import combinations_with_replacement

import numpy as np
import pytest
from support.asking import LATER, ask, say
from support.half_fibred import half_fibred_run
from support.village import goals, plan_village

from fibreplan.studies.explain import BEST_PATHS, _best_paths


def test_alternatives_by_hand_from_the_run_alone(tmp_path, capsys):
    plan_village(tmp_path)
    shutil.rmtree(tmp_path / "in")
    found = ask(capsys, "explain", tmp_path / "out", "D")
    # Areas B and C are the marginal ones: they set what a premises reached is worth in 2027 and in 2030.
    early, late = 3000 / 140 * (1 - LATER), 6000 / 210 * LATER
    assert {option["path"]: option["extra"] for option in found["options"]} == pytest.approx(
        {
            "stay on adsl": 0,
            "adsl > vplus 2030": 10_000 * LATER - 280 * late,
            "adsl > vplus 2027": 10_000 - 280 * (early + late),
            "adsl > ftth 2030": 30_000 * LATER - 360 * late,
            "adsl > ftth 2027": 30_000 - 360 * (early + late),
        },
        rel=1e-4,
    )
    assert [option["chosen"] for option in found["options"]] == [True, False, False, False, False]
    assert "adsl > vplus 2030, would cost the whole plan about EUR 1,500 more" in found["reason"]
    assert found["card"]["Why not sooner"] == (
        "Building vplus in 2030 would cost the whole plan about EUR 1,500, discounted. "
        "No budget or crew limit is the cause: it would not pay."
    )
    assert "just as good" in say(capsys, "explain", tmp_path / "out", " c ")


def test_under_shortfall_paths_are_valued_in_points(tmp_path, capsys):
    run = plan_village(tmp_path, objective="shortfall", goals=goals(1.0, 0.0), budget={2027: 5000})
    found = ask(capsys, "explain", run.run_dir, "A")
    staying = next(option for option in found["options"] if option["path"] == "stay on adsl")
    # Area A's 7 points are lost, and its 1,000 buys a sixth of C's 21.
    assert (found["unit"], staying["extra"]) == ("points of shortfall", pytest.approx(7 - 3.5, rel=1e-4))


def test_rules_are_named(tmp_path, capsys):
    rules = {
        "commitments": [{"rule": "bar", "areas": ["D"], "technology": "ftth"}],
        "switch_off": [{"areas": ["D"], "technology": "vplus", "year": 2027}],
    }
    text = say(capsys, "explain", plan_village(tmp_path, **rules).run_dir, "D")
    assert "No other path" in text and "obliges it to build" in text and "ftth (a commitment" in text


def test_an_unknown_area_gets_a_suggestion(tmp_path, capsys):
    run = plan_village(tmp_path, {"01001": 100, "2A004": 200}, goals=[])
    assert ask(capsys, "explain", run.run_dir, "01001")["options"][0]["path"] == "stay on adsl"
    assert "Did you mean 01001?" in say(capsys, "explain", run.run_dir, "1001", status=2)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_paths_are_those_of_brute_force(seed):
    arcs = np.where(np.triu(np.ones((5, 5))), np.random.default_rng(seed).normal(size=(4, 5, 5)), np.inf)
    every = combinations_with_replacement(range(1, 5), 4)
    ranked = sorted(every, key=lambda path: arcs[range(4), (1, *path[:-1]), path].sum())
    assert _best_paths(arcs, 1)[:BEST_PATHS] == ranked[:BEST_PATHS]


def test_an_area_is_told_in_plain_words(capsys):
    run = half_fibred_run()
    capex = run.table("migrations").filter(area_id="10054")["capex"].item()
    card = ask(capsys, "explain", run.run_dir, "st oeuf l’eglise")["card"]
    assert card["The plan"] == "It gets cabinets (vdsl) in 2028. Its copper is still open in 2029."
    text = say(capsys, "explain", run.run_dir, "Hameau")
    for sentence in (
        "Today: Of its 300 premises, 0 can get fibre (0%).",
        "Fibre comes to 285 premises in 2028, and then passes 95% of all. Wireless comes to 15 premises in 2028.",
        f"The upgrade costs EUR {capex:,.0f}, or EUR {capex / 300:,.0f} a premises, not discounted.",
        "That ranks 2 of 2 in region 11, from the cheapest.",
        "The scenario's rules do not allow starting in 2027.",
        "Neighbours: Bourg: closure 2029; Ste-Anne: fibre 2027 → closure 2029; Saint-Œuf-l'Église: cabinets",
    ):
        assert sentence in text
