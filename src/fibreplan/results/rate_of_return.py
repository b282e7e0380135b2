"""The internal rate of return of a plan's gain, where it has one that can be compared with a discount rate."""

import numpy as np
from numpy.typing import NDArray

# A repeated root comes out split by about the square root of the machine's precision.
ROOT_TOLERANCE = 1e-6


def rate_of_return(gains: list[float]) -> float | None:
    """The discount rate at which yearly gains that begin with an outlay break even, if there is just one.

    Gains that change sign more than once can break even at several rates, and lose money between two of them. So the
    highest rate is given only if no other is 0 or more. The gain is then positive at every discount rate below it,
    and negative at every one above it. Other rates below 0 do not matter, and any late renewal makes one.
    """
    return None if why_no_rate(gains) else float(_break_even_rates(_flows(gains)).max())


def why_no_rate(gains: list[float]) -> str | None:
    """Why these yearly gains have no rate of return, as a sentence. None if they have one."""
    flows = _flows(gains)
    if not (flows < 0).any():
        return "It has no rate of return, as it is never behind building nothing."
    if flows[0] > 0:
        return "It has no rate of return, as it earns before it spends."
    rates = _break_even_rates(flows)
    if not len(rates):
        return "It has no rate of return, as it loses money at every discount rate."
    if np.count_nonzero(rates > -ROOT_TOLERANCE) > 1:
        return "It has no single rate of return, as it breaks even at several discount rates: go by the gain."
    return None


def _flows(gains: list[float]) -> NDArray[np.float64]:
    """The gains from the first to the last that is more than rounding."""
    noise = 1e-9 * max(map(abs, gains))
    return np.trim_zeros(np.where(np.abs(gains) > noise, gains, 0.0))


def _break_even_rates(flows: NDArray[np.float64]) -> NDArray[np.float64]:
    roots = np.roots(flows)  # in 1 + rate
    return roots.real[(np.abs(roots.imag) < ROOT_TOLERANCE) & (roots.real > 0)] - 1
