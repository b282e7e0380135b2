"""The scenario against its inventory: do the areas and regions that its rules name exist?"""

from collections.abc import Iterator
from typing import Any

import polars as pl

from fibreplan.reading.findings import Findings
from fibreplan.reading.table import Table
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing
from fibreplan.validation.regions import KnownRegions, check_regions
from fibreplan.validation.unknown_areas import unknown_area

_RULE_KEYS = ("goals", "regional_budget", "regional_capacity", "crew_change", "commitments", "switch_off", "subsidies")


def check_references(scenario: Scenario, inventory: Table, regions: KnownRegions, findings: Findings) -> None:
    """Add to the scenario's `findings`, and warn in the inventory's of areas that regional rules pass over."""
    frame = inventory.frame
    check_regions(scenario, _rules(scenario), regions, findings)

    named = pl.DataFrame(list(_named_areas(scenario)), {"key": pl.String, "id": pl.String}, orient="row")
    strangers = named.filter(~pl.col("id").is_in(frame["area_id"].implode()))
    if strangers.height:
        message_for = unknown_area(frame["area_id"].drop_nulls())
        for (key,), rows in strangers.group_by("key", maintain_order=True):
            findings.errors(rows, key, message_for, "id")

    most = max([tier.peak_take_up for tier in scenario.revenue] + [scenario.fibre_take_up or 0.0])
    inventory.findings.errors(
        frame.filter(pl.col("take_up_factor") * most > 1 + 1e-9),
        "take_up_factor",
        lambda factor: f"{factor:g} times a take-up of {most * 100:g}% is more than every premises. 1 means as usual.",
        "take_up_factor",
    )
    _check_competitor(scenario, inventory, findings)


def _check_competitor(scenario: Scenario, inventory: Table, findings: Findings) -> None:
    """The key says how fast a competitor wins, and the columns where and when. Neither does anything alone."""
    arrives = pl.col("competitor_year").is_not_null()
    if not inventory.frame.filter(arrives).height:
        if scenario.competitor:
            message = "has no effect, since no area has a competitor_year. Add that column to the inventory."
            findings.note("warning", message, "competitor")
    elif scenario.competitor is None:
        message = "has no effect without the key competitor, such as competitor: {wins: [10%, 25%, 40%]}."
        inventory.findings.note("warning", message, "competitor_year")
    undated = inventory.frame.filter(~arrives, pl.col("competitor_share") > 0)
    inventory.findings.warning(undated, "competitor_year", "is missing, so the competitor_share has no effect.")


def warn_of_scenario(scenario: Scenario, findings: Findings) -> None:
    limited = {"budget": scenario.budget, "capacity": scenario.capacity}
    limited |= {f"regional_capacity[{n}]": crews.capacity for n, crews in enumerate(scenario.regional_capacity, 1)}
    limited |= {f"regional_budget[{n}]": money.budget for n, money in enumerate(scenario.regional_budget, 1)}
    if scenario.carry_over and any(money.budget for money in scenario.regional_budget):
        message = "carries over only the national budget. To let a region save, give it a total_budget instead."
        findings.note("warning", message, "carry_over")
    for key, by_year in limited.items():
        if by_year and (open_years := [year for year in scenario.years if year not in by_year]):
            findings.note(
                "warning", f"leaves out {listing(open_years)}, so there is no limit then. For none, write 0.", key
            )
    for number, switch_off in enumerate(scenario.switch_off, 1):
        if scenario.period_of(switch_off.year) is None and not switch_off.announced:
            message = f"falls after the plan's last year, {scenario.end_year - 1}, so it has no effect. Add to years."
            findings.note("warning", message, f"switch_off[{number}]")
    for number, commitment in enumerate(scenario.commitments, 1):
        if commitment.rule == "freeze" and (commitment.year or 0) <= scenario.years[0]:
            message = f"has no effect: building may start in {commitment.year}, and the plan begins no earlier."
            findings.note("warning", message, f"commitments[{number}]")
    first = scenario.technology_names[0]
    for key, rule in _rules(scenario):
        if getattr(rule, "technology", None) == first:
            message = (
                f"has no effect: {first} is the first technology, which is never built. "
                "Name the technology that areas move to, not the one that they leave."
            )
            findings.note("warning", message, key)


def _rules(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    for key in _RULE_KEYS:
        for number, rule in enumerate(getattr(scenario, key), 1):
            yield f"{key}[{number}]", rule
    for number, goal in enumerate(scenario.closure_goals, 1):
        yield f"copper.goals[{number}]", goal


def _named_areas(scenario: Scenario) -> Iterator[tuple[str, str]]:
    return ((f"{key}.areas", name) for key, rule in _rules(scenario) for name in getattr(rule, "areas", ()))
