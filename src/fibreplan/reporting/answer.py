"""The answer that a report opens with."""

from dataclasses import dataclass

from fibreplan.reporting.baseline_cards import money_against, premises_against
from fibreplan.reporting.views import currency, has_gain
from fibreplan.results.baseline.words import at_real_costs
from fibreplan.results.cost_range import how_it_was_tested, range_in_money, range_in_percent, what_it_covers
from fibreplan.results.lots import cost_of_lots_sentence
from fibreplan.results.run import Run
from fibreplan.results.summary import goals_sentence, no_rate_sentence, premises_served, proof_sentence
from fibreplan.results.work import kinds_in_words, served_totals, upgraded_areas
from fibreplan.text.figures import counted, gap_percent, money, percent, share_of_all


@dataclass(frozen=True)
class Card:
    label: str
    figure: str
    note: str
    amount: float | None = None  # the figure, where it is money
    is_alert: bool = False
    against: str = ""  # a line under the figure, which holds it against another


def _leads_with_gain(run: Run) -> bool:
    return has_gain(run) and run.facts.totals.areas_upgraded > 0


def headline(run: Run) -> str:
    totals, premises, upgrades = run.facts.totals, run.facts.premises, upgraded_areas(run)
    if not totals.areas_upgraded:
        return "No area is left to upgrade." if totals.built else "The plan upgrades no area."
    upgraded, last = premises_served(run), run.table("migrations")["year"].max()
    areas, capex = (
        counted(run.facts.areas, "area"),
        "another " * bool(totals.spent) + money(totals.capex, currency(run)),
    )
    some_areas, some_premises = f"{upgrades.height:,} of {areas}", f"{upgraded:,} of {premises:,} premises"
    if closed := totals.areas_closed:
        work = f"Upgrade {some_premises} and close" if upgraded else "Close"
        where = f"all {areas}" if closed == run.facts.areas > 1 else f"{closed:,} of {areas}"
        return f"{work} the copper in {where} by {last!s}, for {capex} of CapEx."
    if upgraded != upgrades["premises"].sum():
        return f"Upgrade {some_premises}, in {some_areas}, by {last!s}, for {capex} of CapEx."
    return f"Upgrade {some_areas} by {last!s}, with {some_premises}, for {capex} of CapEx."


def cards(run: Run) -> list[Card]:
    """The figures of the first screen, which is for a board: money, gain, homes and dates."""
    worth = _gain(run) if _leads_with_gain(run) else _total_cost(run)
    goals = [_goals(run)] if run.facts.totals.goals else []
    return [_capex(run), worth, _homes(run), *_closing(run), *goals]


def business_cards(run: Run) -> list[Card]:
    return [_rate_of_return(run), _peak_funding(run)] if _leads_with_gain(run) else []


def cost_cards(run: Run) -> list[Card]:
    total = [_total_cost(run)] if _leads_with_gain(run) else []
    return [_cost_per_premises(run), *total, *([_worth(run)] if run.facts.totals.revenue else [])]


def proof_cards(run: Run) -> list[Card]:
    return [_proof(run), *_cost_range(run)]


def _capex(run: Run) -> Card:
    totals = run.facts.totals
    subsidy = f" Subsidies pay {money(totals.subsidy, currency(run))} of it." * bool(totals.subsidy)
    if against := money_against(run, "capex"):
        whole, spent = totals.spent + totals.capex, f"{money(totals.spent, currency(run))} of it is spent. "
        note = f"{spent * bool(totals.spent)}Not discounted. {at_real_costs(run)}".strip()
        return Card("Forecast CapEx", money(whole, currency(run)), note, whole, against=against)
    label = "CapEx still to spend" if totals.spent else "CapEx"
    return Card(label, money(totals.capex, currency(run)), f"Not discounted.{subsidy}", totals.capex)


def _homes(run: Run) -> Card:
    served = served_totals(run)
    if "fibre" not in served:
        return Card("Premises upgraded", f"{premises_served(run):,}", f"{kinds_in_words(run)}.")
    today, last = (share_of_all(served["fibre"][place] / run.facts.premises) for place in (0, -1))
    work = f" {kinds_in_words(run)}." * bool(premises_served(run))
    return Card(
        f"Fibre by {served['year'][-1]}",
        last,
        f"Of all premises, from {today} today.{work}",
        against=premises_against(run, "passed"),
    )


def _closing(run: Run) -> list[Card]:
    if (closures := run.table("closures")).is_empty():
        return []
    first, last = closures["year"].sort()[[0, -1]]
    share = share_of_all(run.table("cash_flow")["premises_closed"][-1] / max(run.facts.premises, 1))
    start = f" The {'next' if run.facts.totals.built else 'first'} closures are in {first}." * (first < last)
    return [
        Card(f"Copper closed by {last}", share, f"Of all premises.{start}", against=premises_against(run, "closed"))
    ]


def _discounted(run: Run) -> str:
    rate, first = run.facts.scenario.discount_rate, run.facts.scenario.years[0]
    return f"discounted to {first} at {rate * 100:g}% a year" if rate else "not discounted"


