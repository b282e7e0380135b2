"""The rule of lots: their areas begin to build in the same periods, and close their copper in one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

BUILDING, CLOSING = 0, 1  # the two kinds of work


@dataclass(frozen=True)
class Lots:
    """A *calendar* is the periods in which a lot may do each kind of work. All lots' are [work, period, lot].

    The areas that are in no lot make one without a name, which is running in every period and costs nothing.
    """

    names: tuple[str, ...]
    of_area: Ints  # [area]
    running: Bools  # [work, period, lot], where work is ordered or done, so that more can join it
    left: Ints  # [work, lot], how many other periods it may have, given what it has had
    most: Ints  # [work], what `left` is for a lot that has had none
    setup: Floats  # [period, lot], what a campaign costs, discounted; 0 if it is paid for

    def __len__(self) -> int:
        return len(self.names)

    def calendars_of(self, work: Bools) -> Bools:
        """The periods that the lots use, from what their areas do, as [work, period, area]."""
        used = np.zeros_like(self.running)
        kind, period, area = np.nonzero(work)
        used[kind, period, self.of_area[area]] = True
        return used

    def overrun(self, calendars: Bools) -> Bools:
        """[lot], whether it has more periods than it may."""
        overrun: Bools = ((calendars & ~self.running).sum(axis=1) > self.left).any(axis=0)
        return overrun

    def setup_costs(self, calendars: Bools) -> Floats:
        """As [lot]."""
        costs: Floats = (self.setup * calendars[BUILDING]).sum(axis=0)
        return costs

    def afresh(self) -> Self:
        """As if no lot had used a period up."""
        return replace(self, left=np.repeat(self.most[:, None], len(self), axis=1))
