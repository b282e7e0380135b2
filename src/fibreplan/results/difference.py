"""The changes between two runs, for the terminal."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from fibreplan.results.changes import Difference, comparable_scenarios
from fibreplan.results.manifest import Changes
from fibreplan.results.run import Run
from fibreplan.text.figures import aligned, counted, money

AREAS_SHOWN = 20
FIGURES = {
    "cost": "Total cost, discounted",
    "capex": "CapEx",
    "spent": "CapEx already spent",
    "opex": "OpEx",
    "subsidy": "Subsidies",
    "revenue": "Revenue",
}


def describe_difference(old: Run, new: Run, changes: Difference) -> str:
    facts = changes.facts
    verdict = f"The change is material: {'; '.join(facts.reasons)}." if facts.material else "No material change."
    paragraphs = [
        [f"From run {old.run_id} ({old.name}) to run {new.run_id} ({new.name})", verdict],
        ["Inputs", *(f"  {line}" for line in _inputs(old, new, facts) or ["the same files and the same scenario"])],
        ["Areas", *_built(facts), *_areas(changes)],
        aligned(_money(old, new), indent="") + _beyond_plan(new, facts),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _inputs(old: Run, new: Run, facts: Changes) -> list[str]:
    before, now = old.facts, new.facts
    lines = []
    for role in facts.inputs:
        was, is_now = before.inputs.paths.get(role), now.inputs.paths.get(role)
        lines.append(f"{role} {'changed' if was and is_now else 'added' if is_now else 'removed'}: {is_now or was}")
    if facts.areas_edited:
        lines.append(f"{counted(facts.areas_edited, 'area')} with other premises, region or technology today")
    lines += _edits("", *comparable_scenarios(old, new))
    return lines + list(_edits("version of ", before.versions, now.versions))


def _edits(prefix: str, before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """Each value that differs, by its place, such as `goals.1.share.2030: 0.7 -> 0.8`."""
    for key in before | now:
        pair = [before.get(key), now.get(key)]
        if all(isinstance(value, list) and value and isinstance(value[0], dict) for value in pair):
            pair = [{str(number): item for number, item in enumerate(value or (), 1)} for value in pair]
        was, is_now = pair
        if isinstance(was, dict) and isinstance(is_now, dict):
            yield from _edits(f"{prefix}{key}.", was, is_now)
        elif was != is_now:
            yield f"{prefix}{key}: {_shown(was)} -> {_shown(is_now)}"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.12g}"
    text = "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _built(facts: Changes) -> list[str]:
    return [f"  {facts.areas_built:,} built"] if facts.areas_built else []


def _beyond_plan(new: Run, facts: Changes) -> list[str]:
    if facts.unexplained.cost == facts.difference.cost:
        return []
    cost = money(facts.unexplained.cost, new.facts.scenario.currency, signed=True)
    capex = money(facts.unexplained.capex, new.facts.scenario.currency, signed=True)
    return [f"Apart from building to plan and the passing of time: cost {cost}, CapEx {capex}."]


def _areas(changes: Difference) -> list[str]:
    areas = changes.areas
    if areas.is_empty():
        return ["  every area keeps its plan"]
    counts = ", ".join(f"{count:,} {kind}" for kind, count in changes.facts.area_counts.items())
    rows = [("Area", "Change", "Before", "Now"), *areas.head(AREAS_SHOWN).fill_null("").rows()]
    more = [f"  and {areas.height - AREAS_SHOWN:,} more, which --json lists"] if areas.height > AREAS_SHOWN else []
    return [f"  {counts}", *aligned(rows, text_columns=4), *more]


def _money(old: Run, new: Run) -> list[list[str]]:
    before, now = _figures(old), _figures(new)
    currencies = " and ".join(dict.fromkeys(run.facts.scenario.currency for run in (old, new)))
    rows = [[f"Money, {currencies}", "Before", "Now", "Change"]]
    for label in before | now:
        was, is_now = round(before.get(label, 0)), round(now.get(label, 0))
        if was or is_now or label == FIGURES["cost"]:
            rows.append([f"  {label}", f"{was:,}", f"{is_now:,}", f"{is_now - was:+,}" if is_now != was else "0"])
    return rows


def _figures(run: Run) -> dict[str, float]:
    by_year = run.table("spending").filter(pl.col("region").is_null()).select("year", "capex").rows()
    totals = {label: getattr(run.facts.totals, name) for name, label in FIGURES.items()}
    return totals | {f"CapEx in {year}": capex for year, capex in by_year}
