"""The charts of a run."""

from itertools import pairwise

import polars as pl

from fibreplan.model.problem import RowKind
from fibreplan.reporting import plots
from fibreplan.reporting.palette import ALERT, INK, SLATE, blend, channels, technology_colours
from fibreplan.reporting.plots import Chart, Json, bars, limit_marks, short, totals_above, value_axis, year_axis
from fibreplan.reporting.views import (
    currency,
    national_coverage,
    premises_by_stage,
    stages,
    technologies,
    work_by_year,
)
from fibreplan.results.run import Run
from fibreplan.scenario.business import CLOSED
from fibreplan.text.figures import money, rounded

DONE = blend(SLATE, "#ffffff", 0.65)
PRICES_DRAWN = 12
# A subject, a region and a year say all about these rows. The others go by their names.
OF_ONE_PERIOD = [RowKind.GOAL.value, RowKind.CLOSURE_GOAL.value, RowKind.BUDGET.value, RowKind.CAPACITY.value]
PRICE_TITLES = {
    "goal": "What one more point of coverage costs",
    "budget": "What more budget buys",
    "capacity": "What more crews buy",
}


def coverage_charts(run: Run) -> list[Chart]:
    """A goal for the copper is drawn with the closures, if there are any."""
    drawn_here = (pl.col("goal") != CLOSED) | run.table("closures").is_empty()
    by_goal = national_coverage(run).filter(drawn_here).group_by("goal", maintain_order=True)
    return [coverage_chart(str(goal), rows.sort("year")) for (goal,), rows in by_goal]


def coverage_chart(goal: str, rows: pl.DataFrame) -> Chart:
    missed = [asked is not None and not met for asked, met in rows.select("goal_share", "met").rows()]
    tips = [
        f"{year}: {share:.2%}, {reached:,.0f} premises" + ("" if asked is None else f"; the goal is {asked * 100:g}%")
        for year, share, reached, asked in rows.select("year", "share", "premises_reached", "goal_share").rows()
    ]
    reached = bars(rows["share"].to_list(), SLATE, tips)
    reached["marker"] = {"color": [ALERT if miss else SLATE for miss in missed]}
    levels = plots.clear_of(rows["goal_share"].to_list(), rows["share"].to_list(), 1)
    labels = [f"{share:.{(1 + miss) * (rows.height <= 5)}%}" for share, miss in zip(rows["share"], missed, strict=True)]
    traces = [reached, limit_marks(rows["goal_share"].to_list(), tips), totals_above(levels, labels)]
    legend = {"Reached": SLATE} | ({"Goal missed": ALERT} if any(missed) else {})
    layout = {"xaxis": year_axis(rows["year"].to_list()), "yaxis": plots.share_axis() | {"range": [0, 1.1]}}
    if goal == CLOSED:
        title = "Premises with their copper closed"
    elif rows["within_m"].count():
        title = f"Premises {goal} of a node"
    else:
        title = f"Premises that can get {goal}"
    return Chart(
        title, traces, layout, height=240, legend=legend | ({"Goal": "line"} if rows["goal_share"].count() else {})
    )


def mix_chart(run: Run) -> Chart:
    labels = [stage.capitalize() for stage in stages(run)]
    return plots.stacked_shares("Technology mix", labels, premises_by_stage(run), technology_colours(technologies(run)))


