"""The time limit, as a moment that every step of a solve can check."""

import math
import time


class Deadline:
    """Ends `seconds` from now, or never. It reads the wall clock, so that it means the same in another process."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.time() + seconds

    @property
    def remaining(self) -> float:
        return max(self._end - time.time(), 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, for a step that must leave time for others."""
        return Deadline(self.remaining * fraction)
