"""What `compare` and `sweep` find: their tables, and how they read in a terminal and as JSON."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import polars as pl

from fibreplan.case import Number, Text, Whole
from fibreplan.scenario.schema import Objective, Scenario
from fibreplan.text.figures import aligned, cell, objective_cell, objective_heading, remarks

Flag = pl.Boolean()
OUTCOME = {
    "status": Text,
    **dict.fromkeys(("objective", "cost", "shortfall", "npv", "seconds"), Number),
    "message": Text,
}
METHODS = pl.Schema(
    dict.fromkeys(("label", "method", "horizon", "solver"), Text)
    | OUTCOME
    | dict.fromkeys(("bound", "gap", "above_best", "realised"), Number)
)
MIX = pl.Schema({"label": Text, "year": Whole, "technology": Text, "areas": Whole, "premises": Whole})
SPENDING = pl.Schema({"label": Text, "year": Whole, "capex": Number, "discounted_capex": Number})
CASES = pl.Schema(
    {"label": Text}
    | dict.fromkeys(("budget", "capacity", "goals", "prices", "discount_rate"), Number)
    | OUTCOME
    | {"gap": Number, "capex": Number, "coverage": Number, "on_frontier": Flag}
)
COVERAGE = pl.Schema({"label": Text, "goal": Text, "year": Whole, "share": Number})
FIRST_MOVES = pl.Schema(
    {"area_id": Text, "name": Text, "region": Text, "premises": Whole}
    | {"year": Whole, "technology": Text, "capex": Number, "agreement": Number, "holds": Flag, "safe_to_order": Flag}
)


@dataclass(frozen=True, kw_only=True)
class Study(ABC):
    """Several solves of one scenario, side by side."""

    kind: ClassVar[str]
    name: str
    objective: Objective
    currency: str
    technologies: tuple[str, ...]
    years: tuple[int, ...]
    headline: str
    folder: str = ""  # once it is written
    warnings: tuple[str, ...] = ()

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pl.DataFrame)}

    def as_json(self) -> dict[str, Any]:
        about = {key: getattr(self, key) for key in ("folder", "name", "objective", "currency", "headline")}
        return about | self._findings() | {"warnings": list(self.warnings)}

    def text(self) -> str:
        return "\n".join([self.headline, "", *self._lines(), *self.warnings, "", f"Written to {self.folder}"])

    @abstractmethod
    def _findings(self) -> dict[str, Any]: ...

    @abstractmethod
    def _lines(self) -> list[str]: ...


def setting(scenario: Scenario) -> dict[str, Any]:
    """The fields of a `Study` that come from its scenario."""
    same = {key: getattr(scenario, key) for key in ("name", "objective", "currency", "years")}
    return same | {"technologies": scenario.technology_names}


@dataclass(frozen=True, kw_only=True)
class Comparison(Study):
    """One row for each method: the paper's Tables X to XIII, with IV, V and Figure 3 in `mix` and `spending`."""

    kind = "compare"
    bound: float | None  # the best that any of them proved, as users see it
    methods: pl.DataFrame
    mix: pl.DataFrame
    spending: pl.DataFrame

    def _findings(self) -> dict[str, Any]:
        return {"bound": self.bound, "methods": self.methods.to_dicts()}

    def _lines(self) -> list[str]:
        headings = ["method", "status", objective_heading(self.objective, self.currency)]
        if self.objective == "shortfall":
            columns = {f"cost ({self.currency})": ("cost", ",.0f"), "coverage of best": ("realised", ".2%")}
        else:
            columns = {"behind best": ("above_best", ".2%")}
        columns |= {"from bound": ("gap", ".3%"), "seconds": ("seconds", ".2f")}
        rows = [
            [row["label"], row["status"], objective_cell(self.objective, row["objective"])]
            + [cell(row[column], form) for column, form in columns.values()]
            for row in self.methods.iter_rows(named=True)
        ]
        lines = _table([[*headings, *columns], *rows], self.methods)
        if self.objective == "cost":
            lines += ["", '"Behind best" is a share of the best plan\'s cost, and "from bound" of the plan\'s own.']
        return lines


@dataclass(frozen=True, kw_only=True)
class Sweep(Study):
    """One row for each case, and for each area whether its first move holds across them."""

    kind = "sweep"
    cases: pl.DataFrame
    coverage: pl.DataFrame
    first_moves: pl.DataFrame

    def _findings(self) -> dict[str, Any]:
        safe = self.first_moves.filter("safe_to_order")
        totals = {"areas": safe.height, "premises": safe["premises"].sum(), "capex": safe["capex"].sum()}
        return {"cases": self.cases.to_dicts(), "safe_to_order": totals}

    def _lines(self) -> list[str]:
        shown = dict.fromkeys(("cost", self.objective))
        rows = [
            [
                row["label"],
                row["status"],
                *(objective_cell(key, row[key]) for key in shown),
                cell(row["coverage"], ".2%"),
                {True: "yes", False: "no", None: "-"}[row["on_frontier"]],
            ]
            for row in self.cases.iter_rows(named=True)
        ]
        headings = ["case", "status", *(objective_heading(key, self.currency) for key in shown), "coverage", "frontier"]
        return _table([headings, *rows], self.cases)


def _table(lines: list[list[str]], trials: pl.DataFrame) -> list[str]:
    return aligned(lines, text_columns=2) + remarks(trials.select("label", "message").rows())
