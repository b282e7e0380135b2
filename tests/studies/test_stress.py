"""The unchanged plan, its break-even and the verdict on orders, for two areas that can be valued by hand.

Each has 100 premises. Copper earns 40 x 10 a year and fibre 60 x 20, so fibre gains 800.
It costs 500 in A and 700 in B.
"""

import html
from pathlib import Path

import pytest
import yaml
from support.village import QUIET

import fibreplan
from fibreplan.cli import main


@pytest.fixture
def sweep(tmp_path):
    (tmp_path / "areas.csv").write_text("area_id,premises,technology\nA,100,copper\nB,100,copper\n")
    reach = [
        f"{area},{line}" for area in "AB" for line in ("copper,2,100", "copper,1000,0", "glass,2,100", "glass,1000,100")
    ]
    (tmp_path / "reach.csv").write_text("\n".join(["area_id,technology,min_mbps,premises", *reach]))
    (tmp_path / "moves.csv").write_text(
        "area_id,from_technology,to_technology,capex\nA,copper,glass,500\nB,copper,glass,700"
    )

    def run(keys=None, **varied):
        scenario = {
            "inventory": "areas.csv",
            "years": [2027],
            "objective": "npv",
            "discount_rate": 0,
            "technologies": [{"name": "copper"}, {"name": "glass"}],
            "tables": {"reach": "reach.csv", "migrations": "moves.csv"},
            "revenue": [
                {"min_mbps": 2, "take_up": 0.4, "per_year": 10},
                {"min_mbps": 1000, "take_up": 0.6, "per_year": 20},
            ],
            "outputs": QUIET | {"report": True},
        }
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario | (keys or {})))
        return fibreplan.sweep(tmp_path / "s.yaml", tmp_path / "out", **varied)

    return run


def page_of(found):
    return html.unescape(Path(found.folder, "report.html").read_text()).partition('id="catalogue"')[0]


def test_the_unchanged_plan_takes_the_whole_shock_and_breaks_even_where_a_hand_calculation_does(sweep):
    found = sweep(prices=1.2, take_up=0.8, take_up_of=1000)
    assert found.cases["capex"].to_list() == pytest.approx([1200, 600, 500])  # planned again, B is dropped
    assert found.unchanged["capex"].to_list() == pytest.approx([1200, 1440, 1200])
    assert found.unchanged["incremental_npv"].to_list() == pytest.approx([400, 160, -80])
    assert found.stress.sensitivities["label"].to_list() == ["take-up at 1000 Mb/s -20%", "prices +20%"]
    assert dict(found.break_even["assumption", "factor"].rows()) == pytest.approx(
        {
            "take-up at 1000 Mb/s": 2000 / 2400,
            "take-up in every tier": 1200 / 1600,
            "prices": 1600 / 1200,
            "revenue": 1200 / 1600,
        }
    )
    assert not found.warnings
    assert all("-16.7%" in text for text in (found.text(), page_of(found)))


def test_moving_every_tier_says_that_todays_customers_move_too(sweep):
    found = sweep(take_up=0.8)
    assert found.unchanged["incremental_npv"][1] == pytest.approx(80)
    assert "--take-up-of 1000" in found.warnings[0]


def test_orders_that_break_the_budget_of_a_case_without_a_plan_are_not_safe(sweep):
    keys = {"goals": [{"min_mbps": 1000, "share": {2027: 1}}], "budget": {2027: 1300}}
    found = sweep(keys, budget=[0.5, 1.2])
    assert found.cases["regret_status"].to_list() == ["none", "breaks_limits", "none"]
    assert "1,200.00 EUR against 650.00" in found.cases["regret_message"][1]
    assert "in any case" not in found.text() and not found.first_moves["safe_to_order"].any()
    section = page_of(found).partition("<h2>What is safe to order")[2]
    assert "withheld" in section and '"budget -50%"' in section and "Safe to order" not in section


def test_a_later_years_orders_can_be_judged(sweep):
    keys = {"years": [2027, 2028], "budget": {2027: 500, 2028: 700}}
    found = sweep(keys, prices=0.9, order_year=2028)
    assert found.first_moves.filter("holds", "to_order")["area_id", "year"].rows() == [("B", 2028)]
    assert "Placing the 1 order of 2028" in found.text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--take-up", "0.8", "--take-up-of", "100"], "the tiers start at 2, 1000 Mb/s"),
        (["--take-up-of", "1000"], "no `take_up` factors"),
        (["--order-year", "2029"], "begin in 2027"),
    ],
)
def test_a_wrong_tier_or_year_is_refused(sweep, tmp_path, capsys, flags, message):
    with pytest.raises(fibreplan.InputError):
        sweep(order_year=2030)
    assert main(["sweep", str(tmp_path / "s.yaml"), "--out", str(tmp_path / "out"), "--direct", *flags]) == 2
    assert message in capsys.readouterr().err
