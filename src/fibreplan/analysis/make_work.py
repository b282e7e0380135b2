"""Builds whose only use is their crew-days, which let `crew_change` allow more work later, or less.

Period by period, each build is left out of its area's path on trial. It has no use of its own if the path is then
cheaper and takes less work in all, so that the work is not just done later, and if every goal and other limit is kept
as well as before. The dearest go first, since each takes some of what the goals can spare. They are make-work if a
later limit on the change in crews is missed without them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fibreplan.model.idle import paths_on
from fibreplan.model.problem import CAPEX, EFFORT, TOLERANCE, Bools, Floats, Ints, Problem, RowKind
from fibreplan.text.figures import counted, money

AREAS_NAMED = 3
# Of a build's crew-days, at least this share must vanish with it.
LEAST_WORK_SAVED = 0.01


class Omission(NamedTuple):
    """A build that is left out."""

    area: int
    period: int
    path: Ints  # [period], the area's without it
    saving: float  # discounted
    change: Floats  # [row], in what each row adds up to
    later: Bools  # [row], those of later periods that cover the area


def make_work_warning(problem: Problem, paths: Ints, currency: str) -> str | None:
    if not (builds := make_work(problem, paths)):
        return None
    dearest = sorted(builds, key=lambda build: -build.saving)[:AREAS_NAMED]
    examples = ", ".join(
        f"{problem.technologies[paths[each.period, each.area]]} in {problem.area_ids[each.area]} "
        f"({problem.years[each.period]})"
        for each in dearest
    )
    spent = problem.quantities(paths)[CAPEX]
    capex, saving = sum(spent[each.period, each.area] for each in builds), sum(each.saving for each in builds)
    return (
        f"The plan has {counted(len(builds), 'build')} whose only use is to keep crews at work for `crew_change`: "
        f"{examples}{' and more' * (len(builds) > AREAS_NAMED)}. That is {money(capex, currency)} of CapEx, and "
        f"leaves the plan {money(saving, currency)} worse off. If you would rather hire or release crews, raise "
        "`step`, `max_growth` or `max_shrink`. If large areas must wait for enough crews, split them."
    )


def make_work(problem: Problem, paths: Ints) -> list[Omission]:
    """The builds that the plan would be better without, were it not for `crew_change`."""
    rows = problem.rows
    on_crews = np.isin(rows.kind, [RowKind.CREW_GROWTH, RowKind.CREW_SHRINKAGE])
    if not on_crews.any():
        return []
    paths, activity, omitted = paths.copy(), problem.activity(paths), []
    allowed = rows.miss(activity) + TOLERANCE * rows.scale
    for period in range(problem.periods):
        for omission in sorted(_cheaper_without(problem, paths, period), key=lambda each: -each.saving):
            if (on_crews | (rows.miss(activity + omission.change) <= allowed)).all():
                activity = activity + omission.change
                paths[:, omission.area] = omission.path
                omitted.append(omission)
    missed = on_crews & (rows.miss(activity) > allowed)
    return [omission for omission in omitted if (omission.later & missed).any()]


def _cheaper_without(problem: Problem, paths: Ints, period: int) -> Iterator[Omission]:
    """The builds of one period without which an area costs less and takes less work."""
    rows, technology = problem.rows, np.unique(problem.technologies, return_inverse=True)[1]
    before = problem.origins(paths)[period]
    areas = np.flatnonzero(problem.effort[problem.taken(paths)[period], np.arange(problem.areas)] > 0)
    part, planned = problem.subset(areas, rows), paths[:, areas]
    wanted = technology[planned]
    wanted[period:] = np.where(wanted[period:] == wanted[period], technology[before[areas]], wanted[period:])
    without = paths_on(part, technology, wanted, otherwise=planned)

    savings, used = part.area_costs(planned) - part.area_costs(without), part.quantities(planned)
    changes = part.quantities(without) - used
    is_less_work = -changes[EFFORT].sum(axis=0) > LEAST_WORK_SAVED * used[EFFORT, period]
    for place in np.flatnonzero((savings > 0) & is_less_work).tolist():
        covers = part.covers(areas=place)
        yield Omission(
            area=int(areas[place]),
            period=period,
            path=without[:, place],
            saving=float(savings[place]),
            change=(changes[rows.quantity, :, place] * rows.by_period).sum(axis=1) * covers,
            later=covers & (rows.period > period),
        )
