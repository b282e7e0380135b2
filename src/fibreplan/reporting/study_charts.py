"""The charts of `compare` and `sweep`."""

from dataclasses import replace

import polars as pl

from fibreplan.reporting import plots
from fibreplan.reporting.palette import ALERT, INK, MUTED, SLATE, blend, technology_colours
from fibreplan.reporting.plots import Chart, Json, bars, hovering, labelled_axis, ranking, short, value_axis
from fibreplan.reporting.series import Mix, Series
from fibreplan.reporting.series_plots import draw
from fibreplan.reporting.units import money_unit
from fibreplan.results.stress import Stress
from fibreplan.results.studies import Comparison, Sweep
from fibreplan.text.figures import gap_percent, money

PALE = blend(SLATE, "#ffffff", 0.5)
CASES_NAMED = 14


def method_rankings(comparison: Comparison) -> list[Chart]:
    planned = comparison.methods.drop_nulls("objective")
    if planned.is_empty():
        return []
    labels, gaps, seconds = planned["label"].to_list(), planned["gap"].fill_null(0), planned["seconds"].fill_null(0)
    distances = [gap_percent(gap) for gap in gaps.round(12)]
    return [
        ranking(
            "Distance from the best bound", labels, (100 * gaps).to_list(), distances, value_axis("Per cent"), SLATE
        ),
        ranking(
            "Time to solve",
            labels,
            seconds.to_list(),
            [f"{time:.2f} s" for time in seconds],
            value_axis("Seconds"),
            SLATE,
        ),
    ]


def spending_by_method(comparison: Comparison) -> Chart | None:
    """The paper's Figure 3, for every method: earlier periods are darker."""
    spending, years = comparison.spending, comparison.years
    if spending.is_empty():
        return None
    totals = spending.group_by("label", maintain_order=True).agg(pl.col("capex").sum())
    size, unit = money_unit(totals["capex"], comparison.currency)
    legend = {
        str(year): blend("#33465c", "#d3dae2", period / max(len(years) - 1, 1)) for period, year in enumerate(years)
    }
    traces = []
    for year in years:
        rows = spending.filter(year=year)
        amounts = (rows["capex"] / size).to_list()
        tips = (
            f"{label}, {year}: {money(capex, comparison.currency)}"
            for label, capex in rows.select("label", "capex").rows()
        )
        traces.append(bars(amounts, legend[str(year)], tips, list(map(short, amounts))))
    levels = (totals["capex"] / size).to_list()
    traces.append(plots.totals_above(levels, list(map(short, levels))))
    axis = value_axis(unit, range=[0, 1.1 * max(levels) or 1])
    layout = {"barmode": "stack", "xaxis": labelled_axis(totals["label"].to_list()), "yaxis": axis}
    return Chart("CapEx by period", traces, layout, "Not discounted.", 320, legend)


def mix_by_method(comparison: Comparison) -> list[Chart]:
    colours = technology_colours(comparison.technologies)
    years = [str(year) for year in comparison.years]
    charts = []
    for (label,), mix in comparison.mix.sort("year", maintain_order=True).group_by("label", maintain_order=True):
        every = [Series(name, mix.filter(technology=name)["premises"], colour) for name, colour in colours.items()]
        in_use = [part for part in every if part.values.sum()]
        charts.append(replace(draw(Mix(str(label), years, in_use)), height=230))
    return charts


def case_charts(sweep: Sweep) -> list[Chart]:
    planned = sweep.cases.drop_nulls("cost")
    if planned.is_empty():
        return []
    size, unit = money_unit(planned["cost"], sweep.currency)
    if planned["incremental_npv"].count():
        by_case = _by_case("Gain over building nothing, by case", planned, "incremental_npv", sweep)
    else:
        by_case = _by_case("Total cost by case", planned, "cost", sweep)
    # With one case in the same money there is no frontier to draw.
    covered = planned.drop_nulls("coverage")
    return [by_case, _frontier(covered, size, unit)] if covered["on_frontier"].count() > 1 else [by_case]


def _by_case(title: str, cases: pl.DataFrame, key: str, sweep: Sweep) -> Chart:
    in_points = key == "regret" and sweep.objective == "shortfall"
    size, unit = (0.01, "Points of coverage") if in_points else money_unit(cases[key], sweep.currency)
    amounts = (cases[key] / size).to_list()
    colours = [INK if label == sweep.cases["label"][0] else SLATE for label in cases["label"]]
    return ranking(title, cases["label"].to_list(), amounts, list(map(short, amounts)), value_axis(unit), colours)


