"""What optimising gains over planning per period, and over giving every upgraded area the same technology."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem, leading_on
from fibreplan.pipeline.solving import diagnosed
from fibreplan.scenario.schema import Objective
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve
from fibreplan.studies.trial import Trial, run_trial, solved
from fibreplan.text.figures import aligned, cell, money, objective_cell, objective_heading, remarks


@dataclass(frozen=True)
class Gain:
    """The optimised plan beside simpler ways to plan."""

    objective: Objective
    currency: str
    optimised: Trial
    per_period: Trial
    uniform: dict[str, Trial]  # by technology

    @property
    def best_uniform(self) -> str | None:
        ranks = {
            name: (round(done.plan.objective, 9), done.score.cost)
            for name, done in self.uniform.items()
            if done.plan and done.score
        }
        return min(ranks, key=ranks.__getitem__, default=None)

    def row(self, other: Trial) -> dict[str, Any]:
        """A way to plan, with what the optimised plan gains on it: in the objective, as a share of it, and in cost."""
        ours = self.optimised
        if not (other.plan and other.score and ours.plan and ours.score):
            return other.row() | dict.fromkeys(("gain", "gain_share", "cost_saved"))
        gain = other.plan.objective - ours.plan.objective
        share = gain / abs(other.plan.objective) if other.plan.objective else None
        return other.row() | {"gain": gain, "gain_share": share, "cost_saved": other.score.cost - ours.score.cost}

    def as_json(self) -> dict[str, Any]:
        uniform = {name: {"technology": name, **self.row(done)} for name, done in self.uniform.items()}
        return {
            "objective": self.objective,
            "currency": self.currency,
            "optimised": {**self.optimised.row(), "gap": self.optimised.gap},
            "per_period": self.row(self.per_period),
            "best_uniform": uniform.get(self.best_uniform or ""),
            "uniform": list(uniform.values()),
        }

    def text(self) -> str:
        ways = {"optimised": self.optimised, "per period": self.per_period}
        ways |= {f"only {name}": done for name, done in self.uniform.items()}
        shown = dict.fromkeys((self.objective, "cost"))
        rows = [
            [
                label,
                row["status"],
                *(objective_cell(key, row[key]) for key in shown),
                objective_cell(self.objective, row["gain"]),
                cell(row["gain_share"], "z.2%"),
            ]
            for label, row in zip(ways, map(self.row, ways.values()), strict=True)
        ]
        headings = ["plan", "status", *(objective_heading(key, self.currency) for key in shown), "gain", "share"]
        messages = [(label, done.message) for label, done in ways.items()]
        return "\n".join([*self._headline(), "", *aligned([headings, *rows], text_columns=2), *remarks(messages)])

    def _headline(self) -> list[str]:
        per_period = "Planning per period finds no plan."
        if self.per_period.plan:
            per_period = f"Against planning per period, optimising {self._gained(self.per_period)}."
        if (name := self.best_uniform) is None:
            return [per_period, "No plan was found that uses a single technology."]
        return [per_period, f"Against the best uniform path, {name}, optimising {self._gained(self.uniform[name])}."]

    def _gained(self, other: Trial) -> str:
        row = self.row(other)
        if self.objective == "shortfall" and row["gain"] >= 5e-5:
            costs = f"{money(abs(row['cost_saved']), self.currency)} {'less' if row['cost_saved'] > 0 else 'more'}"
            return f"misses the goals by {100 * row['gain']:,.2f} points less in all, and costs {costs}"
        if self.objective == "shortfall" and row["gain"] > -5e-5 and row["cost_saved"] >= 0.5:
            return f"comes as close to the goals for {money(row['cost_saved'], self.currency)} less"
        if self.objective == "shortfall" or row["gain"] < 0.5:
            return "gains nothing"
        share = "" if row["gain_share"] is None else f" ({row['gain_share']:.2%})"
        verb = "raises the NPV by" if self.objective == "npv" else "saves"
        return f"{verb} {money(row['gain'], self.currency)}{share}"


def measure_gain(case: Case, progress: Callable[[str], object]) -> Gain:
    """Solve in full, per period, and once for each technology that some area can move to."""
    scenario, problem = case.scenario, compile_problem(case)
    method = scenario.method if scenario.method in ("exact", "decompose") else "auto"
    options = scenario.options.model_copy(update={"method": method, "horizon": "full"})
    progress("Optimising")
    with diagnosed(problem, options):
        optimised = solved(case, problem, options)
    progress("Planning per period")
    per_period = run_trial(case, options.model_copy(update={"horizon": "per-period"}))
    uniform = {}
    names = np.array(problem.technologies)
    migrations = problem.arcs().any(axis=(0, 2)) & (names[problem.origin] != names[problem.target])
    for name in dict.fromkeys(names[np.unique(problem.target[migrations])].tolist()):
        progress(f"Planning with {name} alone")
        uniform[name] = run_trial(case, options, partial(_solve_uniform, name))
    return Gain(scenario.objective, scenario.currency, optimised, per_period, uniform)


def _solve_uniform(technology: str, problem: Problem, options: SolveOptions) -> Plan:
    """The best plan whose every migration is to one technology. Areas that the rules send elsewhere stay free."""
    before, after = (np.array(problem.technologies)[state] for state in (problem.origin, problem.target))
    allowed = np.isfinite(problem.cost) & ((before == after) | (after == technology))[:, None]
    starts = leading_on(problem.origin, problem.target, problem.states, allowed)
    exempt = ~starts[problem.start, np.arange(problem.areas)]
    try:
        plan = solve(replace(problem, cost=np.where(exempt | allowed, problem.cost, np.inf)), options)
    except InfeasibleError:
        raise InfeasibleError("No plan with this technology alone meets the goals and limits.") from None
    notes = [f"Areas that their commitments put on other technologies: {exempt.sum():,}."] if exempt.any() else []
    # The bound of the restricted problem says nothing of the whole.
    return replace(plan, bound=None, relaxation=None, notes=(*plan.notes, *notes))
