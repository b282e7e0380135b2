"""Plan against actual, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.regions import region_in_words
from fibreplan.results.baseline.words import has_baseline
from fibreplan.results.ledger.completion_in_words import completion_sentences, ratio_lines
from fibreplan.text.figures import aligned, counted, money

if TYPE_CHECKING:
    from fibreplan.results.run import Run

NO_BASELINE = '"Planned" is the plan as it stood when work began. To track another, see `fibreplan approve`.'


def is_under_way(run: Run) -> bool:
    """Whether there is anything to hold the plan against."""
    totals = run.facts.totals
    return (
        any((totals.built, totals.spent, totals.ordered, totals.late, _refunded(run)))
        or run.table("actuals")["ended"].any()
    )


def ledger_sentences(run: Run) -> list[str]:
    """What is done and what is left, and how the ended periods met their goals."""
    if not is_under_way(run):
        return []
    totals, scenario = run.facts.totals, run.facts.scenario
    currency, day = scenario.currency, scenario.as_of
    when = f"As of {day.day} {day:%B %Y}" if day else "So far"
    done = f"{counted(totals.built, 'move')} built, and {money(totals.spent, currency)} spent"
    left = f"Still to do: {counted(totals.migrations, 'move')} for {money(totals.capex, currency)}"
    ordered = f", of which {totals.ordered:,} on order" if totals.ordered else ""
    late = f" Late: {totals.late:,}." if totals.late else ""
    return [
        f"{when}: {done}. {left + ordered if totals.migrations else 'Nothing is left to do'}.{late}",
        *_reconciled(run),
        *_past(run),
        *completion_sentences(run),
    ]


def _refunded(run: Run) -> float:
    return run.facts.reconciliation.refunded if run.facts.reconciliation else 0.0


def _reconciled(run: Run) -> list[str]:
    moved = run.facts.reconciliation
    if moved is None or run.facts.ledger_from is None or not (moved.added or moved.refunded):
        return []
    before, added, refunded, now = (money(amount, run.facts.scenario.currency) for _, amount in moved)
    return [f"Spent before: {before}. Added: {added}. Refunded: {refunded}. Spent now: {now}."]


def _past(run: Run) -> list[str]:
    goals = run.table("coverage").filter("ended").drop_nulls("goal_share")
    missed = goals.filter(~pl.col("met")).sort("shortfall", descending=True, maintain_order=True)
    if missed.is_empty():
        return ["The periods that have ended met every goal."] if goals.height else []
    worst = missed.row(0, named=True)
    where = f" in {region_in_words(worst['by'], worst['region'])}" if worst["region"] is not None else ""
    return [
        f"The periods that have ended missed {missed.height:,} of {counted(goals.height, 'goal')}. The widest miss was "
        f"{worst['goal']}{where} in {worst['year']}: {worst['share']:.2%} against {worst['goal_share'] * 100:g}%."
    ]


def ledger_lines(run: Run) -> list[str]:
    """The summary's paragraph, with a column for each period."""
    if not is_under_way(run):
        return []
    actuals, currency = run.table("actuals"), run.facts.scenario.currency
    amounts = {
        "planned_capex": "Planned",
        "spent": "Spent",
        "capex_left": "Still to spend",
        "budget_left": "Budget left",
    }
    if has_baseline(run):  # whose table has the money
        amounts = {"budget_left": amounts["budget_left"]}
    is_large = actuals.select(pl.max_horizontal("planned_capex", "spent", "capex_left").max()).item() >= 1e6
    unit, word, style = (1e6, " million", "z,.2f") if is_large else (1, "", "z,.0f")
    counts = {"planned": "Moves planned", "built": "Built", "late": "Late", "to_do": "Still to do"}
    rows = [
        ["Plan against actual", *(f"{year}{' (ended)' * ended}" for year, ended in actuals["year", "ended"].rows())],
        *([label, *(f"{count:,}" for count in actuals[name])] for name, label in counts.items()),
        *(
            [f"{label}, {currency}{word}", *("-" if x is None else f"{x / unit:{style}}" for x in actuals[name])]
            for name, label in amounts.items()
            if actuals[name].count()
        ),
    ]
    return [
        *ledger_sentences(run),
        "",
        *aligned(rows),
        *([] if has_baseline(run) else [NO_BASELINE]),
        *ratio_lines(run),
    ]
