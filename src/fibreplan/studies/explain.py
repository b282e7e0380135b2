"""Why this area? Its path and the alternatives, each valued at the run's marginal prices."""

import difflib
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import polars as pl

from fibreplan.analysis.ceilings import offered_arcs
from fibreplan.analysis.full_goals import FullGoals
from fibreplan.analysis.prices import priced_problem, unit_factors
from fibreplan.errors import InputError
from fibreplan.model.calendars import as_let
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import CAPEX, Floats, Ints, Problem
from fibreplan.reporting.area_card import card_in_words
from fibreplan.results.run import Run
from fibreplan.solving.decompose.pricing import priced_arcs
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.text.figures import CONTROL, aligned, rounded

BEST_PATHS = 8
LIGATURES = {"œ": "oe", "æ": "ae", "ß": "ss", "ø": "o", "ł": "l"}


@dataclass(frozen=True)
class Option:
    """A path of the area. The last three figures are in the explanation's `unit`."""

    path: str
    technologies: tuple[str, ...]  # [period]
    chosen: bool
    capex: float  # undiscounted
    cost: float  # discounted; less revenue under `npv`, and with any charge for leaving a stable plan
    premises_reached: dict[str, float]  # in the last period
    coverage_worth: float  # what other areas need not deliver, above what today's network reaches
    limits_charge: float  # for the budget and crews that other areas then lack
    extra: float  # for the whole plan, against the chosen path


@dataclass(frozen=True)
class Explanation:
    """The chosen path first, then the alternatives from the best."""

    area_id: str
    name: str | None
    region: str | None
    premises: int
    years: tuple[int, ...]
    currency: str
    unit: str  # the currency, or points of shortfall
    ruled_out: dict[str, str]  # later technologies that it cannot take, and why
    must_build: bool
    options: tuple[Option, ...]
    obliged_by: tuple[str, ...] = ()  # the goals that leave no area out, and that it would miss as it is
    card: dict[str, str] = field(default_factory=dict)  # the paragraphs of its card in the report, by heading

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"reason": self.reason()}

    def text(self) -> str:
        about = ", ".join(part for part in (self.name, self.region, f"{self.premises:,} premises") if part)
        headings = ["path", "CapEx", "own cost", "coverage worth", "budget and crews", "whole plan"]
        rows = [
            [
                f"{'*' if option.chosen else ' '} {option.path}",
                f"{option.capex:,.0f}",
                f"{option.cost:z,.0f}",
                self._figure(option.coverage_worth),
                self._figure(option.limits_charge),
                self._figure(option.extra, "+"),
            ]
            for option in self.options
        ]
        card = (CONTROL.sub(" ", f"{heading}: {paragraph}") for heading, paragraph in self.card.items())
        lines = [f"{self.area_id} ({about})", *card, "", f"Its path: {self.options[0].path}", self.reason()]
        if self.must_build and not self.obliged_by:
            lines.append("A commitment or a switch-off obliges it to build.")
        lines += [f"Not open to it: {name} ({why})." for name, why in self.ruled_out.items()]
        unit = "" if self.unit == self.currency else f"in {self.unit}, "
        key = f"* chosen. Money is in {self.currency}. The last three columns are {unit}at the run's marginal prices."
        return "\n".join([*lines, "", *aligned([headings, *rows], indent=""), "", key])

    def reason(self) -> str:
        if not self.obliged_by:
            return self._against_the_rival()
        goals = " and the ".join(self.obliged_by)
        return f"Its move is mandatory: no area can be left out of the {goals}. {self._against_the_rival()}"

    def _against_the_rival(self) -> str:
        if len(self.options) == 1:
            return "No other path is open to this area."
        rival = self.options[1]
        if not rival.extra:
            return f"At the run's prices {rival.path} is just as good: the plan needs some areas on each."
        amount = rounded(abs(rival.extra))
        amount = f"{self.currency} {amount}" if self.unit == self.currency else f"{amount} {self.unit}"
        if rival.extra > 0:
            return f"The next best path, {rival.path}, would cost the whole plan about {amount} more."
        return (
            f"At the run's prices {rival.path} looks better by about {amount}. The prices assume that areas can be "
            "split: a plan of whole areas, or one from a heuristic or a short horizon, can depart from them."
        )

    def _figure(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z,.{0 if self.unit == self.currency else 6}f}"


