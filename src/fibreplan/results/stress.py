"""One plan, unchanged, under each case of a sweep: the tables, and how they read."""

from dataclasses import dataclass

import polars as pl

from fibreplan.case import Number, Text, Whole
from fibreplan.text.figures import aligned, cell, counted, money

UNCHANGED = pl.Schema(
    {"label": Text}
    | dict.fromkeys(("cost", "npv", "capex", "incremental_npv", "shortfall", "change"), Number)
    | {"rules_broken": Whole, "first_broken": Text}
)
BREAK_EVEN = pl.Schema({"assumption": Text, "variation": Text, "factor": Number})
TRIFLE = 0.5


@dataclass(frozen=True)
class Stress:
    """The wording that the terminal and the page share."""

    plan: str
    unchanged: pl.DataFrame
    break_even: pl.DataFrame
    currency: str

    @property
    def has_gain(self) -> bool:
        return self.unchanged["incremental_npv"].count() > 0

    @property
    def figure(self) -> str:
        """What `change` is a change of."""
        return "gain" if self.has_gain else "total cost"

    @property
    def sensitivities(self) -> pl.DataFrame:
        """The cases that move the figure, from the largest change down."""
        size = pl.col("change").abs()
        return self.unchanged.filter(size >= TRIFLE).sort(size, descending=True, maintain_order=True)

    def in_words(self) -> str:
        given = self.unchanged.row(0, named=True)
        amount = given["incremental_npv" if self.has_gain else "cost"]
        verb = "costs" if not self.has_gain else "loses" if amount < 0 else "gains"
        sentences = [f"With the scenario as given, {self.plan} {verb} {money(abs(amount), self.currency)}, discounted."]
        worse = self.sensitivities.filter((pl.col("change") < 0) == self.has_gain)
        if worse.height:
            label, change = worse.select("label", "change").row(0)
            sentences.append(f'Unchanged, it suffers most from "{label}": {money(abs(change), self.currency)} worse.')
        elif self.sensitivities.is_empty():
            sentences.append(f"No case changes its {self.figure}.")
        if breaking := self.unchanged.filter(pl.col("rules_broken") > 0).height:
            sentences.append(f"It breaks a limit or misses a goal in {counted(breaking, 'case')}.")
        return " ".join(sentences)

    def break_even_rows(self) -> list[tuple[str, str]]:
        """Each assumption, and the change in it at which the gain is nothing."""
        return [
            (assumption, "never" if factor is None else f"{factor - 1:+z.1%}")
            for assumption, _, factor in self.break_even.rows()
        ]

    def lines(self) -> list[str]:
        key, unit = "incremental_npv" if self.has_gain else "cost", self.currency
        rows = [["unchanged plan", f"{self.figure} ({unit})", f"change ({unit})", f"CapEx ({unit})", "rules broken"]]
        in_order = self.unchanged.sort(pl.col("change").abs(), descending=True, maintain_order=True)
        for label, figure, change, capex, broken in in_order["label", key, "change", "capex", "rules_broken"].rows():
            rows.append(
                [
                    label,
                    cell(figure, "z,.0f"),
                    cell(change, "+,.0f" if abs(change) >= TRIFLE else "z.0f"),
                    cell(capex, ",.0f"),
                    f"{broken:,}",
                ]
            )
        lines = [self.in_words(), *aligned(rows)]
        if break_even := self.break_even_rows():
            lines += [
                "",
                "It breaks even against building nothing at:",
                *aligned([("assumption", "change"), *break_even]),
            ]
        return lines
