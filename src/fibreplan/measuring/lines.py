"""The length of a line along the streets, from the straight distance to its node.

The route is not known, so a line is its drop plus the straight distance times a detour that is uniformly distributed.
Each premises then has a chance of being within any length, and an area's share is the mean of those chances.
"""

import numpy as np

from fibreplan.measuring.plane import Floats

DROP_M = 8.0  # from the street into the home
LEAST_DETOUR, MOST_DETOUR = 1.0, 2.0
DETOUR = (LEAST_DETOUR + MOST_DETOUR) / 2  # the mean

_ROUND_LENGTHS = np.outer(10 ** np.arange(7), [10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90]).ravel()


def chance_within(line_m: float | Floats, straight_m: Floats) -> Floats:
    """How likely the line to a point so far from its node is to be no longer than `line_m`."""
    detour = (line_m - DROP_M) / np.maximum(straight_m, 1e-9)
    return np.minimum(np.maximum((detour - LEAST_DETOUR) / (MOST_DETOUR - LEAST_DETOUR), 0), 1)


def mean_line_m(straight_m: Floats, premises: Floats) -> float:
    return DROP_M + DETOUR * float(straight_m @ premises / premises.sum())


def distribution(straight_m: Floats, premises: Floats, also_m: float | None = None) -> tuple[Floats, Floats]:
    """Rising line lengths, with `also_m` among them, and the share of the premises within each, from 0 to 1."""
    knots = knots_up_to(DROP_M, DROP_M + MOST_DETOUR * straight_m.max() + 1, also_m)
    within = chance_within(knots[:, None], straight_m) @ premises
    return knots, within / within[-1]


def knots_up_to(shortest: float, longest: float, also_m: float | None) -> Floats:
    """The line lengths at which a distribution is kept."""
    knots = np.union1d(_ROUND_LENGTHS, [shortest, shortest + 1, longest, also_m or longest]).astype(float)
    return knots[(knots >= shortest) & (knots <= longest)]
