"""The answer that a report opens with."""

from dataclasses import dataclass

from fibreplan.reporting.views import currency, years
from fibreplan.results.run import Run
from fibreplan.results.summary import goals_sentence, proof_sentence
from fibreplan.text.figures import counted, gap_percent, money


@dataclass(frozen=True)
class Card:
    label: str
    figure: str
    note: str
    amount: float | None = None  # the figure, where it is money
    is_alert: bool = False


def headline(run: Run) -> str:
    totals, premises = run.manifest["totals"], run.manifest["premises"]
    if not totals["areas_upgraded"]:
        return "The plan upgrades no area."
    upgraded, last = totals["premises_upgraded"], run.table("migrations")["year"].max()
    return (
        f"Upgrade {totals['areas_upgraded']:,} of {counted(run.manifest['areas'], 'area')} by {last!s}, "
        f"with {upgraded:,} of {premises:,} premises, for {money(totals['capex'], currency(run))} of CapEx."
    )


def cards(run: Run) -> list[Card]:
    worth = [_worth(run)] if run.manifest["totals"]["revenue"] else []
    return [_total_cost(run), _cost_per_premises(run), *worth, _goals(run), _proof(run)]


def _total_cost(run: Run) -> Card:
    totals, last = run.manifest["totals"], run.table("cash_flow")["year"].max()
    parts = (
        "CapEx"
        + f" plus OpEx to the end of {last!s}" * bool(totals["opex"])
        + ", less subsidies" * bool(totals["subsidy"])
    )
    rate = run.manifest["scenario"]["discount_rate"]
    discounted = f"discounted to {years(run)[0]} at {rate * 100:g}% a year" if rate else "not discounted"
    return Card("Total cost", money(totals["cost"], currency(run)), f"{parts}, {discounted}.", totals["cost"])


def _cost_per_premises(run: Run) -> Card:
    totals, label = run.manifest["totals"], "Cost per premises upgraded"
    if not (upgraded := totals["premises_upgraded"]):
        return Card(label, "None", "No premises are upgraded.")
    note = f"CapEx before subsidy, not discounted, over {upgraded:,} premises."
    return Card(label, money(totals["capex"] / upgraded, currency(run)), note, totals["capex"] / upgraded)


def _worth(run: Run) -> Card:
    totals = run.manifest["totals"]
    payback = (
        f"pays back in {year}" if (year := totals["payback_year"]) else "does not pay back within the plan's years"
    )
    note = "Revenue less the total cost." + f" Building {payback}." * bool(totals["areas_upgraded"])
    return Card("Net present value", money(totals["npv"], currency(run)), note, totals["npv"])


def _goals(run: Run) -> Card:
    goals, met = (run.manifest["totals"][key] for key in ("goals", "goals_met"))
    return Card(
        "Goals met", f"{met:,} of {goals:,}" if goals else "None set", goals_sentence(run), is_alert=met < goals
    )


def _proof(run: Run) -> Card:
    gap = run.manifest["gap"]
    figure = "Not proved" if gap is None else "None" if gap < 1e-12 else f"At most {gap_percent(gap)}"
    return Card("Room for a better plan", figure, proof_sentence(run))


def changes_in_words(run: Run) -> str:
    """What changed since the previous run, and from which cause."""
    if not (changes := run.manifest["changes"]):
        return "There is no earlier run to compare with."
    areas = [
        f"{counted(count, 'area')} {change}"
        for change in ("replanned", "added", "removed")
        if (count := changes[f"areas_{change}"])
    ]
    sentences = [f"{', '.join(areas)}." if areas else "Every area keeps its plan."]
    before, difference = changes["previous"]["cost"], changes["difference"]["cost"]
    if abs(difference) < 0.005:
        sentences.append("The total cost is the same.")
    else:
        share = f" ({difference / abs(before):+.2%})" if before else ""
        verb = "rose" if difference > 0 else "fell"
        sentences.append(f"The total cost {verb} by {money(abs(difference), currency(run))}{share}.")
    if causes := dict.fromkeys(key.replace("_", " ") for key in (*changes["inputs"], *changes["scenario"])):
        sentences.append(f"Changed in the inputs: {', '.join(causes)}.")
    if changes["material"]:
        sentences.append(f"This is material: {'; '.join(changes['reasons'])}.")
    return " ".join(sentences)


def cautions(run: Run) -> list[str]:
    """What someone must know before trusting the totals."""
    lines = []
    if run.manifest["what_if"]:
        lines.append("This is a what-if. It does not replace the published plan.")
    if (set_aside := run.table("set_aside")).height:
        known = f"{set_aside['premises'].sum():,} premises"
        premises = f"{known} or more" if set_aside["premises"].has_nulls() else known
        lines.append(
            f"Set aside and not planned: {counted(set_aside.height, 'row')} of the inventory, with {premises}."
        )
    return lines
