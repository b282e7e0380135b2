"""What is my own plan worth? Its score, the rules that it breaks, and its distance from the optimum."""

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from fibreplan.case import Case
from fibreplan.errors import NoPlanError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.order import load_case
from fibreplan.publishing.previous_ledger import folder_around, ledger_folder
from fibreplan.reading.plans import read_plan
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.solve import solve
from fibreplan.text.figures import against_gain, counted, gap_percent, money
from fibreplan.verification.evaluate import evaluate
from fibreplan.verification.states import IncompletePlanError

RULES_SHOWN = 25


@dataclass(frozen=True)
class Evaluation:
    """A score. The figures are None for a plan that lacks areas or years, and `gap` for one that breaks a rule."""

    measure: str  # the scenario's objective
    currency: str
    broken: list[str]
    objective: float | None = None
    cost: float | None = None
    shortfall: float | None = None
    npv: float | None = None
    bound: float | None = None  # no plan that keeps the rules does better
    best: float | None = None  # the objective of fibreplan's own plan, if it was solved for
    gap: float | None = None  # between `objective` and `bound`
    note: str | None = None
    incremental_npv: float | None = None  # the gain over building nothing, under `npv`

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def text(self) -> str:
        lines = []
        if self.objective is not None:
            name = {"cost": "Cost", "npv": "Net present value", "shortfall": "Shortfall"}[self.measure]
            lines.append(f"{name}: {self._amount(self.objective)}")
        lines.append(
            f"The plan breaks {counted(len(self.broken), 'rule')}:" if self.broken else "The plan keeps every rule."
        )
        lines += [f"  {rule}" for rule in self.broken[:RULES_SHOWN]]
        if len(self.broken) > RULES_SHOWN:
            lines.append("  ... --json lists them all.")
        if self.bound is not None:
            lines.append(f"No plan that keeps the rules does better than {self._amount(self.bound)}.")
        if self.objective is not None and self.bound is not None and self.gap is not None:
            room = abs(self.objective - self.bound)
            distance = f"{self._amount(room)} ({gap_percent(self.gap)})"
            if self.measure == "npv":
                distance = against_gain(room, self.incremental_npv, self.currency)
            lines.append(f"So this one is at most {distance} from the optimum.")
        if self.best is not None:
            lines.append(f"The best plan found comes to {self._amount(self.best)}.")
        return "\n".join([*lines, *filter(None, [self.note])])

    def _amount(self, value: float) -> str:
        return f"{100 * value:,.2f} points" if self.measure == "shortfall" else money(value, self.currency)


def evaluate_plan(
    scenario: Scenario, plan: str | os.PathLike[str], *, solving: bool = False, out: str | None = None
) -> Evaluation:
    """Score a plan file. The bound is the relaxation's, or with `solving` that of a whole solve."""
    case = load_case(scenario, ledger_folder(out) or folder_around(os.fspath(plan)))
    try:
        score = evaluate(case, read_plan(Source(path=os.fspath(plan)), scenario))
    except IncompletePlanError as error:
        return Evaluation(scenario.objective, scenario.currency, list(error.faults))
    figures = score.objective, score.cost, score.shortfall, score.npv
    gain = float(score.cash_flow["discounted_gain"].sum()) if scenario.objective == "npv" else None
    scored = Evaluation(scenario.objective, scenario.currency, list(score.broken), *figures, incremental_npv=gain)
    try:
        return _with_distance(scored, score.objective, case, solving)
    except NoPlanError as error:
        return replace(scored, note=f"There is no optimum to compare with. {error}")


def _with_distance(scored: Evaluation, objective: float, case: Case, solving: bool) -> Evaluation:
    problem, options = compile_problem(case), case.scenario.options
    plan = solve(problem, options.model_copy(update={"horizon": "full"})) if solving else None
    bound = plan.bound if plan and plan.bound is not None else relax(problem, Deadline(options.time_limit)).bound
    value = problem.reported(objective)
    return replace(
        scored,
        bound=problem.reported(bound if scored.broken else min(bound, value)),
        best=problem.reported(plan.objective) if plan else None,
        gap=None if scored.broken else problem.gap(value, bound),
    )
