"""The charts of the business case."""

from collections.abc import Callable

import numpy as np
import polars as pl

from fibreplan.reporting import plots
from fibreplan.reporting.business import closures_by_year, to_pass
from fibreplan.reporting.palette import INK, NEWEST, SLATE, blend
from fibreplan.reporting.plots import Chart, Json, bars, short, totals_above, value_axis, year_axis
from fibreplan.reporting.series import coverage_of
from fibreplan.reporting.series_plots import draw
from fibreplan.reporting.units import money_unit
from fibreplan.reporting.views import currency, has_gain, national_coverage
from fibreplan.results.run import Run
from fibreplan.scenario.business import CLOSED
from fibreplan.text.figures import money

EARNED, GRANTED, PALE = "#8fb8ad", "#d9a441", blend(SLATE, "#ffffff", 0.5)
SLICES = 100
YEARS_AT_REST = 2


def gain_chart(run: Run) -> Chart | None:
    if not (has_gain(run) and run.facts.totals.areas_upgraded):
        return None
    gain = run.table("cash_flow")["gain"]
    flows = {"Ahead that year": (gain.clip(lower_bound=0), EARNED), "Behind": (gain.clip(upper_bound=0), SLATE)}
    note = "The bars are not discounted. The line is, and is added up. Payback is when it stays above zero."
    return _money_by_year(run, "The plan against building nothing", flows, note, with_gain=True)


def cash_flow_chart(run: Run) -> Chart | None:
    if not run.facts.totals.revenue:
        return None
    cash = run.table("cash_flow").fill_null(0)
    flows = {
        "Revenue": (cash["revenue"], EARNED),
        "Subsidies": (cash["subsidy"], "#d9c9a3"),
        "OpEx": (-cash["opex"], PALE),
        "CapEx": (-cash["capex"], SLATE),
        "Connections": (-cash["connections"], NEWEST),
        "Renewal": (-cash["renewal"], INK),
    }
    note = "The gain is against building nothing, discounted and added up. Payback is when it stays above zero."
    if has_gain(run):
        note = "For the whole network, with today's customers. Not discounted."
    return _money_by_year(run, "Money in and out by year", flows, note, with_gain=not has_gain(run))


def _money_by_year(run: Run, title: str, flows: dict[str, tuple[pl.Series, str]], note: str, with_gain: bool) -> Chart:
    cash, flows = run.table("cash_flow"), {name: flow for name, flow in flows.items() if (flow[0] != 0).any()}
    gain = cash["cumulative_discounted_gain"]
    drawn = [*(amount for amounts, _ in flows.values() for amount in amounts), *(gain if with_gain else ())]
    size, unit = money_unit(drawn, currency(run))

    def tips(name: str, amounts: pl.Series) -> list[str]:
        return _tips(name, cash["year"], amounts, lambda amount: money(amount, currency(run)))

    traces = [bars((values / size).to_list(), colour, tips(name, values)) for name, (values, colour) in flows.items()]
    legend = {name: colour for name, (_, colour) in flows.items()}
    if with_gain:
        traces.append(_line(gain / size, tips("Gain so far", gain)))
        legend["Gain so far"] = "line"
    layout = {"barmode": "relative", "xaxis": year_axis(cash["year"].to_list()), "yaxis": value_axis(unit)}
    return Chart(title, traces, layout, note, 300, legend)


def _tips(name: str, years: pl.Series, values: pl.Series, spelt: Callable[[float], str]) -> list[str]:
    return [f"{name}, {year}: {spelt(value)}" for year, value in zip(years, values, strict=True)]


def _line(values: pl.Series, tips: list[str]) -> Json:
    look = {"mode": "lines+markers", "line": {"color": INK, "width": 2.5}, "marker": {"size": 4}}
    return {"type": "scatter", "y": values.to_list(), **look, **plots.hovering(tips)}


