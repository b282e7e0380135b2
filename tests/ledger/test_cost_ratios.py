"""What is learned from builds with planted ratios, on frames alone."""

import numpy as np
import polars as pl
import pytest

from fibreplan.ledger.cost_checks import backtest, is_doubted, margin, telling_column
from fibreplan.ledger.cost_ratios import ANY_SPREAD, WHOLE_SPREAD, fit_ratios

PLANTED = {"rural": 1.25, "town": 0.9, "city": 1.05}
UNBIASED = dict.fromkeys(PLANTED, 1.0)


def work(rng, count, ratios, shares, noise=0.1):
    """Builds of very unequal size, of which those in cities are the largest."""
    zones = rng.choice(list(ratios), count, p=shares)
    size = np.select([zones == "city", zones == "town"], [8.0, 2.5], 1.0)
    estimate = 2e5 * size * rng.lognormal(0, 1.0, count)
    ratio = np.array([ratios[zone] for zone in zones]) * rng.lognormal(-(noise**2) / 2, noise, count)
    technology = rng.choice(["ftth", "ftth-95"], count)
    columns = {"technology": technology, "group": zones, "estimate": estimate, "actual": estimate * ratio}
    return pl.DataFrame(columns).with_columns(topology=pl.lit("fibre"))


def trial(seed, ratios, builds=300, rest=3000, noise=0.1):
    """The builds come mostly from towns, and the rest is mostly rural, as in a real programme."""
    rng = np.random.default_rng(seed)
    built = work(rng, builds, ratios, (0.45, 0.45, 0.1), noise)
    return built.filter(~is_doubted(built)), work(rng, rest, ratios, (0.85, 0.14, 0.01), noise)


def builds_of(*ratios, group="a", technology="ftth", topology="fibre"):
    rows = pl.DataFrame({"actual": [100.0 * ratio for ratio in ratios]})
    names = {"topology": topology, "technology": technology, "group": group}
    return rows.with_columns(estimate=100.0, **{name: pl.lit(value) for name, value in names.items()})


@pytest.mark.parametrize("seed", range(10))
def test_300_builds_forecast_the_rest_within_3_percent(seed):
    built, rest = trial(seed, PLANTED)
    assert fit_ratios(built).total(rest) == pytest.approx(rest["actual"].sum(), rel=0.03)


@pytest.mark.parametrize("seed", range(10))
def test_without_a_bias_the_total_moves_by_under_2_percent(seed):
    built, rest = trial(seed, UNBIASED)
    assert fit_ratios(built).total(rest) == pytest.approx(rest["estimate"].sum(), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("builds", "noise"), [(300, 0.1), (40, 0.2)])
def test_the_range_holds_in_about_four_trials_of_five(builds, noise):
    held = []
    for seed in range(100):
        built, rest = trial(seed, PLANTED, builds, 1000, noise)
        ratios = fit_ratios(built)
        held.append(
            abs(ratios.total(rest) - rest["actual"].sum()) <= margin(ratios, backtest(built, WHOLE_SPREAD), rest)
        )
    assert 0.7 <= np.mean(held) <= 0.9


def test_costs_that_drift_show_in_the_backtest_and_widen_the_range():
    built, rest = trial(0, UNBIASED)
    later = pl.int_range(pl.len()) >= 200
    drifted = built.with_columns(pl.col("actual") * pl.when(later).then(1.25).otherwise(1.0))
    steady, tested = backtest(built, WHOLE_SPREAD), backtest(drifted, WHOLE_SPREAD)
    assert (tested.builds, tested.error) == (100, pytest.approx(-0.2, abs=0.03))
    assert margin(fit_ratios(drifted), tested, rest) > 5 * margin(fit_ratios(built), steady, rest)


def test_the_column_that_costs_differ_by_is_found_and_none_is_made_up():
    rng = np.random.default_rng(0)
    for ratios, expected in ((PLANTED, "zone"), (UNBIASED, None)):
        built, _ = trial(0, ratios)
        others = {f"other {groups}": rng.integers(groups, size=built.height) for groups in (*range(1, 30), 1000)}
        assert telling_column(built, pl.DataFrame(others | {"zone": built["group"]})) == expected


def test_a_group_with_few_builds_is_drawn_toward_the_whole():
    many = [builds_of(*[1.0, 1.2, 1.4] * 20, group=group) for group in "abc"]
    ratios = fit_ratios(pl.concat([*many, builds_of(1.5, group="few")]))
    usual, few, unseen = (ratios.of(builds_of(1, group=group)).item() for group in ("a", "few", "unseen"))
    assert (usual, unseen) == pytest.approx((1.2, 1.2), abs=0.02)
    assert unseen < few < 1.3


def test_technologies_are_told_apart_and_a_new_one_follows_its_topology():
    wireless = builds_of(*[0.7, 0.8, 0.9] * 20, technology="fwa", topology="wireless")
    ratios = fit_ratios(pl.concat([builds_of(*[1.2, 1.3, 1.4] * 20), wireless]))
    asked = pl.concat([builds_of(1), wireless.head(1), builds_of(1, technology="fibre-only")])
    assert ratios.of(asked).to_list() == pytest.approx([1.3, 0.8, 1.3], abs=0.03)


def test_unless_they_are_planned_on_two_builds_give_their_own_rate():
    built = builds_of(1.2, 1.3).drop("group")
    assert fit_ratios(built, ANY_SPREAD).of(built)[0] == pytest.approx(1.25, abs=1e-4)
    assert 1.15 < fit_ratios(built).of(built)[0] < 1.245


@pytest.mark.parametrize("others", [0, 1, 2, 30])
@pytest.mark.parametrize("slip", [0, 0.001, 0.1, 10, 1000])
def test_a_slipped_digit_is_doubted_however_few_the_builds(others, slip):
    built = builds_of(1.25 * slip, *np.linspace(1.1, 1.4, others))
    assert is_doubted(built).to_list() == [True] + [False] * others


def test_one_odd_cost_is_doubted_but_a_pattern_and_a_dear_group_are_not():
    usual = np.linspace(0.9, 1.1, 30)
    assert is_doubted(builds_of(2.1, *usual)).sum() == 1
    assert not is_doubted(builds_of(2.1, 2.0, 2.3, *usual)).any()
    assert not is_doubted(pl.concat([builds_of(*usual), builds_of(3.4, 3.5, 3.6, group="alps")])).any()
