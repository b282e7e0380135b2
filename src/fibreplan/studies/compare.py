"""Several methods on one scenario. `list_jobs`, `run_job` and `gather` are pure, so that a flow can spread them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import polars as pl

from fibreplan.analysis.diagnose import diagnose
from fibreplan.case import Case
from fibreplan.errors import InfeasibleError, InputError
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import Problem
from fibreplan.publishing.study_folders import write_study
from fibreplan.results.studies import METHODS, MIX, SPENDING, Comparison, setting
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import Method, SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.studies.trial import Trial, run_trial
from fibreplan.text.figures import against_gain, gap_percent
from fibreplan.verification.evaluate import Score

# For each method, where the scenario sets none: the printed form can take days.
TIME_LIMIT = 120.0
FORMS = "Write METHOD, HORIZON, METHOD:HORIZON or METHOD:SOLVER, such as greedy, per-period, decompose:2 or exact:glpk."


@dataclass(frozen=True)
class Contender:
    """One row of a comparison."""

    label: str
    options: SolveOptions


def list_jobs(scenario: Scenario, methods: Sequence[str] = ()) -> list[Contender]:
    """The methods asked for, each once; by default every method, and the shortest horizons."""
    horizons = ["per-period", "2"][: len(scenario.open_years) - 1]
    wanted = [text for entry in methods for text in entry.split(",") if text.strip()]
    wanted = wanted or ["decompose", "exact", "paper", *horizons, "greedy", "anneal"]
    return list({job.label: job for job in (_contender(scenario, text) for text in wanted)}.values())


def _contender(scenario: Scenario, text: str) -> Contender:
    chosen: dict[str, Any] = {}
    for position, part in enumerate(word.strip().lower() for word in text.split(":")):
        is_count = part.isascii() and part.isdigit()
        is_horizon = is_count or part in ("full", "per-period")
        key = "method" if part in get_args(Method) else "horizon" if is_horizon else "solver"
        if key in chosen or not part.strip("0") or (key == "solver" and not position):
            raise InputError(f'Cannot compare "{text}". The methods are {", ".join(get_args(Method))}. {FORMS}')
        chosen[key] = int(part) if is_count else part
    fixed = {"method": "auto", "horizon": "full", "time_limit": scenario.time_limit or TIME_LIMIT}
    options = scenario.options.model_copy(update=fixed | chosen)
    view = {"full": "", "per-period": "per period"}.get(str(options.horizon), f"horizon {options.horizon}")
    words = ["" if view and options.method == "auto" else options.method, view, chosen.get("solver")]
    return Contender(", ".join(word for word in words if word), options)


def run_job(case: Case, job: Contender) -> Trial:
    return run_trial(case, job.options)


def gather(case: Case, jobs: Sequence[Contender], trials: Sequence[Trial], out: str) -> Comparison:
    """Set the trials side by side and write them under `out`. Raises if the scenario is proved to have no plan."""
    scenario, problem = case.scenario, compile_problem(case)
    if not any(done.plan for done in trials) and any(done.status == InfeasibleError.status for done in trials):
        raise diagnose(problem, scenario.options)
    bound = _best_bound(problem, trials)
    best = min((done.plan.objective for done in trials if done.plan), default=0.0)
    pairs = list(zip(jobs, trials, strict=True))
    methods = pl.DataFrame([_row(problem, job, done, best, bound) for job, done in pairs], schema=METHODS)
    comparison = Comparison(
        **setting(scenario),
        headline=_headline(methods) + _in_money(case, trials, bound),
        bound=None if bound is None else problem.reported(bound),
        methods=methods,
        mix=pl.DataFrame([row for pair in pairs for row in _mix(problem, *pair)], schema=MIX, orient="row"),
        spending=pl.DataFrame([row for pair in pairs for row in _spending(case, *pair)], schema=SPENDING, orient="row"),
    )
    return write_study(comparison, scenario, out)


def _best_bound(problem: Problem, trials: Sequence[Trial]) -> float | None:
    """Of all that is proved, the tightest. Heuristics on their own are measured against the relaxation."""
    plans = [done.plan for done in trials if done.plan]
    if not plans:
        return None
    bounds = [plan.bound for plan in plans if plan.bound is not None]
    if not any(plan.status == "optimal" for plan in plans):
        bounds.append(relax(problem, Deadline(TIME_LIMIT)).bound)
    return min(max(bounds), *(plan.objective for plan in plans))


def _row(problem: Problem, job: Contender, done: Trial, best: float, bound: float | None) -> dict[str, object]:
    options, plan = job.options, done.plan
    row = {"label": job.label, "method": options.method, "horizon": str(options.horizon), "solver": options.solver}
    if plan is None or bound is None:
        return {**row, **done.row()}
    distances = {"gap": problem.gap(plan.objective, bound), **_against_best(problem, plan.objective, best)}
    return {**row, **done.row(), **distances, "bound": None if plan.bound is None else problem.reported(plan.bound)}


def _against_best(problem: Problem, value: float, best: float) -> dict[str, float | None]:
    """Table X's extra cost, or Table XI's share of the best plan's coverage."""
    if problem.objective == "shortfall":
        asked = float(problem.rows.weight @ problem.rows.limit)
        return {"realised": (asked - value) / (asked - best) if asked - best > 1e-12 else 1.0}
    return {"above_best": (value - best) / abs(best) if best else 0.0 if value == best else None}


def _mix(problem: Problem, job: Contender, done: Trial) -> list[tuple[object, ...]]:
    if done.plan is None:
        return []
    on = np.array(problem.technologies)[done.plan.paths]
    return [
        (job.label, year, name, int((here == name).sum()), int(problem.premises[here == name].sum()))
        for year, here in zip(problem.years, on, strict=True)
        for name in dict.fromkeys(problem.technologies)
    ]


def _spending(case: Case, job: Contender, done: Trial) -> list[tuple[object, ...]]:
    if done.score is None:
        return []
    built = done.score.migrations.select("year", "capex", "discounted_capex")
    return [(job.label, year, *built.filter(year=year).drop("year").sum().row(0)) for year in case.scenario.years]


def _in_money(case: Case, trials: Sequence[Trial], bound: float | None) -> str:
    """Under `npv`, how much the best and the worst plan may leave. `bound` is as it is minimised."""
    scores = sorted((done.score for done in trials if done.score), key=lambda score: -score.objective)
    if case.scenario.objective != "npv" or bound is None or not scores:
        return ""

    def room(score: Score) -> str:
        gain = float(score.cash_flow["discounted_gain"].sum())
        return against_gain(max(-bound - score.objective, 0.0), gain, case.scenario.currency)

    best, worst = room(scores[0]), room(scores[-1])
    behind = "" if worst == best else f", and the worst within {worst}"
    return f" In money, the best plan is within {best} of the bound{behind}."


def _headline(methods: pl.DataFrame) -> str:
    planned = methods.drop_nulls("objective").sort(pl.col("gap").round(9), "seconds")
    if planned.is_empty():
        return "No method found a plan."
    best, worst = planned.row(0, named=True), planned.row(-1, named=True)
    proof = f"within {gap_percent(best['gap'])} of the best bound" if best["gap"] > 1e-9 else "proved optimal"
    behind = f" The furthest from the bound is {worst['label']}, at {worst['gap']:.2%}." if worst["gap"] > 1e-4 else ""
    return f"The best plan came from {best['label']}, in {best['seconds']:.2f} s, and is {proof}.{behind}"
