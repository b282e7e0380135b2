"""The internal rate of return of a plan's gain, where it has one that can be compared with a discount rate."""

import numpy as np

# A repeated root comes out split by about the square root of the machine's precision.
ROOT_TOLERANCE = 1e-6


def rate_of_return(gains: list[float]) -> float | None:
    """The discount rate at which yearly gains that begin with an outlay break even, if there is just one.

    Gains that change sign more than once can break even at several rates, and lose money between two of them. So the
    highest rate is given only if no other is 0 or more. The gain is then positive at every discount rate below it,
    and negative at every one above it. Other rates below 0 do not matter, and any late renewal makes one.
    """
    noise = 1e-9 * max(map(abs, gains))
    flows = np.trim_zeros(np.where(np.abs(gains) > noise, gains, 0.0))
    if not len(flows) or flows[0] > 0:
        return None
    roots = np.roots(flows)  # in 1 + rate
    rates = roots.real[(np.abs(roots.imag) < ROOT_TOLERANCE) & (roots.real > 0)] - 1
    if not len(rates) or np.count_nonzero(rates > -ROOT_TOLERANCE) > 1:
        return None
    return float(rates.max())
