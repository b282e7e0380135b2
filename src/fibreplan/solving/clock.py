"""The time limit, as a moment that every step of a solve can check."""

import copy
import math
import time
from typing import Protocol


class Meter(Protocol):
    """Adds up the work of a solve, in the unit of `tuning.SECOND`, and may call it off."""

    @property
    def is_over(self) -> bool: ...

    def add(self, work: int) -> None: ...


class Deadline:
    """Ends `seconds` from now, or never. It reads the wall clock, so that it means the same in another process."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.time() + seconds
        self._meter: Meter | None = None

    @property
    def remaining(self) -> float:
        return max(self._end - time.time(), 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining == 0 or (self._meter is not None and self._meter.is_over)

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, for a step that must leave time for others."""
        earlier = Deadline(self.remaining * fraction)
        earlier._meter = self._meter
        return earlier

    def metered(self, meter: Meter) -> "Deadline":
        """The same deadline, which also passes when the meter says so."""
        same = copy.copy(self)
        same._meter = meter
        return same

    def count(self, work: int) -> None:
        """A search tells of the work that it has done."""
        if self._meter is not None:
            self._meter.add(work)
