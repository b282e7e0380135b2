"""The forms of `series`, drawn for the report."""

from fibreplan.reporting import plots
from fibreplan.reporting.palette import ALERT, SLATE
from fibreplan.reporting.plots import Chart, bars, limit_marks, short, totals_above, value_axis, year_axis
from fibreplan.reporting.series import Coverage, Form, Mix, Usage
from fibreplan.text.figures import share_of_all

WIDE_BAR = 0.74
LEAST_LABELLED_SHARE = 0.03
MOST_BARS_WITH_DECIMALS = 5


def draw(chart: Form) -> Chart:
    match chart:
        case Mix():
            return _mix(chart)
        case Usage():
            return _usage(chart)
        case Coverage():
            return _coverage(chart)


def _mix(chart: Mix) -> Chart:
    stages = [stage.capitalize() for stage in chart.stages]
    traces = []
    for part, shares in reversed(list(zip(chart.premises, chart.shares, strict=True))):
        tips = [
            f"{part.label}, {stage}: {count:,.0f} premises, {share:.1%}"
            for stage, count, share in zip(stages, part.values, shares, strict=True)
        ]
        labels = [_percent(share) if share >= LEAST_LABELLED_SHARE else "" for share in shares]
        if len(shares) > plots.LABELLED_BARS:  # the axis says what the figures are, and narrow bars need the room
            labels = [label.removesuffix("%") for label in labels]
        traces.append(bars(shares, part.colour, tips, labels) | {"width": WIDE_BAR})
    layout = {"barmode": "stack", "xaxis": year_axis(stages), "yaxis": plots.share_axis()}
    return Chart(chart.title, traces, layout, legend={part.label: part.colour for part in reversed(chart.premises)})


def _percent(share: float) -> str:
    """Nearly all must not read as all."""
    return share_of_all(share) if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def _usage(chart: Usage) -> Chart:
    traces = []
    for part in reversed(chart.parts):
        values = (part.values.fill_null(0) / chart.unit_size).to_list()
        tips = [
            f"{part.label}, {year}: {short(value)} {chart.unit}"
            for year, value in zip(chart.years, values, strict=True)
        ]
        traces.append(bars(values, part.colour, tips))

    totals = (chart.total / chart.unit_size).to_list()
    limits = (chart.limit / chart.unit_size).to_list()
    highest = max(*totals, *filter(None, limits), 0) or 1
    limit_tips = [f"{chart.limit_label}: {short(limit or 0)} {chart.unit}" for limit in limits]
    traces.append(limit_marks(limits, limit_tips))
    traces.append(totals_above(plots.label_levels(limits, totals, highest), [short(total) for total in totals]))

    legend = {part.label: part.colour for part in reversed(chart.parts)}
    if chart.limit.count():
        legend[chart.limit_label] = "line"
    axis = value_axis(chart.unit[0].upper() + chart.unit[1:], range=[0, 1.12 * highest])
    layout = {"barmode": "stack", "xaxis": year_axis(chart.years), "yaxis": axis}
    return Chart(chart.title, traces, layout, chart.note, legend=legend)


def _coverage(chart: Coverage) -> Chart:
    shares, goals = chart.share.to_list(), chart.goal.to_list()
    tips, labels = [], []
    for year, premises, share, goal, missed in zip(
        chart.years, chart.premises, shares, goals, chart.missed, strict=True
    ):
        asked = "" if goal is None else f"; the goal is {goal * 100:g}%"
        tips.append(f"{year}: {share:.2%}, {premises:,.0f} premises{asked}")
        decimals = 2 if missed else 1  # so that a narrow miss does not look like the goal
        labels.append(f"{share:.{decimals}%}" if len(shares) <= MOST_BARS_WITH_DECIMALS else _percent(share))

    reached = bars(shares, SLATE, tips)
    reached["marker"] = {"color": [ALERT if missed else SLATE for missed in chart.missed]}
    traces = [reached, limit_marks(goals, tips), totals_above(plots.label_levels(goals, shares, 1), labels)]

    legend = {"Reached": SLATE}
    if any(chart.missed):
        legend["Goal missed"] = ALERT
    if chart.has_goal:
        legend["Goal"] = "line"
    layout = {"xaxis": year_axis(chart.years), "yaxis": plots.share_axis() | {"range": [0, 1.1]}}
    return Chart(chart.title, traces, layout, height=240, legend=legend)