def sensitivity_chart(stress: Stress) -> Chart | None:
    cases = stress.sensitivities.head(CASES_NAMED)
    if cases.is_empty():
        return None
    size, unit = money_unit(cases["change"].abs(), stress.currency)
    changes = (cases["change"] / size).to_list()
    colours = [ALERT if (change < 0) == stress.has_gain else SLATE for change in changes]
    figures = [f"{'+' * (change > 0)}{short(change)}" for change in changes]
    title = f"Change in the {stress.figure}, from the largest down"
    chart = ranking(title, cases["label"].to_list(), changes, figures, value_axis(f"{unit}, discounted"), colours)
    return replace(
        chart, legend={word: colour for word, colour in (("Worse", ALERT), ("Better", SLATE)) if colour in colours}
    )


def regret_chart(sweep: Sweep) -> Chart | None:
    cases = sweep.cases.filter(pl.col("regret") > 0).sort("regret", descending=True, maintain_order=True)
    return _by_case("What the orders lose, by case", cases.head(CASES_NAMED), "regret", sweep) if cases.height else None


def _frontier(cases: pl.DataFrame, size: float, unit: str) -> Chart:
    """Only the frontier's cases are named on the chart, each place once."""
    cases = cases.with_columns(pl.col("cost") / size, pl.col("on_frontier").fill_null(False))

    def points(rows: pl.DataFrame) -> Json:
        tips = (
            f"{label}: {short(cost)} {unit} for {share:.1%}"
            for label, cost, share in rows.select("label", "cost", "coverage").rows()
        )
        return {"type": "scatter", "x": rows["coverage"].to_list(), "y": rows["cost"].to_list(), **hovering(tips)}

    best = cases.filter("on_frontier").sort("coverage", maintain_order=True)
    span = best.select(pl.col("coverage").max() - pl.col("coverage").min()).item() or 1
    apart = best.select((pl.col("coverage") / span * CASES_NAMED).round().is_first_distinct()).to_series()
    names = [plots.label_text(label, 22) if named else "" for label, named in zip(best["label"], apart, strict=True)]
    line = {"mode": "lines+markers+text", "line": {"color": INK}, "marker": {"size": 9}, "cliponaxis": False}
    line |= {"text": names, "textposition": "top left", "textfont": {"size": 11.5, "color": MUTED}}
    others = cases.filter(~pl.col("on_frontier"))
    traces = [points(others) | {"mode": "markers", "marker": {"size": 9, "color": PALE}}, points(best) | line]
    across = value_axis("Coverage: the mean share over goals and years", tickformat=".1~%", zeroline=False)
    least, most = cases.select(least=pl.col("coverage").min(), most=pl.col("coverage").max()).row(0)
    across["range"] = [least - 0.3 * (most - least) - 0.002, most + 0.06 * (most - least) + 0.002]  # room for names
    layout = {"xaxis": across, "yaxis": value_axis(f"Total cost, {unit}", zeroline=False)}
    legend = {"Frontier": "line"} | ({"Beaten, or valued in another way": PALE} if others.height else {})
    return Chart("Cost against coverage", traces, layout, height=360, legend=legend)


def coverage_by_case(sweep: Sweep) -> list[Chart]:
    charts = []
    for (goal,), rows in sweep.coverage.group_by("goal", maintain_order=True):
        last = rows.filter(pl.col("year") == pl.col("year").max())
        shares, axis = (
            last["share"].to_list(),
            value_axis("Share of premises", tickformat=".0%", tickvals=[0, 0.5, 1], range=[0, 1.35]),
        )
        title = f"{goal} in {last['year'][0]}"
        charts.append(
            ranking(title, last["label"].to_list(), shares, [f"{share:.1%}" for share in shares], axis, SLATE)
        )
    return charts


def agreement_chart(sweep: Sweep) -> Chart | None:
    """The first period's CapEx, by how many cases agree with each build."""
    builds, colours = sweep.first_moves.filter(year=sweep.order_year), technology_colours(sweep.technologies)
    if builds.is_empty():
        return None
    agreement = pl.col("agreement")
    bands = {
        "Every case": agreement == 1,
        "Three in four or more": agreement.is_between(0.75, 1, "left"),
        "Half or more": agreement.is_between(0.5, 0.75, "left"),
        "Under half": agreement < 0.5,
    }
    size, unit = money_unit([float(builds["capex"].sum())], sweep.currency)
    sums = [(pl.col("capex").filter(within).sum() / size).alias(band) for band, within in bands.items()]
    legend = {name: colour for name, colour in colours.items() if name in builds["technology"]}
    traces = []
    for name in reversed(legend):
        amounts = builds.filter(technology=name).select(sums).row(0)
        traces.append(bars(amounts, colours[name], (f"{name}: {short(amount)} {unit}" for amount in amounts)))
    levels = builds.select(sums).row(0)
    traces.append(plots.totals_above(levels, list(map(short, levels))))
    axis = value_axis(f"CapEx, {unit}", range=[0, 1.12 * max(levels) or 1])
    layout = {"barmode": "stack", "xaxis": labelled_axis(list(bands)), "yaxis": axis}
    return Chart(
        f"The builds of {sweep.order_year}, by how many cases make the same first move", traces, layout, legend=legend
    )
