"""Rules that take arcs away: orders, commitments and switch-off. Where they leave an area no path, they are named."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.model.axes import Axes
from fibreplan.model.graph import Graph
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Bools, Ints
from fibreplan.model.under_way import open_orders
from fibreplan.scenario.rules import Commitment, SwitchOff
from fibreplan.scenario.schema import Scenario

AREAS_NAMED = 10


@dataclass(frozen=True)
class Restriction:
    """Moves that some areas may not make."""

    name: str
    areas: Ints
    barred: Bools  # [period, from, to], by technology
    idle_until: int = 0  # the number of first periods in which no piece of a build may be passed either


def allowed_arcs(case: Case, axes: Axes, moves: Moves, graph: Graph) -> Bools | None:
    """The arcs that are not barred and do not lead only to barred ones, as [period, arc, area]. None if all are."""
    restrictions = list(_restrictions(case, axes))
    if not restrictions:
        return None
    allowed = graph.exists.copy()
    for restriction in restrictions:
        allowed[..., restriction.areas] &= ~_on_arcs(restriction, graph)[..., None]
    stuck = np.flatnonzero(~graph.prune(allowed)[graph.start, np.arange(axes.areas)])
    if len(stuck):
        lines = [_conflict(case, moves, graph, restrictions, area) for area in stuck[:AREAS_NAMED].tolist()]
        years = ", ".join(map(str, case.scenario.open_years))
        more = [f"... and {len(stuck) - AREAS_NAMED:,} more areas."] if len(stuck) > AREAS_NAMED else []
        heading = f"No plan meets the rules, with building only in {years}. Change or remove a rule in each line:"
        raise InfeasibleError("\n".join([heading, *lines, *more]))
    return allowed


def _on_arcs(restriction: Restriction, graph: Graph) -> Bools:
    """What it bars, as [period, arc]."""
    barred = restriction.barred[:, graph.technology[graph.origin], graph.technology[graph.target]]
    barred[: restriction.idle_until] |= graph.is_piece
    return barred


def _restrictions(case: Case, axes: Axes) -> Iterator[Restriction]:
    scenario, inputs = case.scenario, case.inputs
    if scenario.has_ended:
        _, origin, target = _grid(scenario)
        yield Restriction("the end of the last period", np.arange(axes.areas), origin != target)
        return
    yield from _orders(case, axes)
    for rule in scenario.commitments:
        areas = axes.areas_of(rule)
        if rule.rule == "build":
            # A build for a whole region passes over the areas that have no use for it.
            of_use = (axes.premises > 0) & (axes.start < scenario.technology_names.index(rule.technology or ""))
            areas = np.union1d(areas[of_use[areas]], axes.areas_of(rule.model_copy(update={"regions": ()})))
        yield _commitment(scenario, axes, rule, areas)
    if inputs.commitments is not None:
        for (kind, technology, year), areas in _grouped(inputs.commitments, axes, "rule", "technology", "year"):
            listed = Commitment.model_construct(rule=kind, technology=technology, year=year)
            yield _commitment(scenario, axes, listed, areas)
    for switch_off in scenario.switch_off:
        yield _switch_off(scenario, axes, switch_off, axes.areas_of(switch_off))
    if inputs.switch_off is not None:
        for (technology, year, announced), areas in _grouped(
            inputs.switch_off, axes, "technology", "year", "announced"
        ):
            dated = SwitchOff.model_construct(technology=technology, year=year, announced=bool(announced))
            yield _switch_off(scenario, axes, dated, areas)
    if earliest := scenario.copper and scenario.copper.earliest:
        too_soon = np.less(scenario.build_years, earliest)[:, None, None]
        yield Restriction(f"no closure before {earliest}", np.arange(axes.areas), _closes(scenario) & too_soon)


def _closes(scenario: Scenario) -> Bools:
    """As [from, to]."""
    closed = np.isin(scenario.technology_names, scenario.closed_technologies)
    return closed & ~closed[:, None]


def _grouped(table: pl.DataFrame, axes: Axes, *keys: str) -> Iterator[tuple[tuple, Ints]]:
    return ((key, axes.area(part["area_id"])) for key, part in table.group_by(keys, maintain_order=True))


def _grid(scenario: Scenario) -> list[Ints]:
    """The year, the origin and the target of every move."""
    technologies = np.arange(len(scenario.technologies))
    return list(np.meshgrid(scenario.open_years, technologies, technologies, indexing="ij"))


def _orders(case: Case, axes: Axes) -> Iterator[Restriction]:
    """An order is built in its period, and nothing else is built there before it."""
    year, origin, target = _grid(case.scenario)
    orders = open_orders(case).with_columns(after=pl.col("year").shift().over("area_id").fill_null(0))
    for (technology, due, after), areas in _grouped(orders, axes, "technology", "year", "after"):
        builds = (origin != target) & (target == case.scenario.technology_names.index(technology))
        barred = ((year == due) & ~builds) | ((after < year) & (year < due) & (origin != target))
        yield Restriction(f"the order for {technology} in {due}", areas, barred)


def _commitment(scenario: Scenario, axes: Axes, rule: Commitment, areas: Ints) -> Restriction:
    year, origin, target = _grid(scenario)
    moves = origin != target
    if rule.rule == "freeze":
        frozen = sum(each < (rule.year or 0) for each in scenario.open_years)
        return Restriction(rule.label, areas, moves & (year < (rule.year or 0)), idle_until=frozen)
    technology = scenario.technology_names.index(rule.technology or "")
    builds = moves & (target == technology)
    if rule.rule == "bar":
        return Restriction(rule.label, areas, builds)
    if (rule.year or 0) < scenario.open_years[0]:  # it is late, and a later technology will do as well
        return Restriction(rule.label, areas, (year == scenario.open_years[0]) & (target < technology))
    done = axes.start[areas] >= technology if scenario.as_of else axes.start[areas] == technology
    return Restriction(rule.label, areas[~done], (year == rule.year) & ~builds)


def _switch_off(scenario: Scenario, axes: Axes, rule: SwitchOff, areas: Ints) -> Restriction:
    year, _, target = _grid(scenario)
    will_do = np.isin(scenario.technology_names, scenario.meeting(rule.technology))
    barred = (year == scenario.due_in(rule.year)) & ~will_do[target]
    if rule.announced:
        barred |= _closes(scenario) & (year < (scenario.due_in(rule.year) or rule.year))
    return Restriction(rule.label, areas[axes.premises[areas] > 0], barred)


def _what_takes_time(scenario: Scenario) -> str:
    rules = {
        "the pace": scenario.pace,
        "the lead time": scenario.lead_months,
        "the coverage and notice that closing the copper needs": scenario.copper,
    }
    return " or ".join(name for name, given in rules.items() if given)


def _conflict(case: Case, moves: Moves, graph: Graph, restrictions: list[Restriction], area: int) -> str:
    """One area's rules, less every one that the conflict does not need."""
    size, start = len(moves.closed), graph.start[area]

    def barred(rules: list[Restriction]) -> Bools:
        return np.any([np.zeros((len(graph.exists), size, size), np.bool_), *(rule.barred for rule in rules)], axis=0)

    def has_path(rules: list[Restriction]) -> bool:
        is_open = np.all([graph.exists[..., area], *(~_on_arcs(rule, graph) for rule in rules)], axis=0)
        return bool(graph.prune(is_open[..., None])[start, 0])

    def has_moves(offered: Bools) -> bool:
        """Whether the needed rules would leave a path along these moves, [from, to], with no memory in the way."""
        here = np.arange(size) == graph.technology[start]
        for closed_off in barred(needed):
            here = (here[:, None] & offered & ~closed_off).any(axis=0)
        return bool(here.any())

    needed = [rule for rule in restrictions if area in rule.areas]
    for rule in list(needed):
        others = [other for other in needed if other is not rule]
        needed = needed if has_path(others) else others
    row, offered = case.inputs.inventory.row(area, named=True), np.zeros((size, size), dtype=np.bool_)
    offered[moves.origin, moves.target] = moves.offered[:, area]
    causes = [rule.name for rule in needed]
    if has_moves(offered):
        causes.append(_what_takes_time(case.scenario))
    elif has_moves(np.triu(np.ones_like(offered))):
        causes.append("the migrations on offer to it" if row["premises"] else "its having no premises")
    elif len(causes) == 1:
        causes.append("no area moving down the list of technologies")
    conflict = f"{causes[0]} conflicts with {' and '.join(causes[1:])}"
    return f'  Area "{row["area_id"]}", on {row["technology"]} today: {conflict}.'
