import pytest
from support.asking import LATER, ask, say
from support.village import goals, write_village

BEST = 3000 + 19_000 * LATER


def test_gains_by_hand(tmp_path, capsys):
    scenario = write_village(tmp_path, goals=goals(0.15, 0.82), method="greedy", horizon="per-period")
    found = ask(capsys, "gain", scenario)
    assert found["optimised"]["cost"] == pytest.approx(BEST)
    assert found["per_period"]["gain"] == pytest.approx(1000 + 25_000 * LATER - BEST)
    assert [row["status"] for row in found["uniform"]] == ["infeasible", "optimal"]
    assert found["best_uniform"]["technology"] == "ftth"
    assert found["best_uniform"]["gain_share"] == pytest.approx(1 - BEST / (3000 + 48_000 * LATER))
    assert "Against planning per period, optimising saves EUR 2,508 (12.68%)." in say(capsys, "gain", scenario)


def test_a_contract_for_another_technology_does_not_rule_out_a_uniform_path(tmp_path, capsys):
    contract = {"rule": "build", "areas": ["A"], "technology": "ftth", "year": 2030}
    best = ask(capsys, "gain", write_village(tmp_path, commitments=[contract]))["best_uniform"]
    assert (best["technology"], best["gain"]) == ("vplus", pytest.approx(0))
    assert "other technologies: 1" in best["message"]


def test_shortfall_is_gained_in_points_and_then_in_money(tmp_path, capsys):
    text = say(capsys, "gain", write_village(tmp_path, objective="shortfall", goals=goals(0.15, 0.82)))
    assert "per period, optimising comes as close to the goals for EUR 2,508 less" in text
    text = say(capsys, "gain", write_village(tmp_path, objective="shortfall", goals=goals(0.15, 1.0)))
    assert "per period, optimising misses the goals by 2.00 points less" in text


def test_a_short_sighted_failure_is_an_answer_and_an_impossible_scenario_is_not(tmp_path, capsys):
    assert "Planning per period finds no plan." in say(capsys, "gain", write_village(tmp_path, goals=goals(0.15, 1.0)))
    assert "2,000 more" in say(capsys, "gain", write_village(tmp_path, budget={2027: 2000}), status=3)
