"""The changes between two runs, for `fibreplan diff`."""

from fibreplan.results import changes_in_words as words
from fibreplan.results.changes import Difference
from fibreplan.results.run import Run
from fibreplan.scenario.edits import edits
from fibreplan.text.figures import aligned, cell, counted

AREAS_SHOWN = 20
FIGURES = {
    "npv": "Net present value, discounted",
    "cost": "Total cost, discounted",
    "capex": "CapEx",
    "spent": "CapEx already spent",
    "opex": "OpEx",
    "subsidy": "Subsidies",
    "revenue": "Revenue",
}


def describe_difference(old: Run, new: Run, changes: Difference) -> str:
    facts, currency = changes.facts, new.facts.scenario.currency
    by_year = words.rows_by_year(facts, currency)
    paragraphs = [
        [f"From run {old.run_id} ({old.name}) to run {new.run_id} ({new.name})"],
        ["What changed", *(f"  {line}" for line in _inputs(old, new, changes))],
        [words.verdict(facts, currency)[-1], *(words.material_sentence(facts) or ["No material change."])],
        aligned(by_year) if by_year else ["Coverage, closures and spending are the same in every year."],
        [words.areas_sentence(facts), *_areas(changes)],
        aligned(_money(old, new), indent=""),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _inputs(old: Run, new: Run, changes: Difference) -> list[str]:
    lines = list(changes.facts.asked)
    if edited := changes.facts.areas_edited:
        lines.append(f"{counted(edited, 'area')} with other premises, region or technology today")
    lines += edits(old.facts.versions, new.facts.versions, ("version of",))
    return lines or ["nothing: the files and the scenario are the same"]


def _areas(changes: Difference) -> list[str]:
    areas = words.moved_areas(changes.areas)
    if areas.is_empty():
        return []
    rows = [
        [area, change, before or "", now or "", cell(premises, ",")]
        for area, premises, change, before, now in areas.head(AREAS_SHOWN).rows()
    ]
    more = [f"  and {areas.height - AREAS_SHOWN:,} more, which --json lists"] if areas.height > AREAS_SHOWN else []
    return [*aligned([["Area", "Change", "Before", "Now", "Premises"], *rows], text_columns=4), *more]


def _money(old: Run, new: Run) -> list[list[str]]:
    currencies = " and ".join(dict.fromkeys(run.facts.scenario.currency for run in (old, new)))
    has_revenue = any(run.facts.totals.revenue for run in (old, new))
    rows = [[f"Money, {currencies}", "Before", "Now", "Change"]]
    for key, label in FIGURES.items():
        was, now = (round(getattr(run.facts.totals, key)) for run in (old, new))
        if has_revenue if key == "npv" else was or now or key == "cost":
            rows.append([f"  {label}", f"{was:,}", f"{now:,}", f"{now - was:+,}" if now != was else "0"])
    return rows
