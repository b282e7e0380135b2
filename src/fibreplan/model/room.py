"""How much the limits let one piece of work take in a period, if it had them to itself."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fibreplan.model.problem import Floats, Ints, Problem, RowKind


def limit_families(problem: Problem) -> Iterator[tuple[Ints, Floats]]:
    """For each quantity and region: its rows, and the room in each period before anything is spent.

    The room is infinite in a period without a limit. A total budget is left out, since no timing helps against it.
    """
    rows, families = problem.rows, defaultdict(list)
    is_ceiling = ~rows.is_goal & ~rows.is_soft & (rows.by_period >= 0).all(axis=1)
    for row in np.flatnonzero(is_ceiling & (rows.kind != RowKind.TOTAL_BUDGET)).tolist():
        families[rows.quantity[row], rows.region[row]].append(row)
    for family in families.values():
        weights, most = rows.by_period[family], np.maximum(rows.limit, rows.given)[family, None]
        room = np.divide(most, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
        yield np.array(family), room.min(axis=0)