def take_up_chart(run: Run) -> Chart | None:
    """Up to a little after the last year in which either changes."""
    cash, counts = run.table("cash_flow"), pl.col("premises_passed", "premises_connected")
    if not (cash["premises_connected"].count() and (cash["premises_passed"] > 0).any()):
        return None
    changing = cash.filter(pl.any_horizontal(counts.diff().abs().fill_null(1) >= 0.5))["year"][-1]
    cash = cash.filter(pl.col("year") <= max(changing + YEARS_AT_REST, run.table("mix")["year"].sort()[-1]))
    everyone, legend = run.facts.premises, {"Passed": blend(NEWEST, "#ffffff", 0.7), "Connected": NEWEST}
    traces = []
    for name, colour in legend.items():
        premises = cash[f"premises_{name.lower()}"]
        tips = _tips(name, cash["year"], premises, lambda count: f"{count:,.0f} premises, {count / everyone:.1%}")
        traces.append(bars((premises / everyone).to_list(), colour, tips))
    year, passed, connected = cash.select("year", counts).row(-1)
    note = f"By {year}, {passed:,.0f} premises can get fibre and {connected:,.0f} take it."
    layout = {"barmode": "overlay", "xaxis": year_axis(cash["year"].to_list()), "yaxis": plots.share_axis()}
    return Chart("Premises passed and connected by fibre", traces, layout, note, 300, legend)


def cost_curve(run: Run) -> Chart | None:
    """The premises that lack fibre in a hundred equal slices, each at its mean cost."""
    areas, unit = to_pass(run), currency(run)
    if areas.is_empty():
        return None
    premises = np.append(0, areas["premises_to_pass"].cum_sum())
    edges, width = np.linspace(0, premises[-1], SLICES + 1, retstep=True)

    def per_premises(amounts: pl.Series) -> list[float]:
        return (np.diff(np.interp(edges, premises, np.append(0, amounts.cum_sum()))) / width).tolist()

    costs, gaps = per_premises(areas["capex"]), per_premises(areas["viability_gap"])
    # A gap can pass the CapEx, where fibre also loses money as it runs. The bar shows the CapEx.
    grants = np.minimum(gaps, costs)
    tips = [
        f"From {place}% to {place + 1}%: {money(cost, unit)} a premises, with a viability gap of {money(gap, unit)}"
        for place, (cost, gap) in enumerate(zip(costs, gaps, strict=True))
    ]
    parts = {"Earned back": (costs - grants, SLATE), "Needs a grant": (grants, GRANTED)}
    parts = {name: part for name, part in parts.items() if part[0].any()}
    places = {"x": [(place + 0.5) / SLICES for place in range(SLICES)], "width": 1 / SLICES}
    traces = [bars(amounts.tolist(), colour, tips) | places for amounts, colour in parts.values()]
    across = value_axis(f"Of the {premises[-1]:,.0f} premises without fibre", tickformat=".0%", range=[0, 1])
    layout = {"barmode": "stack", "xaxis": across | {"showgrid": False}, "yaxis": value_axis(f"{unit} a premises")}
    note = (
        f"Areas cost from {money(areas['each'][0], unit)} to {money(areas['each'][-1], unit)} a premises. "
        f"The dearest tenth of the premises takes {sum(costs[-SLICES // 10 :]) / sum(costs):.0%} of the CapEx."
    )
    legend = {name: colour for name, (_, colour) in parts.items()}
    return Chart("What full fibre costs, from the cheapest area to the dearest", traces, layout, note, 300, legend)


def closure_charts(run: Run) -> list[Chart]:
    if run.table("closures").is_empty():
        return []
    years, unit_name = closures_by_year(run), currency(run)
    goals = national_coverage(run).filter(goal=CLOSED).select("year", "goal_share", "met")
    reached = years.join(goals, on="year", how="left", maintain_order="left")
    closed = draw(coverage_of(CLOSED, reached.rename({"premises_closed": "premises_reached"})))
    size, unit = money_unit([*years["saved"], *years["move_cost"]], unit_name)
    flows = {"Saved a year": (years["saved"], EARNED), "Moving customers, once": (-years["move_cost"], SLATE)}
    flows = {name: flow for name, flow in flows.items() if (flow[0] != 0).any()}
    savings = [
        bars(
            (amounts / size).to_list(), colour, _tips(name, years["year"], amounts, lambda each: money(each, unit_name))
        )
        for name, (amounts, colour) in flows.items()
    ]
    savings.append(totals_above((years["saved"] / size).to_list(), list(map(short, years["saved"] / size))))
    note = f"The savings are in the prices of {run.facts.scenario.years[0]}. Nothing is discounted."
    layout = {"barmode": "relative", "xaxis": year_axis(years["year"].to_list()), "yaxis": value_axis(unit)}
    legend = {name: colour for name, (_, colour) in flows.items()}
    return [closed, Chart("What closing saves", savings, layout, note, closed.height, legend)]
