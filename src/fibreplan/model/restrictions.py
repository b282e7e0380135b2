"""Rules that take arcs away: commitments and switch-off. Where they leave an area no path, they are named."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.model.axes import Axes
from fibreplan.model.problem import Bools, Floats, Ints, prune_dead_ends
from fibreplan.scenario.rules import Commitment, SwitchOff
from fibreplan.scenario.schema import Scenario

AREAS_NAMED = 10


@dataclass(frozen=True)
class Restriction:
    """Arcs that some areas may not take."""

    name: str
    areas: Ints
    barred: Bools  # [period, from, to]


def remove_barred_arcs(case: Case, axes: Axes, cost: Floats) -> None:
    """Make barred arcs infinite in `cost`, and then those that lead only to barred ones."""
    restrictions = list(_restrictions(case, axes))
    if not restrictions:
        return
    offered = np.isfinite(cost)
    allowed = offered.copy()
    for restriction in restrictions:
        allowed[..., restriction.areas] &= ~restriction.barred[..., None]
    stuck = np.flatnonzero(~prune_dead_ends(allowed)[axes.start, np.arange(axes.areas)])
    if len(stuck):
        lines = [_conflict(case, axes, offered, restrictions, area) for area in stuck[:AREAS_NAMED].tolist()]
        years = ", ".join(map(str, case.scenario.years))
        more = [f"... and {len(stuck) - AREAS_NAMED:,} more areas."] if len(stuck) > AREAS_NAMED else []
        raise InfeasibleError(
            "\n".join(
                [
                    f"No plan meets the rules, with building only in {years}. Change or remove a rule in each line:",
                    *lines,
                    *more,
                ]
            )
        )
    cost[~allowed] = np.inf


def _restrictions(case: Case, axes: Axes) -> Iterator[Restriction]:
    scenario, table = case.scenario, case.inputs.commitments
    for rule in scenario.commitments:
        areas = axes.areas_of(rule)
        if rule.rule == "build":
            # A build for a whole region passes over the areas that have no use for it.
            of_use = (axes.premises > 0) & (axes.start < scenario.technology_names.index(rule.technology or ""))
            areas = np.union1d(areas[of_use[areas]], axes.areas_of(rule.model_copy(update={"regions": ()})))
        yield _commitment(scenario, axes, rule, areas)
    if table is not None:
        for (kind, technology, year), part in table.group_by("rule", "technology", "year", maintain_order=True):
            listed = Commitment.model_construct(rule=kind, technology=technology, year=year)
            yield _commitment(scenario, axes, listed, axes.area(part["area_id"]))
    for switch_off in scenario.switch_off:
        areas = axes.areas_of(switch_off)
        yield _switch_off(scenario, switch_off, areas[axes.premises[areas] > 0])


def _grid(scenario: Scenario) -> list[Ints]:
    """The year, the origin and the target of every arc."""
    technologies = np.arange(len(scenario.technologies))
    return list(np.meshgrid(scenario.years, technologies, technologies, indexing="ij"))


def _commitment(scenario: Scenario, axes: Axes, rule: Commitment, areas: Ints) -> Restriction:
    year, origin, target = _grid(scenario)
    moves = origin != target
    if rule.rule == "freeze":
        return Restriction(rule.label, areas, moves & (year < (rule.year or 0)))
    technology = scenario.technology_names.index(rule.technology or "")
    builds = moves & (target == technology)
    if rule.rule == "bar":
        return Restriction(rule.label, areas, builds)
    return Restriction(rule.label, areas[axes.start[areas] != technology], (year == rule.year) & ~builds)


def _switch_off(scenario: Scenario, rule: SwitchOff, areas: Ints) -> Restriction:
    year, _, target = _grid(scenario)
    return Restriction(
        rule.label,
        areas,
        (year == scenario.period_of(rule.year)) & (target < scenario.technology_names.index(rule.technology)),
    )


def _conflict(case: Case, axes: Axes, offered: Bools, restrictions: list[Restriction], area: int) -> str:
    """One area's rules, less every one that the conflict does not need."""

    def has_path(arcs: Bools, rules: list[Restriction]) -> bool:
        allowed = arcs & ~np.any([np.zeros_like(arcs), *(rule.barred for rule in rules)], axis=0)
        return bool(prune_dead_ends(allowed[..., None])[axes.start[area], 0])

    arcs, needed = offered[..., area], [rule for rule in restrictions if area in rule.areas]
    for rule in list(needed):
        others = [other for other in needed if other is not rule]
        needed = needed if has_path(arcs, others) else others
    row = case.inputs.inventory.row(area, named=True)
    causes = [rule.name for rule in needed]
    if has_path(np.triu(np.ones_like(arcs)), needed):
        causes.append("the migrations on offer to it" if row["premises"] else "its having no premises")
    elif len(causes) == 1:
        causes.append("no area moving down the list of technologies")
    conflict = f"{causes[0]} conflicts with {' and '.join(causes[1:])}"
    return f'  Area "{row["area_id"]}", on {row["technology"]} today: {conflict}.'
