"""Numbers and tables as a planner reads them."""

import re
from collections.abc import Sequence
from decimal import Decimal

NOTHING = "-"
# A terminal would obey these in a name.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def money(amount: float, currency: str, *, signed: bool = False) -> str:
    """Such as `EUR 12.35 million`."""
    sign = "-" if amount < 0 else "+" if signed else ""
    size = abs(amount)
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"{sign}{currency} {size / unit:,.2f} {word}"
    if size < 0.005:
        return f"{currency} 0"
    return f"{sign}{currency} {size:,.{0 if size >= 100 or size == int(size) else 2}f}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def gap_percent(gap: float) -> str:
    """A proven gap to two digits. It is never shown as nothing unless it is."""
    return "0%" if gap == 0 else "0.0001%" if gap < 1e-6 else f"{float(f'{gap * 100:.2g}'):g}%"


def against_gain(amount: float, gain: float | None, currency: str) -> str:
    """Such as `EUR 2.10 million (0.3% of the gain)`. A gap in the NPV says little: most of that is today's revenue."""
    if gain is None or abs(gain) < 0.005:
        return money(amount, currency)
    return f"{money(amount, currency)} ({gap_percent(amount / abs(gain))} of the {'gain' if gain > 0 else 'loss'})"


def aligned(rows: Sequence[Sequence[str]], *, text_columns: int = 1, indent: str = "  ") -> list[str]:
    """Lines of a table, with the first columns to the left and the others to the right."""
    rows = [[CONTROL.sub(" ", cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<" * text_columns + ">" * len(widths)
    cells = ([f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=False)] for row in rows)
    return [indent + "  ".join(row).rstrip() for row in cells]


def rounded(value: float) -> str:
    """Three figures, written out in full."""
    near = float(f"{value:.3g}")
    return f"{near:,.0f}" if abs(near) >= 100 else f"{Decimal(repr(near)).normalize():f}"


def cell(value: float | None, form: str) -> str:
    return NOTHING if value is None else format(value, form)


def objective_heading(objective: str, currency: str) -> str:
    return {"cost": f"cost ({currency})", "npv": f"NPV ({currency})", "shortfall": "shortfall (points)"}[objective]


def objective_cell(objective: str, value: float | None) -> str:
    if objective == "shortfall":
        return NOTHING if value is None else f"{100 * value:z,.2f}"
    return cell(value, "z,.0f")


def remarks(messages: Sequence[tuple[str, str | None]]) -> list[str]:
    """What was said about the rows of a table. Rows with the same message share it."""
    labels: dict[str, list[str]] = {}
    for label, message in messages:
        if message:
            labels.setdefault(message, []).append(label)
    lines = [f"{'; '.join(these)}: " + message.replace("\n", "\n  ") for message, these in labels.items()]
    return ["", *lines] if lines else []


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def share_of_all(share: float) -> str:
    """To a tenth of a percent. It reads as all or none only if it is."""
    if 1e-9 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{share:z.1%}"
