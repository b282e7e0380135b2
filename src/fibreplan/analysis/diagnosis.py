"""Why no plan exists and what would make one, as data and in the planner's words."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from fibreplan.errors import InfeasibleError
from fibreplan.text.figures import percent

Cause = Literal["technologies", "rules", "budget", "crews", "closures"]
CAUSES = {
    "technologies": "the technologies on offer",
    "rules": "commitments or switch-offs",
    "budget": "the budget",
    "crews": "the crews",
    "closures": "the cap on customers moved",
}
UNITS = {"crews": " crew-days", "closures": " customers"}
EXTRAS = {"budget": "budget", "crews": "crew capacity", "closures": "room to move customers"}
MOST_LINES = 12
TRIFLE = 0.01  # of all that a remedy adds


@dataclass(frozen=True)
class Miss:
    """A goal, and a share that a real plan reaches instead."""

    row: str
    asked: float
    reached: float
    held_back_by: tuple[Cause, ...] = ()
    at_most: float | None = None  # where it is not proved that `reached` is the most, to a tenth of a point


@dataclass(frozen=True)
class Increase:
    """A budget or a crew limit, and how much more it should be."""

    row: str
    kind: Cause
    limit: float
    extra: float
    spent: float = 0.0  # of the limit, on work that is done
    up_to: int | None = None  # the last year, of a budget that counts all years so far


Remedy = tuple[Increase, ...]


@dataclass
class Diagnosis:
    """Filled in step by step, so that what was found before time ran out is still told."""

    out_of_reach: tuple[Miss, ...] = ()  # whatever is spent; all that follows takes these goals as lowered
    overrun: Remedy = ()  # what commitments and switch-offs need, before any goal
    too_dear: tuple[Miss, ...] = ()  # within the limits, even as the only goal
    together: tuple[str, ...] = ()  # rows that cannot all hold
    remedies: tuple[Remedy, ...] = ()  # any one of them gives a plan
    closest: tuple[Miss, ...] = ()  # lowering all of these gives a plan
    complete: bool = True
    unanswered: tuple[str, ...] = ()  # a sentence for each search that gave up
    obliged_by: str = "commitments and switch-offs"  # the causes of `overrun`
    budgets: dict[int, float] = field(default_factory=dict)  # the scenario's own, by year
    remarks: tuple[str, ...] = ()

    def give_up(self, sentence: str) -> None:
        self.complete, self.unanswered = False, tuple(dict.fromkeys((*self.unanswered, sentence)))

    def text(self) -> str:
        parts = [
            ["No plan meets the rules: this is proved, and more time would not help."],
            list(self.remarks),
            _listed("Out of reach, whatever is spent:", [_most(miss) for miss in self.out_of_reach]),
            self._after_lowering(),
            _listed(f"{self.obliged_by.capitalize()} alone overrun the limits:", _needed(self.overrun, self.budgets)),
            _listed("Out of reach within the limits, even as the only goal:", [_most(miss) for miss in self.too_dear]),
            _listed("These cannot all hold together:", self.together),
            *(_remedy(remedy, self.budgets, first=not index) for index, remedy in enumerate(self.remedies)),
            self._closest(),
            list(self.unanswered),
        ]
        return "\n".join(line for part in parts for line in part)

    def _after_lowering(self) -> list[str]:
        if not self.out_of_reach:
            return []
        if self.overrun or self.closest or self.remedies or self.together:
            return ["What follows takes those goals as lowered to what can be reached."]
        return ["Lowering those goals to what can be reached would do."] if self.complete else []

    def _closest(self) -> list[str]:
        if not (self.closest or self.too_dear or self.together):
            return []
        lines = [
            f"{miss.row}: {percent(miss.reached)} in place of {percent(miss.asked)} (enter {miss.reached:g})"
            for miss in self.closest
        ]
        heading = "Or keep the limits and lower the goals:" if self.remedies else "Lower goals would do:"
        return [*_listed(heading, lines), "`objective: shortfall` publishes the plan that comes closest."]


class ImpossibleError(InfeasibleError):
    """No plan exists, and `diagnosis` says why."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        super().__init__(diagnosis)
        self.diagnosis = diagnosis

    def __str__(self) -> str:
        return self.diagnosis.text()

    @property
    def details(self) -> dict[str, Any]:
        """For `--json`, with none of the lists cut short."""
        return {"diagnosis": asdict(self.diagnosis)}


def _amount(value: float, kind: Cause) -> str:
    return f"{value:,.15g}" + UNITS.get(kind, "")


def _most(miss: Miss) -> str:
    causes = " and ".join(CAUSES[cause] for cause in miss.held_back_by)
    most = percent(miss.reached)
    if miss.at_most is not None:
        most = f"between {most} and {percent(miss.at_most)}"
    return f"{miss.row} asks for {percent(miss.asked)}; the most that can be reached is {most}, held back by {causes}"


def _needs(more: Increase) -> str:
    total = _amount(more.limit + more.extra, more.kind)
    spent = f", of which {_amount(round(more.spent), more.kind)} is already spent" if more.spent else ""
    plain = f" (enter {more.limit + more.extra:.15g})" if "," in total else ""
    return f"{more.row}: {_amount(more.extra, more.kind)} more, making {total}{plain}{spent}"


def _needed(remedy: Remedy, budgets: dict[int, float]) -> list[str]:
    """Under `carry_over` the limits are running totals, but the scenario and the form take each year's own budget.

    What one year gets, the later ones have too. So a year needs only what it lacks beyond that.
    """
    running = {more.up_to: more.extra for more in remedy if more.up_to and more.up_to in budgets}
    added: dict[int, float] = {}
    for year, extra in sorted(running.items()):
        if (lacking := extra - sum(added.values())) > 0:
            is_trifle = added and lacking < TRIFLE * max(running.values())
            when = max(added) if is_trifle else year
            added[when] = added.get(when, 0.0) + lacking
    yearly = [
        Increase(f"budget in {year}", "budget", budgets[year], rounded_extra(budgets[year], extra))
        for year, extra in added.items()
    ]
    return [_needs(more) for more in (*yearly, *(more for more in remedy if more.up_to not in budgets))]


def rounded_extra(limit: float, extra: float) -> float:
    """At least `extra`, and enough to make the limit round: to the third figure of the extra, or to a whole unit."""
    step = 10 ** max(math.floor(math.log10(extra)) - 2, 0)
    return float(round(math.ceil((limit + extra) / step) * step - limit, 9))


def _remedy(remedy: Remedy, budgets: dict[int, float], first: bool) -> list[str]:
    kinds = dict.fromkeys(EXTRAS[more.kind] for more in remedy)
    heading = f"{'Extra' if first else 'Or extra'} {' and '.join(kinds)} would do:"
    return _listed(heading, _needed(remedy, budgets))


def _listed(heading: str, lines: Sequence[str]) -> list[str]:
    if not lines:
        return []
    rest = len(lines) - MOST_LINES
    shown = lines if rest <= 1 else [*lines[:MOST_LINES], f"and {rest:,} more, which `fibreplan run --json` lists"]
    return [heading, *(f"  - {line}" for line in shown)]
