"""The unit of a chart's axis."""

from collections.abc import Iterable


def money_unit(amounts: Iterable[float | None], currency: str) -> tuple[float, str]:
    """The unit in which these amounts are short enough for an axis: its size, and its name."""
    largest = max((abs(amount) for amount in amounts if amount is not None), default=0)
    for size, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if largest >= 2 * size:
            return size, f"{currency} {word}"
    return 1, currency
