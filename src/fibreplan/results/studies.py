"""What `compare` and `sweep` find: their tables, and how they read in a terminal and as JSON."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import polars as pl

from fibreplan.case import Number, Text, Whole
from fibreplan.results.stress import Stress
from fibreplan.scenario.schema import Objective, Scenario
from fibreplan.text.figures import aligned, cell, counted, money, objective_cell, objective_heading, remarks, rounded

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
    | {"take_up": Number, "revenue": Number, "value_until": Whole, "incremental_npv": Number}
    | dict.fromkeys(("regret", "regret_at_least", "regret_at_most", "regret_cost"), Number)
    | {"regret_status": Text, "regret_message": Text}
)
COVERAGE = pl.Schema({"label": Text, "goal": Text, "year": Whole, "share": Number})
FIRST_MOVES = pl.Schema(
    {"area_id": Text, "name": Text, "region": Text, "premises": Whole}
    | {"year": Whole, "technology": Text, "capex": Number, "agreement": Number, "holds": Flag, "safe_to_order": Flag}
    | {"to_order": Flag}
)
REGRET_CAVEATS = {"within_gap": "within the gaps of the proofs", "unproved": "not proved, as the method proves nothing"}


@dataclass(frozen=True, kw_only=True, repr=False)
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

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.name!r}, at {self.folder}: {self.headline}>"

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pl.DataFrame)}

    def as_json(self) -> dict[str, Any]:
        about = {key: getattr(self, key) for key in ("folder", "name", "objective", "currency", "headline")}
        return about | self._findings() | {"warnings": list(self.warnings)}

    def text(self) -> str:
        return "\n".join([self.headline, *self._lines(), *self.warnings, "", f"Written to {self.folder}"])

    @abstractmethod
    def _findings(self) -> dict[str, Any]: ...

    @abstractmethod
    def _lines(self) -> list[str]: ...


def setting(scenario: Scenario) -> dict[str, Any]:
    """The fields of a `Study` that come from its scenario."""
    same = {key: getattr(scenario, key) for key in ("name", "objective", "currency")}
    return same | {"technologies": scenario.technology_names, "years": scenario.open_years}


@dataclass(frozen=True, kw_only=True, repr=False)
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
        lines = ["", *_table([[*headings, *columns], *rows], self.methods)]
        if self.objective == "cost":
            lines += ["", '"Behind best" is a share of the best plan\'s cost, and "from bound" of the plan\'s own.']
        return lines


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Study):
    """One row for each case, and for each area whether its first move holds across them."""

    kind = "sweep"
    cases: pl.DataFrame
    coverage: pl.DataFrame
    first_moves: pl.DataFrame
    order_year: int
    withheld: str | None  # why no build is marked as safe to order, if that cannot be judged
    stressed_plan: str | None  # in words; None if no case has a plan
    unchanged: pl.DataFrame
    break_even: pl.DataFrame

    @property
    def stress(self) -> Stress | None:
        return (
            Stress(self.stressed_plan, self.unchanged, self.break_even, self.currency) if self.stressed_plan else None
        )

    def _findings(self) -> dict[str, Any]:
        safe, orders = self._totals("safe_to_order"), self._totals("to_order")
        return {
            "cases": self.cases.to_dicts(),
            "safe_to_order": safe,
            "to_order": orders,
            **{key: getattr(self, key) for key in ("order_year", "withheld", "stressed_plan")},
            "unchanged": self.unchanged.to_dicts(),
            "break_even": self.break_even.to_dicts(),
        }

    def _totals(self, flag: str) -> dict[str, Any]:
        moves = self.first_moves.filter(flag)
        return {"areas": moves.height, "premises": moves["premises"].sum(), "capex": moves["capex"].sum()}

    @property
    def worst_regret(self) -> dict[str, Any] | None:
        """The case that loses most by the orders. Of equal shortfalls, the dearer loses more."""
        known = self.cases.drop_nulls("regret").sort("regret", "regret_cost", descending=True, maintain_order=True)
        return known.row(0, named=True) if known.height else None

    def loss(self, case: dict[str, Any]) -> str | None:
        """A case's regret as an amount, or None if it has none."""
        if self.objective != "shortfall":
            return money(case["regret"], self.currency) if case["regret"] else None
        if case["regret"]:
            return f"{rounded(100 * case['regret'])} points of coverage"
        return money(case["regret_cost"], self.currency) if case["regret_cost"] >= 0.5 else None

    def regret_in_words(self) -> str:
        if self.cases.height < 2 or (worst := self.worst_regret) is None:
            return ""
        orders = self._totals("to_order")
        placing = (
            f"Placing the {counted(orders['areas'], 'order')} of {self.order_year} now, "
            f"for {money(orders['capex'], self.currency)} of CapEx,"
        )
        others = {
            "impossible": "With them there is no plan for",
            "unknown": "No plan with them was found, though there may be one, for",
            "breaks_limits": "They break the budget or the crews' limits of",
            "left_out": "Nothing can be said, for want of any plan, of",
        }
        open_ends = [
            f"{words} {listed_cases(labels)}."
            for status, words in others.items()
            if (labels := self.cases.filter(regret_status=status)["label"].to_list())
        ]
        if loss := self.loss(worst):
            caveat = REGRET_CAVEATS.get(worst["regret_status"])
            qualified = f"{loss}, which is {caveat}" if caveat else loss
            verdict = f'loses most in the case "{worst["label"]}": {qualified}.'
        else:
            verdict = "loses nothing in the cases that can take them." if open_ends else "loses nothing in any case."
        return " ".join([placing, verdict, *open_ends])

    def _lines(self) -> list[str]:
        unit = "points" if self.objective == "shortfall" else self.currency
        shown = dict.fromkeys(("cost", self.objective))
        columns: dict[str, str] = {objective_heading(key, self.currency): key for key in shown}
        if self.cases["incremental_npv"].count():
            columns[f"gain ({self.currency})"] = "incremental_npv"
        rows = [
            [
                row["label"],
                row["status"],
                *(objective_cell(key, row[key]) for key in columns.values()),
                cell(row["coverage"], ".2%"),
                {True: "yes", False: "no", None: "-"}[row["on_frontier"]],
                self._regret_cell(row),
            ]
            for row in self.cases.iter_rows(named=True)
        ]
        headings = ["case", "status", *columns, "coverage", "frontier", f"regret ({unit})"]
        caveats = [caveat for status, caveat in REGRET_CAVEATS.items() if status in self.cases["regret_status"]]
        return [
            *filter(None, [self.regret_in_words()]),
            *(["", *self.stress.lines()] if self.stress else []),
            "",
            "Planned again for each case:",
            *_table([headings, *rows], self.cases),
            *remarks(self.regret_remarks()),
            *(["", f"~ marks a regret that is {' or '.join(caveats)}."] if caveats else []),
            *(["", f"The verdict on what is safe to order is withheld. {self.withheld}"] if self.withheld else []),
        ]

    def regret_remarks(self) -> list[tuple[str, str | None]]:
        """Why a case has no plan once the orders are placed."""
        return self.cases.select(pl.col("label") + ", with the orders as commitments", "regret_message").rows()

    def _regret_cell(self, case: dict[str, Any]) -> str:
        if case["regret"] is None:
            return (case["regret_status"] or "-").replace("_", " ")
        return "~" * (case["regret_status"] in REGRET_CAVEATS) + objective_cell(self.objective, case["regret"])


def listed_cases(labels: list[str]) -> str:
    named = [f'"{label}"' for label in labels[:3]] + [counted(len(labels) - 3, "more case")] * (len(labels) > 3)
    return " or ".join(named)


def _table(lines: list[list[str]], trials: pl.DataFrame) -> list[str]:
    return aligned(lines, text_columns=2) + remarks(trials.select("label", "message").rows())
