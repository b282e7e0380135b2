"""A run against its baseline, in sentences that the summary, the report and the workbook share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from fibreplan.results.approval import Approval
from fibreplan.scenario.decisions import as_lines
from fibreplan.text.figures import CONTROL, counted, money
from fibreplan.text.messages import listing

if TYPE_CHECKING:
    from fibreplan.results.run import Run

NAMES_SHOWN = 5
NOTABLE = 0.01  # of the forecast
CAUSES = ("price", "timing", "scope")
IN_FORCE = "Approved changes to the scenario are in force. To put them in its file, give it these keys:"


def has_baseline(run: Run) -> bool:
    return run.table("variance").height > 0


def national(run: Run) -> pl.DataFrame:
    return run.table("tracking").filter(pl.col("region").is_null())


def in_all(rows: pl.DataFrame) -> dict[str, Any]:
    """The sums of rows of `tracking`. What is not known stays None."""
    amounts = rows.select(pl.col(pl.Float64))
    return {column.name: column.sum() if column.count() else None for column in amounts}


def approved_in_words(approval: Approval) -> str:
    note = f' ("{CONTROL.sub(" ", approval.note)}")' * bool(approval.note)
    day = approval.date
    return f"{'what-if' if approval.what_if else 'run'} {approval.run_id}, approved on {day.day} {day:%B %Y}{note}"


def changes_in_force(values: Mapping[str, Any]) -> list[str]:
    """The lines are not indented, so that they can be pasted."""
    return [IN_FORCE, "```yaml", *as_lines(values), "```"] if values else []


def more_or_less(difference: float, currency: str) -> str:
    return f"{money(abs(difference), currency)} {'more' if difference > 0 else 'less'}"


def is_the_same(now: float, was: float) -> bool:
    return abs(now - was) < max(0.5, 1e-9 * abs(was))


def baseline_sentences(run: Run) -> list[str]:
    """First what the programme delivers, so that a cut in scope cannot pass for a saving."""
    assert run.facts.baseline is not None
    totals = in_all(national(run))
    return [
        f"The baseline is {approved_in_words(run.facts.baseline)}.",
        verdict(run),
        *_causes(run, totals),
        *filter(None, [at_real_costs(run)]),
        *_so_far(run),
        *_areas(run, "lost"),
        *_areas(run, "gained"),
    ]


def verdict(run: Run) -> str:
    totals, currency = in_all(national(run)), run.facts.scenario.currency
    now, was = totals["forecast_capex"], totals["baseline_capex"]
    cost = "as approved" if is_the_same(now, was) else f"{more_or_less(now - was, currency)} than approved"
    counts = {name: round(totals[f"forecast_{name}"] - totals[f"baseline_{name}"]) for name in ("passed", "closed")}
    deeds = {"passed": "brings fibre to", "closed": "closes the copper of"}
    delivered = [
        f"{deeds[name]} {abs(count):,} {'more' if count > 0 else 'fewer'} premises"
        for name, count in counts.items()
        if count
    ]
    clauses = ", ".join([*delivered, "and " * bool(delivered) + f"costs {money(now, currency)} in all, {cost}"])
    if (gain := totals["forecast_gain"]) is None or (approved := totals["baseline_gain"]) is None:
        return f"The forecast {clauses}."
    against = "as approved" if is_the_same(gain, approved) else more_or_less(gain - approved, currency)
    return f"The forecast {clauses}. Its gain is {money(gain, currency)}, {against}."


def at_real_costs(run: Run) -> str:
    """The forecast takes the rest at the plan's prices, which the finished builds may belie."""
    found, totals = run.facts.completion, run.facts.totals
    forecast = totals.spent + totals.capex
    if found is None or abs(found.capex - forecast) < NOTABLE * forecast:
        return ""
    return (
        f"At what builds have really cost, the programme would take {money(found.capex, run.facts.scenario.currency)}."
    )


def _causes(run: Run, totals: dict[str, Any]) -> Iterator[str]:
    currency = run.facts.scenario.currency

    def signed(name: str) -> str:
        return money(totals[name], currency, signed=True)

    spent = "all" if is_the_same(totals["actual_price"], totals["price"]) else signed("actual_price")
    notes = {
        "price": f" ({spent} on work that is done)" * (abs(totals["actual_price"]) >= 0.5),
        "timing": " (what the same work costs on other dates)",
    }
    if parts := [f"{name} {signed(name)}{notes.get(name, '')}" for name in CAUSES if abs(totals[name]) >= 0.5]:
        yield f"By cause: {'; '.join(parts)}."


def _so_far(run: Run) -> Iterator[str]:
    """Timing nearly cancels over the whole programme, so it is told up to the last period that has ended."""
    currency, years = run.facts.scenario.currency, run.facts.scenario.years
    ended = run.table("actuals").filter("ended")["year"].to_list()
    last = ended[-1] if ended else years[0]
    totals = in_all(national(run).filter(pl.col("year") <= last))
    if ended:
        done = [f"{money(totals['actual_capex'], currency)} was spent of {money(totals['baseline_capex'], currency)}"]
        done += [
            f"{totals[f'actual_{name}']:,.0f} premises were {name} of {totals[f'baseline_{name}']:,.0f}"
            for name in ("passed", "closed")
            if totals[f"baseline_{name}"] or totals[f"actual_{name}"]
        ]
        yield f"In the periods that have ended, against the baseline: {'; '.join(done)}."
    if abs(timing := totals["timing"]) >= 0.5:
        periods = "them" if ended else f"the period of {last}"
        way = f"slipped from {periods} to later periods" if timing < 0 else f"been brought forward into {periods}"
        yield f"On balance, work worth {money(abs(timing), currency)} has {way}."


def _areas(run: Run, change: str) -> Iterator[str]:
    areas = run.table("scope_changes").filter(change=change)
    if areas.is_empty():
        return
    largest = areas.sort(pl.col("passed").abs().round(), pl.col("scope").abs(), descending=True, maintain_order=True)
    named = pl.coalesce(pl.format("{} ({})", "name", "area_id"), "area_id")
    names = listing(largest.head(NAMES_SHOWN).select(named).to_series().to_list())
    amounts = [money(float(areas["scope"].sum()), run.facts.scenario.currency, signed=True)]
    if passed := round(areas["passed"].sum()):
        amounts.append(f"{abs(passed):,} {'more' if passed > 0 else 'fewer'} premises with fibre")
    largest_are = ". The largest" * (areas.height > NAMES_SHOWN)
    yield CONTROL.sub(
        " ", f"{counted(areas.height, 'area')} {change} scope ({', '.join(amounts)}){largest_are}: {names}."
    )
