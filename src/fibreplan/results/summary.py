"""A run, and what changed in it, in a few lines of plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.reading.findings import describe
from fibreplan.regions import region_in_words
from fibreplan.results.baseline.summary import baseline_lines
from fibreplan.results.baseline.words import changes_in_force
from fibreplan.results.catalogue import has_illustrative_prices
from fibreplan.results.changes_in_words import comparison_lines
from fibreplan.results.cost_range import cost_range_sentence
from fibreplan.results.ledger.summary import ledger_lines
from fibreplan.results.lots import cost_of_lots_sentence
from fibreplan.results.periods import period_rows
from fibreplan.results.rate_of_return import why_no_rate
from fibreplan.results.work import kinds_in_words, upgraded_areas, work_orders
from fibreplan.storage.folders import folder_at
from fibreplan.text.figures import against_gain, aligned, counted, gap_percent, money, share_of_all

if TYPE_CHECKING:
    from fibreplan.results.run import Run

AREAS_FOR_EXACT = 1000  # beyond it, the whole model does worse than the search that stalled
FINDINGS_SHOWN = 5


def summary(run: Run) -> str:
    manifest = run.facts
    size = f"{counted(manifest.areas, 'area')}, {counted(manifest.premises, 'premises', 'premises')}"
    if fibred := float(run.table("served").filter(pl.col("year").is_null())["fibre"].sum()):
        size += f", {share_of_all(fibred / manifest.premises)} with fibre today"
    answer = [*_money_lines(run), goals_sentence(run), proof_sentence(run)]
    if cost_of_lots := cost_of_lots_sentence(run):
        answer.append(cost_of_lots)
    if cost_range := cost_range_sentence(run):
        answer.append(cost_range)
    changes, currency = manifest.changes, manifest.scenario.currency
    comparison = comparison_lines(changes, run.table("changes"), currency) if changes else []
    paragraphs = [
        [f"{'What-if' if manifest.what_if else 'Plan'} for {run.name}: {size}"],
        comparison if manifest.what_if else [],  # the difference is what a what-if is run for
        baseline_lines(run),
        answer,
        aligned(period_rows(run)),
        [] if manifest.what_if else comparison,
        ledger_lines(run),
        changes_in_force(manifest.departures.approved),
        _remarks(run),
        _where(run),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def goals_sentence(run: Run) -> str:
    every = run.table("coverage").drop_nulls("goal_share")
    goals = every.filter(pl.col("ended").ne_missing(True))
    if goals.height < every.height and goals["met"].all():
        return "Every goal that is still ahead is met." if goals.height else "No goal is still ahead."
    missed = goals.filter(~pl.col("met")).sort("shortfall", descending=True, maintain_order=True)
    if missed.is_empty():
        return "Every goal is met." if goals.height else "There are no goals."
    worst = missed.row(0, named=True)
    where = f" in {region_in_words(worst['by'], worst['region'])}" if worst["region"] is not None else ""
    points = f"{worst['shortfall'] * 100:.1f}" if worst["shortfall"] >= 0.001 else "under 0.1"
    return (
        f"Goals missed: {missed.height:,} of {goals.height:,}. The widest miss is {worst['goal']}{where} "
        f"in {worst['year']}, {points} points short of {worst['goal_share'] * 100:g}%."
    )


def proof_sentence(run: Run) -> str:
    """What is proved about the plan, without the words bound and gap."""
    manifest = run.facts
    best = {
        "cost": "the lowest possible cost",
        "shortfall": "the best possible coverage",
        "npv": "the highest possible net present value",
    }[manifest.scenario.objective]
    if "previous_plan" in manifest.inputs.hashes and manifest.scenario.objective != "shortfall":
        best += ", counting the charge for each change to the previous plan"
    stopped = "The time limit ended the search. " if manifest.status == "time_limit" else ""
    if manifest.gap is None or manifest.bound is None:
        return f"{stopped}The plan keeps every rule, but nothing is proved about how near it is to {best}."
    if manifest.gap < 1e-12:
        return f"{stopped}The plan is proved to have {best}."
    loose = " The proof is looser than was asked for." if manifest.gap > manifest.scenario.gap + 1e-9 else ""
    within = gap_percent(manifest.gap)
    if (room := manifest.npv_room) is not None:
        loose = f" That is {within} of the value with today's revenue.{loose}"
        within = against_gain(room, manifest.totals.incremental_npv, manifest.scenario.currency)
    proof = f"{stopped}The plan is proved to be within {within} of {best}.{loose}"
    if manifest.scenario.objective == "shortfall":  # a small share of the coverage can be much of the shortfall
        missed, least = 100 * manifest.objective, 100 * manifest.bound
        above = f", {missed / least - 1:.1%} above the bound" if missed > 1.001 * least > 1e-7 else ""
        proof += f" Its shortfall is {missed:,.2f} points{above}: no plan can have less than {least:,.2f}."
    return proof


def gain_sentence(run: Run) -> str:
    """The headline of a plan that has revenue."""
    totals, scenario = run.facts.totals, run.facts.scenario
    gain, until = totals.incremental_npv or 0.0, run.table("cash_flow")["year"].max()
    amount = money(abs(gain), scenario.currency)
    verb, whole = "loses" if gain < 0 else "gains", totals.programme_gain
    if whole is None or whole == gain:
        return f"Against building nothing, the plan {verb} {amount}, valued up to {until!s}."
    return (
        f"Against building nothing more, the rest of the plan {verb} {amount}, valued up to {until!s}. With what is "
        f"built, the programme {'loses' if whole < 0 else 'gains'} {money(abs(whole), scenario.currency)}."
    )


def no_rate_sentence(run: Run) -> str:
    """Why the totals have no rate of return. The first release worked none out."""
    cash = run.table("cash_flow")
    reason = why_no_rate(cash["gain"].fill_null(0.0).to_list()) if "gain" in cash else None
    return reason or "No rate of return was worked out."


def premises_served(run: Run) -> int:
    """Those that the plan upgrades, without those that have fibre already or that a partial build leaves out."""
    totals = run.facts.totals
    return totals.premises_upgraded if totals.premises_served is None else round(totals.premises_served)


def _money_lines(run: Run) -> list[str]:
    totals, scenario = run.facts.totals, run.facts.scenario
    currency, upgraded = scenario.currency, totals.premises_upgraded
    has_gain = totals.revenue and upgraded and totals.incremental_npv is not None
    lines = [gain_sentence(run), _returns_sentence(run)] if has_gain else []
    lines += _work_lines(run)
    named = {"OpEx": totals.opex, "connections": totals.connections, "renewals": totals.renewal}
    parts = " plus ".join(["CapEx", *(name for name, amount in named.items() if amount)])
    parts += " less subsidies" * bool(totals.subsidy)
    total = "Total cost from here on" if totals.built or run.table("coverage")["ended"].any() else "Total cost"
    lines.append(f"{total}: {money(totals.cost, currency)} ({parts}, discounted to {scenario.years[0]}).")
    if has_gain:
        lines.append(f"Net present value, with today's revenue: {money(totals.npv, currency)}.")
    elif totals.revenue:
        year = totals.payback_year
        payback = f" Building pays back in {year}." if year else " Building does not pay back within the plan's years."
        lines.append(f"Net present value: {money(totals.npv, currency)}.{payback if upgraded else ''}")
    return lines


def _returns_sentence(run: Run) -> str:
    totals, currency = run.facts.totals, run.facts.scenario.currency
    rate = no_rate_sentence(run) if totals.irr is None else f"Its rate of return is {totals.irr:.1%}."
    payback = f"pays back in {totals.payback_year}" if totals.payback_year else "does not pay back by then"
    return f"{rate} It {payback}, and needs at most {money(totals.peak_funding, currency)} of funding."


def _work_lines(run: Run) -> list[str]:
    """The upgrades and the closures, each with its own CapEx."""
    totals, currency, areas = run.facts.totals, run.facts.scenario.currency, upgraded_areas(run)
    lines = ["No area is left to upgrade." if totals.built else "No area is upgraded."]
    if areas.height:
        capex, served = float(areas["upgrade_capex"].sum()), premises_served(run)
        where, premises = counted(areas.height, "area"), counted(served, "premises", "premises")
        work = f"{where} with {premises}" if served == areas["premises"].sum() else f"{premises} in {where}"
        each = f", {money(capex / served, currency)} per premises. {kinds_in_words(run)}" if served else ""
        lines = [f"Upgrade {work} for {money(capex, currency)} of CapEx{each}."]
    if totals.areas_closed:
        closing = float(work_orders(run)["closing_capex"].sum())
        cost = f" for {money(closing, currency)}, which makes {money(totals.capex, currency)} of CapEx in all"
        lines.append(f"Close the copper in {counted(totals.areas_closed, 'area')}{cost * bool(closing)}.")
    return lines


def _remarks(run: Run) -> list[str]:
    manifest, findings, set_aside = run.facts, run.table("findings"), run.table("set_aside")
    lines = [f"Note: {note}" for note in manifest.notes]
    if has_illustrative_prices(run):
        lines.append("Note: The prices are fibreplan's illustrative ones. Give your own under `technologies`.")
    if manifest.status == "stalled":
        exact_may_help = manifest.method == "decompose" and manifest.areas <= AREAS_FOR_EXACT
        advice = " To search on, use `--method exact` with a `--time-limit`." if exact_may_help else ""
        lines.append(f"Note: The proof stopped closing.{advice}")
    if set_aside.height:
        lines.append(
            f"Warning: {counted(set_aside.height, 'row')} with {set_aside['premises'].sum():,} premises "
            "set aside and not planned: see set_aside.parquet."
        )
    lines += [f"Warning: {line}" for line in describe(findings.head(FINDINGS_SHOWN))]
    if findings.height > FINDINGS_SHOWN:
        lines.append(f"Warning: {findings.height - FINDINGS_SHOWN:,} more in findings.parquet.")
    return lines + [f"Warning: {warning}" for warning in manifest.warnings]


def _where(run: Run) -> list[str]:
    lines = [f"Published in {run.run_dir}"]
    if "report.html" in run.facts.files:
        lines.append(f"Report: {folder_at(run.run_dir).locate('report.html')}")
    return lines
