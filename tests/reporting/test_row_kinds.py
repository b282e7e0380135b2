"""What a price is for is data, in new runs and in those of earlier releases."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.village import goals, plan_village

import fibreplan
from fibreplan.reporting.charts import price_charts

ADDED = ["rule", "within_m", "min_mbps", "currency", "by"]
LIMITS = {
    "budget": {2027: 1e6, 2030: 1e6},
    "total_budget": 2e6,
    "capacity": {2027: 100},
    "crew_change": {"max_growth": 1.0, "max_shrink": 1.0, "step": 100},
}
SHORT_OF_MONEY = {"objective": "shortfall", "goals": goals(1.0, 0.0), "budget": {2027: 5000}}


def test_each_row_has_the_kind_of_its_rule(tmp_path):
    prices = plan_village(tmp_path, **LIMITS).table("prices")
    assert prices.select("row", *ADDED).drop("by").rows() == [
        ("goal within 400 m in 2027", "goal", 400, None, "EUR"),
        ("goal within 400 m in 2030", "goal", 400, None, "EUR"),
        ("budget in 2027", "budget", None, None, "EUR"),
        ("budget in 2030", "budget", None, None, "EUR"),
        ("total budget", "total_budget", None, None, "EUR"),
        ("capacity in 2027", "capacity", None, None, "EUR"),
        ("crew growth in 2030", "crew_growth", None, None, "EUR"),
        ("crew shrinkage in 2030", "crew_shrinkage", None, None, "EUR"),
    ]


@pytest.mark.parametrize("keys", [LIMITS, LIMITS | {"carry_over": True}, SHORT_OF_MONEY, {"goals": []}])
def test_prices_stored_without_the_kinds_get_them_when_read(tmp_path, keys):
    run = plan_village(tmp_path, **keys)
    prices = run.table("prices")
    prices.drop(ADDED).write_parquet(f"{run.run_dir}/prices.parquet")
    assert_frame_equal(fibreplan.open_run(run.run_dir).table("prices"), prices)


def test_a_chart_labels_a_row_by_its_kind_whatever_its_name(tmp_path):
    run = plan_village(tmp_path, **LIMITS)
    prices = run.table("prices").filter(kind="budget").with_columns(price=1.0, row=pl.lit("goal of the board"))
    (chart,) = price_charts(replace(run, _frames={"prices": prices}))
    assert chart.layout["yaxis"]["ticktext"] == ["Budget, 2027", "Budget, 2030", "goal of the board"]