def explain_area(run: Run, area: str) -> Explanation:
    """`area` is an id, or a name that only one area has."""
    found = _find(run.table("areas"), area)
    case = run.case()
    whole = compile_problem(case)
    paths = _paths(whole, run.plan)
    whole = priced_problem(as_let(whole, paths), paths)
    index = np.flatnonzero(whole.area_ids == found["area_id"])
    problem, chosen = whole.subset(index, whole.rows), tuple(paths[:, index[0]].tolist())
    today = problem.technologies[problem.start[0]]
    staying = np.array(problem.technologies)[problem.target] == today
    can_stay = problem.reached_along(np.isfinite(problem.cost) & staying[:, None])[-1].any()
    goals = FullGoals(whole)
    obliged_by = goals.obliging(int(index[0]))
    return Explanation(
        **{key: found[key] for key in ("area_id", "name", "region", "premises")},
        years=problem.years,
        currency=case.scenario.currency,
        unit="points of shortfall" if problem.objective == "shortfall" else case.scenario.currency,
        ruled_out=_ruled_out(problem),
        must_build=bool(obliged_by) or not can_stay,
        options=_options(goals.as_rules(index), _prices(goals, run.table("prices")), chosen),
        obliged_by=obliged_by,
        card=card_in_words(run, found["area_id"]),
    )


def _find(areas: pl.DataFrame, wanted: str) -> dict[str, Any]:
    loosely = wanted.strip().lower()
    for match in (
        pl.col("area_id") == wanted,
        *(pl.col(key).str.to_lowercase() == loosely for key in ("area_id", "name")),
        _forgiving(pl.col("name")) == _forgiving(pl.lit(wanted)),
    ):
        found = areas.filter(match)
        if found.height == 1:
            return found.row(0, named=True)
        if found.height:
            ids = ", ".join(found["area_id"].head(10)) + (", ..." if found.height > 10 else "")
            raise InputError(f'"{wanted}" fits {found.height:,} areas. Give one of their ids: {ids}')
    known = pl.concat([areas["area_id"], areas["name"].drop_nulls()]).unique(maintain_order=True).to_list()
    near = difflib.get_close_matches(wanted, known, n=3)
    hint = f"Did you mean {' or '.join(near)}?" if near else "areas.parquet lists those that were planned."
    raise InputError(f'This run has no area "{wanted}". {hint}')


def _forgiving(name: pl.Expr) -> pl.Expr:
    """Without case, accents and punctuation, and with one spelling of "Saint", as the report's search has it."""
    plain = name.str.to_lowercase().str.normalize("NFKD").str.replace_all(r"\p{M}", "").str.replace_many(LIGATURES)
    return plain.str.replace_all(r"\b(sainte?s?|sint|sankt|ste)\b", "st").str.replace_all(r"\W", "")


def _paths(problem: Problem, plan: pl.DataFrame) -> Ints:
    """A published plan, which is in the order of the inventory, as [period, area]."""
    years = (plan["technology"].filter(plan["year"] == year) for year in problem.years)
    return problem.paths_of(np.stack([names.to_numpy().astype(str) for names in years]))


def _prices(goals: FullGoals, published: pl.DataFrame) -> Floats:
    """The dual values: the published prices where they are that, or fresh ones. A full goal is a rule, and has none."""
    problem = goals.problem
    are_duals = np.array_equal(goals.is_near_full, goals.is_full)
    if are_duals and published["row"].to_list() == problem.rows.name.tolist():
        prices = published["price"].to_numpy() / unit_factors(problem)
    else:
        prices = relax(problem).prices
    return np.where(goals.is_full, 0.0, prices)