def _gain(run: Run) -> Card:
    """Once something is built, that of the whole programme, which building to plan does not change."""
    totals, rate = run.facts.totals, run.facts.scenario.discount_rate
    label, gain, year = "Gain", totals.incremental_npv or 0.0, totals.payback_year
    more = f"It pays back in {year}." if year else "It does not pay back by then."
    if totals.programme_gain is not None and abs(totals.programme_gain - gain) >= 0.5:
        more = f"The work still to do brings {money(gain, currency(run))} of it."
        label, gain = "Gain of the programme", totals.programme_gain
    discounted = f"discounted at {percent(rate)}" if rate else "not discounted"
    note = f"Over building nothing, to {run.table('cash_flow')['year'].max()!s}, {discounted}. {more}"
    return Card(label, money(gain, currency(run)), note, gain, is_alert=gain < 0, against=money_against(run, "gain"))


def _rate_of_return(run: Run) -> Card:
    rate, year = run.facts.totals.irr, run.facts.totals.payback_year
    last = run.table("cash_flow")["year"].max()
    payback = f"The plan pays back in {year}." if year else f"The plan does not pay back by {last!s}."
    if rate is None:
        return Card("Rate of return", "None", f"{no_rate_sentence(run)} {payback}")
    return Card("Rate of return", f"{rate:z.1%}", payback)


def _peak_funding(run: Run) -> Card:
    peak, cash = run.facts.totals.peak_funding, run.table("cash_flow")
    year = cash["year"][cash["gain"].cum_sum().arg_min() or 0]
    note = f"The most extra cash that it needs, by {year}. Not discounted." if peak else "It needs no extra cash."
    return Card("Peak funding", money(peak, currency(run)), note, peak)


def _total_cost(run: Run) -> Card:
    totals, last = run.facts.totals, run.table("cash_flow")["year"].max()
    amounts = {"connections": totals.connections, "renewals": totals.renewal, "OpEx": totals.opex}
    later = " and ".join(", ".join(name for name, amount in amounts.items() if amount).rsplit(", ", 1))
    parts = "CapEx" + f" plus {later} to the end of {last!s}" * bool(later) + ", less subsidies" * bool(totals.subsidy)
    return Card("Total cost", money(totals.cost, currency(run)), f"{parts}, {_discounted(run)}.", totals.cost)


def _cost_per_premises(run: Run) -> Card:
    label = "Cost per premises upgraded"
    if not (upgraded := premises_served(run)):
        return Card(label, "None", "No premises are upgraded.")
    each = float(upgraded_areas(run)["upgrade_capex"].sum()) / upgraded
    without = " and without the closures" * bool(run.facts.totals.areas_closed)
    note = f"CapEx before subsidy{without}, not discounted, over {upgraded:,} premises."
    return Card(label, money(each, currency(run)), note, each)


def _worth(run: Run) -> Card:
    totals, note = run.facts.totals, f"Revenue less the total cost, {_discounted(run)}."
    if has_gain(run):
        note = "All revenue, with what today's network would earn anyway, less the total cost. Discounted."
    elif totals.areas_upgraded:
        year = totals.payback_year
        note += f" Building pays back in {year}." if year else " Building does not pay back within the plan's years."
    return Card("Net present value", money(totals.npv, currency(run)), note, totals.npv)


def _goals(run: Run) -> Card:
    goals, met = run.facts.totals.goals, run.facts.totals.goals_met
    return Card(
        "Goals met", f"{met:,} of {goals:,}" if goals else "None set", goals_sentence(run), is_alert=met < goals
    )


def _proof(run: Run) -> Card:
    gap, room = run.facts.gap, run.facts.npv_room
    most = gap_percent(gap or 0.0) if room is None else money(room, currency(run))
    figure = "Not proved" if gap is None else "None" if gap < 1e-12 else f"At most {most}"
    return Card(
        "Room for a better plan", figure, " ".join(filter(None, (proof_sentence(run), cost_of_lots_sentence(run))))
    )


def _cost_range(run: Run) -> list[Card]:
    if not (found := run.facts.cost_range):
        return []
    amounts = range_in_money(found, currency(run))
    routes = "Surveyed routes" if "streets" in found.basis else "Real streets"
    note = f"{routes} could take {amounts}. {what_it_covers(found)} Errors in the prices come on top."
    if found.builds:
        note = f"At real costs the orders could take {amounts}. {how_it_was_tested(found)}"
    return [Card("Doubt in the CapEx", range_in_percent(found, run.facts.totals.capex), note)]


def cautions(run: Run) -> list[str]:
    """What someone must know before trusting the totals."""
    lines = []
    if run.facts.what_if:
        lines.append("This is a what-if. It does not replace the published plan.")
    if (set_aside := run.table("set_aside")).height:
        known = f"{set_aside['premises'].sum():,} premises"
        premises = f"{known} or more" if set_aside["premises"].has_nulls() else known
        lines.append(
            f"Set aside and not planned: {counted(set_aside.height, 'row')} of the inventory, with {premises}."
        )
    return lines