def flow_chart(run: Run, plans: pl.DataFrame) -> Chart | None:
    """Premises from stage to stage, as a Sankey diagram with a column for each stage."""
    colours, premises, columns = technology_colours(technologies(run)), premises_by_stage(run), stages(run)
    if not run.manifest["totals"]["premises_upgraded"]:
        return None
    nodes = [(stage, name) for stage in range(len(columns)) for name in premises if premises[name][stage]]
    ranked = plans.select(pl.col(columns).cast(pl.Enum(list(colours))), "premises")
    links = [
        (nodes.index((stage, old)), nodes.index((stage + 1, new)), count)
        for stage, pair in enumerate(pairwise(columns))
        for old, new, count in ranked.group_by(pair).agg(pl.col("premises").sum()).sort(pair).rows()
        if count
    ]
    tints = [
        _see_through(colours[nodes[new][1]], 0.22 if nodes[old][1] == nodes[new][1] else 0.55) for old, new, _ in links
    ]
    sources, targets, counts = map(list, zip(*links, strict=True))
    node = {
        "label": [plots.plain(name) for _, name in nodes],
        "color": [colours[name] for _, name in nodes],
        "hovertemplate": "%{label}: %{value:,.0f} premises<extra></extra>",
        **_node_places(nodes, premises, len(columns)),
    }
    link = {"source": sources, "target": targets, "value": counts, "color": tints, "sort": "input"}
    link_tip = {"hovertemplate": "%{source.label} to %{target.label}: %{value:,.0f} premises<extra></extra>"}
    trace = {"type": "sankey", "arrangement": "fixed", "node": node, "link": link | link_tip}
    trace["textfont"] = {"shadow": "none", "color": INK if len(columns) <= plots.LABELLED_BARS else "rgba(0,0,0,0)"}
    under = {
        "xref": "paper",
        "yref": "paper",
        "y": 0,
        "yanchor": "top",
        "yshift": -10,
        "xanchor": "center",
        "showarrow": False,
    }
    headings = [
        {"x": stage / (len(columns) - 1), "text": label.capitalize(), **under} for stage, label in enumerate(columns)
    ]
    layout = {"annotations": headings[:: -(-len(columns) // 12)], "margin": {"l": 24, "r": 24, "t": 10, "b": 34}}
    legend = {name: colours[name] for name in premises}
    return Chart("Premises moving from technology to technology", [trace], layout, height=320, legend=legend)


def _node_places(nodes: list[tuple[int, str]], premises: dict[str, list[int]], columns: int) -> Json:
    """Each column in the catalogue's order from the top, which Plotly's own layout does not keep."""
    total, tallest = (
        sum(counts[0] for counts in premises.values()),
        max(map([stage for stage, _ in nodes].count, range(columns))),
    )
    gap_px = min(14, 120 // tallest)
    gap = gap_px / (320 - 44)
    scale, middles = (1 - gap * (tallest - 1)) / total, []
    for stage in range(columns):
        heights = [premises[name][stage] * scale for at, name in nodes if at == stage]
        top = gap * (tallest - len(heights)) / 2
        middles += [top + sum(heights[:place]) + gap * place + height / 2 for place, height in enumerate(heights)]
    # Plotly takes a position of exactly 0 for none.
    across = [min(max(stage / (columns - 1), 0.001), 0.999) for stage, _ in nodes]
    return {"x": across, "y": middles, "pad": gap_px, "thickness": 14, "line": {"width": 0}}


def _see_through(colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*channels(colour), opacity)


def spending_charts(run: Run) -> list[Chart]:
    work, scenario = work_by_year(run), run.manifest["scenario"]
    limit = work["available"].rename("Budget, with what is carried over" if work["carried_over"].count() else "Budget")
    size, unit = plots.money_unit([*work["capex"], *work["spent"], *limit], currency(run))
    besides = {"Connections": (work["connections"], SLATE), "Spent already": (work["spent"], DONE)}
    note = "" if limit.count() else "No budget was set."
    if (total := scenario.get("total_budget")) is not None:
        taken = work.select(pl.sum_horizontal("capex", "connections").sum()).item()
        part, whole = money(taken, currency(run)), money(total, currency(run))
        note = f"The work still to do takes {part} of the total budget of {whole}."
    charts = [_against_limit(run, "CapEx by technology built", "capex", besides, limit, (size, unit), note)]
    if work["effort"].sum() or work["capacity"].count():
        limit, besides = work["capacity"].rename("Crew limit"), {"Worked already": (work["effort_spent"], DONE)}
        note = "" if limit.count() or scenario.get("crew_change") else "No crew limit was set."
        charts.append(
            _against_limit(run, "Crews by technology built", "effort", besides, limit, (1, "crew-days"), note)
        )
    return charts


def _against_limit(
    run: Run,
    title: str,
    quantity: str,
    besides: dict[str, tuple[pl.Series, str]],
    limit: pl.Series,
    scale: tuple[float, str],
    note: str,
) -> Chart:
    """What each technology takes of a limit, stacked on what else takes from it."""
    colours, periods, (size, unit) = technology_colours(technologies(run)), run.manifest["scenario"]["years"], scale
    used = run.table("migrations").group_by("to_technology", "year").agg(pl.col(quantity).sum())
    amounts = {(name, year): amount for name, year, amount in used.rows()}
    layers = [
        (name, [amounts.get((name, year), 0) / size for year in periods], colour)
        for name, colour in colours.items()
        if name in used["to_technology"]
    ]
    layers += [(name, (more / size).to_list(), colour) for name, (more, colour) in besides.items() if (more != 0).any()]
    traces = [
        bars(
            values,
            colour,
            (f"{name}, {year}: {short(value)} {unit}" for year, value in zip(periods, values, strict=True)),
        )
        for name, values, colour in reversed(layers)
    ]
    totals = [sum(values[period] for _, values, _ in layers) for period in range(len(periods))]
    limits = (limit / size).to_list()
    highest = max(*totals, *filter(None, limits), 0) or 1
    levels = plots.clear_of(limits, totals, highest)
    traces += [
        limit_marks(limits, (f"{limit.name}: {short(most or 0)} {unit}" for most in limits)),
        totals_above(levels, list(map(short, totals))),
    ]
    axis = value_axis(unit[0].upper() + unit[1:], range=[0, 1.12 * highest])
    legend = {name: colour for name, _, colour in layers} | ({limit.name: "line"} if limit.count() else {})
    return Chart(title, traces, {"barmode": "stack", "xaxis": year_axis(periods), "yaxis": axis}, note, legend=legend)


def price_charts(run: Run) -> list[Chart]:
    """A chart each for the goals, the budgets and the crew limits, if any of them bind."""
    binding = run.table("prices").filter(pl.col("price") > 0)
    return [_price_chart(prices) for prices in binding.partition_by("kind")]


def _price_chart(binding: pl.DataFrame) -> Chart:
    """The highest of some prices of one kind."""
    kind, unit, in_currency = binding.select("kind", "unit", "currency").row(0)
    highest = binding.filter(pl.col("price").rank("ordinal", descending=True) <= PRICES_DRAWN)
    subject = pl.col("goal").fill_null("Budget" if kind == "budget" else "Crews")
    short_label = pl.concat_str(subject, "region", "year", separator=", ", ignore_nulls=True)
    label = pl.when(pl.col("rule").is_in(OF_ONE_PERIOD)).then(short_label).otherwise("row")
    labels = highest.select(label).to_series().to_list()
    size = 1.0
    if in_currency is not None:
        size, money_unit = plots.money_unit(highest["price"], in_currency)
        unit = money_unit + unit.removeprefix(in_currency)
    prices = (highest["price"] / size).to_list()
    figures = [rounded(price) for price in prices]
    note = f"The {PRICES_DRAWN} highest of {binding.height:,} that bind." if binding.height > PRICES_DRAWN else ""
    return plots.ranking(PRICE_TITLES[kind], labels, prices, figures, value_axis(unit), SLATE, note)
