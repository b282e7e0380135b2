"""Figures and tables as plain text, for the terminal."""

from collections.abc import Sequence

import numpy as np

NOTHING = "-"


def rounded(value: float) -> str:
    """Three figures, written out in full."""
    near = float(f"{value:.3g}")
    return f"{near:,.0f}" if abs(near) >= 100 else np.format_float_positional(near, trim="-")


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