def _ruled_out(problem: Problem) -> dict[str, str]:
    names = np.array(problem.technologies)
    on_offer, taken = (
        set(names[problem.target[problem.reached_along(arcs).any(axis=(0, 2))]])
        for arcs in (offered_arcs(problem), np.isfinite(problem.cost))
    )
    return {
        name: "a commitment or a switch-off" if name in on_offer else "no migration to it is on offer"
        for name in problem.technologies[problem.start[0] :]
        if name not in taken and name != names[problem.start[0]]
    }


def _options(problem: Problem, prices: Floats, chosen: tuple[int, ...]) -> tuple[Option, ...]:
    """The chosen path, the best few, and the best that ends on each technology."""
    arcs = np.full((problem.periods, problem.states, problem.states), np.inf)
    arcs[:, problem.origin, problem.target] = priced_arcs(problem, prices)[..., 0]
    best, names = _best_paths(arcs, int(problem.start[0])), problem.technologies
    leaders = {names[path[-1]]: path for path in reversed(best)}
    others = [path for rank, path in enumerate(best) if rank < BEST_PATHS or leaders[names[path[-1]]] == path]
    return tuple(_option(problem, prices, path, chosen) for path in dict.fromkeys([chosen, *others]))


def _best_paths(arcs: Floats, start: int) -> list[tuple[int, ...]]:
    """The best few paths to each technology, cheapest first. `arcs` is [period, from, to]."""
    walks: list[tuple[float, tuple[int, ...]]] = [(0.0, (start,))]
    for layer in arcs:
        arriving = (
            sorted((cost + step, (*path, to)) for cost, path in walks if np.isfinite(step := layer[path[-1], to]))
            for to in range(len(layer))
        )
        walks = [walk for these in arriving for walk in these[:BEST_PATHS]]
    return [path[1:] for _, path in sorted(walks)]


def _option(problem: Problem, prices: Floats, path: tuple[int, ...], chosen: tuple[int, ...]) -> Option:
    paths = np.array(path)[:, None]
    quantities, parts = problem.quantities(paths)[..., 0], _valued(problem, prices, path)
    against = _valued(problem, prices, chosen)
    extra, size = float(parts.sum() - against.sum()), np.abs([parts, against]).sum()
    names = [problem.technologies[technology] for technology in path]
    today = problem.technologies[problem.start[0]]
    steps = zip([today, *names], names, problem.years, strict=False)
    moves = [f"{name} {year}" for before, name, year in steps if name != before]
    return Option(
        path=" > ".join([today, *moves]) if moves else f"stay on {today}",
        technologies=tuple(names),
        chosen=path == chosen,
        capex=float(quantities[CAPEX].sum()),
        cost=float(problem.area_costs(paths)[0]),
        premises_reached=dict(zip(problem.measures, quantities[problem.reaches, -1].tolist(), strict=True)),
        coverage_worth=float(0.0 - parts[1]),
        limits_charge=float(parts[2]),
        extra=extra if abs(extra) > 1e-5 * size else 0.0,  # the prices are no finer than that
    )


def _valued(problem: Problem, prices: Floats, path: tuple[int, ...]) -> Floats:
    """What a path adds to the objective through its own cost, through the goals, and through the limits."""
    rows, paths = problem.rows, np.array(path)[:, None]
    added = problem.activity(paths) - problem.activity(np.tile(problem.start, (problem.periods, 1)))
    charges = rows.sign * prices * added
    by_rows = [charges[rows.is_goal].sum(), charges[~rows.is_goal].sum()]
    if problem.objective == "shortfall":
        return 100 * np.array([0.0, *by_rows])
    return np.array([problem.area_costs(paths)[0], *by_rows])
