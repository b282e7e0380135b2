"""The paper's simulated annealing (section VI-B, algorithm 1), from the greedy plan."""

import math
from dataclasses import dataclass, replace
from random import Random

from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.anneal_moves import Neighbourhood
from fibreplan.solving.clock import Deadline
from fibreplan.solving.greedy import greedy_paths
from fibreplan.solving.schedule import Change, Path, Schedule, with_plain_rows


@dataclass(frozen=True)
class Cooling:
    moves: int  # N_max
    moves_per_temperature: int  # M_max
    start_temperature: float  # T_max
    cooling: float  # alpha


# Table IX.
BASE = Cooling(moves=100_000, moves_per_temperature=50, start_temperature=5_000, cooling=0.99)
EXTENDED = Cooling(moves=20_000, moves_per_temperature=50, start_temperature=0.01, cooling=0.95)
# After this many moves in a row without a neighbour, there is taken to be none.
STUCK = 1_000
SAME_SHORTFALL = 1e-13


def cooling_for(problem: Problem, options: SolveOptions) -> Cooling:
    """Table IX, but for what the scenario sets."""
    defaults = EXTENDED if problem.objective == "shortfall" else BASE
    return replace(defaults, **options.anneal.model_dump(exclude={"seed"}, exclude_none=True))


def anneal(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    """The best plan met on the way, with no bound. The same seed gives the same plan."""
    schedule = Schedule(with_plain_rows(problem, "anneal"), greedy_paths(problem, deadline, "anneal"))
    finished = _walk(schedule, cooling_for(problem, options), Random(options.anneal.seed), deadline)
    paths = schedule.array()
    return Plan(paths, "feasible" if finished else "time_limit", "anneal", problem.value(paths))


def _walk(schedule: Schedule, cooling: Cooling, random: Random, deadline: Deadline) -> bool:
    """Leave the schedule's paths at the best that were met. Returns whether the deadline allowed every move."""
    neighbourhood = Neighbourhood(schedule, random)
    by_shortfall = schedule.problem.objective == "shortfall"
    # Between plans of one shortfall the cost decides, at the base model's temperature.
    cost_temperature = BASE.start_temperature if by_shortfall else cooling.start_temperature
    # The way back to the best plan, and how far above it this one is: copying each best would take longer with size.
    way_back: dict[int, Path] = {}
    shortfall_above = cost_above = 0.0
    heat, without_neighbour, finished = 1.0, 0, True

    for move in range(cooling.moves):
        if without_neighbour == STUCK or not (finished := bool(move % 64) or not deadline.passed):
            break
        if move and move % cooling.moves_per_temperature == 0:
            heat *= cooling.cooling  # equation 78
        if (change := neighbourhood.draw()) is None:
            without_neighbour += 1
            continue
        without_neighbour = 0
        shortfall = _added_shortfall(schedule, change) if by_shortfall else 0.0
        rise = shortfall / cooling.start_temperature if shortfall else change.cost / cost_temperature
        if rise > -heat * math.log(1 - random.random()):  # equation 75, without dividing by a temperature of zero
            continue
        for area in change.paths:
            way_back.setdefault(area, schedule.paths[area])
        neighbourhood.make(change)
        shortfall_above, cost_above = shortfall_above + shortfall, cost_above + change.cost
        if shortfall_above < -SAME_SHORTFALL or (shortfall_above <= SAME_SHORTFALL and cost_above < 0):
            way_back, shortfall_above, cost_above = {}, 0.0, 0.0

    for area, path in way_back.items():
        schedule.paths[area] = path
    return finished


def _added_shortfall(schedule: Schedule, change: Change) -> float:
    """The change in equation 77."""
    excess, weight = schedule.excess, schedule.weight
    total = sum(
        weight[row] * (max(excess[row] + added, 0.0) - max(excess[row], 0.0)) for row, added in change.excess.items()
    )
    return total if abs(total) > SAME_SHORTFALL else 0.0
