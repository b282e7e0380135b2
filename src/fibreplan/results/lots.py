"""A run's lots in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fibreplan.text.figures import counted, money

if TYPE_CHECKING:
    from fibreplan.results.run import Run


def cost_of_lots_sentence(run: Run) -> str | None:
    """None for a run without lots."""
    totals, scenario = run.facts.totals, run.facts.scenario
    if (cost := totals.cost_of_lots) is None or scenario.lots is None:
        return None
    lots = f"The work falls in {counted(run.table('migrations')['lot'].drop_nulls().n_unique(), 'lot')}."
    if scenario.objective == "shortfall":
        return f"{lots} Lots add {100 * cost:,.2f} points to the shortfall of the best plan without them."
    setup = ", with setting them up," * bool(scenario.lots.setup_cost)
    share = ""
    if scenario.objective == "npv" and (gain := (totals.incremental_npv or 0.0) + cost) > 0:
        share = f", or {cost / gain:.1%} of its gain"
    return f"{lots} Lots cost {money(cost, scenario.currency)}{setup} against the best plan without them{share}."


def lots_assumption(run: Run) -> str:
    """Empty for a run without lots."""
    lots, currency = run.facts.scenario.lots, run.facts.scenario.currency
    if lots is None:
        return ""
    source = (
        f"From the column {lots.by}" if lots.premises is None else f"Neighbours, of about {lots.premises:,.0f} premises"
    )
    setup = f", at {money(lots.setup_cost, currency)} to set each up" * bool(lots.setup_cost)
    return f"{source}, built in {counted(lots.campaigns, 'campaign')}{setup}"
