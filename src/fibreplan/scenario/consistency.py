"""Checks between the keys of a scenario, which need no table."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from fibreplan.scenario.catalogue import technology_faults
from fibreplan.scenario.source_checks import check_source
from fibreplan.scenario.trade import unknown_technology
from fibreplan.text.messages import fold, listing, quoted

if TYPE_CHECKING:
    from fibreplan.scenario.schema import Scenario

Fault = tuple[tuple[str | int, ...], str]  # where in the scenario, and what is wrong


class InconsistentError(ValueError):
    """Keys that are each valid do not agree."""

    def __init__(self, faults: list[Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        return " ".join(f"{'.'.join(map(str, location))}: {message}" for location, message in self.faults)


def check_consistency(scenario: "Scenario") -> None:
    faults = [
        *_years(scenario),
        *_technologies(scenario),
        *technology_faults(scenario.technologies),
        *_objective(scenario),
        *_business(scenario),
        *_copper(scenario),
        *_lots(scenario),
        *_sources(scenario),
    ]
    if faults:
        raise InconsistentError(faults)


def _years(scenario: "Scenario") -> Iterator[Fault]:
    if any(later <= year for year, later in pairwise(scenario.years)):
        yield ("years",), "must rise, with each year once."
    named: list[tuple[tuple[str | int, ...], int]] = []
    for key in ("budget", "capacity"):
        named += [((key, year), year) for year in getattr(scenario, key)]
    for index, goal in enumerate(scenario.goals):
        named += [(("goals", index, "share", year), year) for year in goal.share]
    for index, closure in enumerate(scenario.closure_goals):
        named += [(("copper", "goals", index, "share", year), year) for year in closure.share]
    for index, money in enumerate(scenario.regional_budget):
        named += [(("regional_budget", index, "budget", year), year) for year in money.budget]
    for index, crews in enumerate(scenario.regional_capacity):
        named += [(("regional_capacity", index, "capacity", year), year) for year in crews.capacity]
    for index, rule in enumerate(scenario.commitments):
        if rule.rule == "build" and rule.year is not None:
            named.append((("commitments", index, "year"), rule.year))
    for location, year in named:
        if year not in scenario.years:
            yield location, f"{year} is not one of the years ({listing(scenario.years)}). Change it, or add it to them."


def _technologies(scenario: "Scenario") -> Iterator[Fault]:
    names = scenario.technology_names
    seen: dict[str, str] = {}
    for index, name in enumerate(names):
        if fold(name) in seen:
            message = f"{quoted(name)} repeats {quoted(seen[fold(name)])}: case and punctuation do not count."
            yield ("technologies", index, "name"), message
        seen[fold(name)] = name
    for key in ("commitments", "switch_off", "subsidies"):
        for index, rule in enumerate(getattr(scenario, key)):
            if rule.technology is not None and rule.technology not in names:
                yield (key, index, "technology"), unknown_technology(rule.technology, names)


def _objective(scenario: "Scenario") -> Iterator[Fault]:
    if scenario.objective == "npv" and not (scenario.revenue or scenario.subsidies or scenario.tables.subsidies):
        yield ("objective",), "npv needs income to weigh against the cost. Add revenue, or use cost."
    speeds = [tier.min_mbps for tier in scenario.revenue]
    for index, speed in enumerate(speeds):
        if speed in speeds[:index]:
            yield ("revenue", index, "min_mbps"), f"another tier already starts at {speed:g} Mb/s."


def _business(scenario: "Scenario") -> Iterator[Fault]:
    if scenario.value_until is not None and scenario.value_until < scenario.years[-1]:
        yield ("value_until",), f"is before the last period begins, in {scenario.years[-1]}. Give a later year."
    if scenario.carry_over and (unlimited := [year for year in scenario.years if year not in scenario.budget]):
        yield ("carry_over",), f"needs a budget in every period. Give one for {listing(unlimited)}, if only 0."
    if any(later < share for share, later in pairwise(scenario.take_up_ramp)):
        yield ("take_up_ramp",), "must not fall. Give each year's share of the final take-up, such as [40%, 70%, 90%]."
    if scenario.take_up_ramp and scenario.fibre_take_up is None:
        yield ("take_up_ramp",), "needs a take-up to ramp. Add revenue, or connections with a take_up."
    if scenario.connections and scenario.fibre_take_up is None:
        yield ("connections",), "needs a take-up. Give it take_up, or add revenue."
    if scenario.competitor and len(scenario.revenue) < 2:
        yield ("competitor",), "wins customers below the fastest revenue tier. Give tiers for copper and for fibre."
    if scenario.lead_months and scenario.as_of is None:
        yield ("lead_months",), "runs from the day of planning. Add that, such as `as_of: today`."
    if scenario.budgets_connections and not scenario.may_have_budgets:
        yield ("connections", "paid_from"), "is budget, but there is none. Add budget or total_budget."


def _copper(scenario: "Scenario") -> Iterator[Fault]:
    copper, closed = scenario.copper, scenario.closed_technologies
    if closed and copper is None and not scenario.tables.opex:
        place = scenario.technology_names.index(closed[0])
        message = "closes copper that costs nothing to keep. Add the key copper, such as copper: {line_opex: 14}."
        yield ("technologies", place, "copper"), message
    if copper and not closed and (copper.goals or copper.notice_years or copper.move_cost or copper.earliest):
        fix = "List one that needs no copper, such as ftth." if copper.closing else "Add closing: true."
        yield ("copper",), f"says how copper closes, but no technology closes it. {fix}"
    for index, rule in enumerate(scenario.switch_off):
        if rule.announced and rule.technology not in closed:
            message = f"fixes the date of a closure, and {quoted(rule.technology)} does not close the copper."
            yield ("switch_off", index, "announced"), f"{message} Name a closed technology, or leave this out."


def _lots(scenario: "Scenario") -> Iterator[Fault]:
    for index, rule in enumerate(scenario.commitments):
        if rule.lots and scenario.lots is None:
            yield ("commitments", index, "lots"), "needs the key lots, such as lots: {by: lot}."
    if scenario.lots and scenario.partition_by:
        yield ("partition_by",), "cannot keep lots together. Leave out one of the two."


def _sources(scenario: "Scenario") -> Iterator[Fault]:
    if scenario.tables.streets and not scenario.tables.addresses:
        yield ("tables", "streets"), "needs tables.addresses too. For a map that has both, use `fibreplan cut`."
    if scenario.tables.streets and scenario.tables.streets.join:
        yield ("tables", "streets", "join"), "cannot be used: a join is by area_id, which a street does not have."
    sources = {"inventory": scenario.inventory, **dict(scenario.tables)}
    for role, source in sources.items():
        if source is not None:
            yield from check_source(role, source, scenario.technology_names)
