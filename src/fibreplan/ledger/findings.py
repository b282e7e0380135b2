"""Findings about the ledger, which name areas and not rows."""

from collections.abc import Callable
from typing import Any

import polars as pl

from fibreplan.case import FINDINGS
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.paths import base_name
from fibreplan.text.figures import counted
from fibreplan.text.messages import quoted

MOST_NAMED, MOST_SINGLE_WARNINGS = 3, 20


def areas_in_words(rows: pl.DataFrame) -> str:
    """Such as `4 areas ("a", "b", "c", ...)`."""
    ids = rows["area_id"].unique(maintain_order=True)
    named = ", ".join(map(quoted, ids.head(MOST_NAMED)))
    more = ", ..." if len(ids) > MOST_NAMED else ""
    return f"{counted(len(ids), 'area')} ({named}{more})"


class LedgerFindings:
    """Collects the warnings of one night's bookkeeping."""

    def __init__(self, scenario: Scenario) -> None:
        self.inventory = base_name(scenario.inventory.path)
        self.table = base_name(scenario.tables.progress.path) if scenario.tables.progress else "ledger"
        self._rows: list[tuple[Any, ...]] = []

    def warn(self, rows: pl.DataFrame, file: str, column: str | None, message: str) -> None:
        """One warning for these rows. Their areas take the place of `{areas}`."""
        if rows.height:
            area = rows["area_id"][0] if rows["area_id"].n_unique() == 1 else None
            self._rows.append(("warning", file, None, column, area, message.format(areas=areas_in_words(rows))))

    def warn_of_each(
        self, rows: pl.DataFrame, column: str, message: Callable[[dict[str, Any]], str], rest: str
    ) -> None:
        """A warning about the inventory for each of the first rows, and one for the `rest`."""
        for row in rows.head(MOST_SINGLE_WARNINGS).iter_rows(named=True):
            text = f"area {quoted(row['area_id'])} {message(row)}"
            self._rows.append(("warning", self.inventory, None, column, row["area_id"], text))
        self.warn(rows.slice(MOST_SINGLE_WARNINGS), self.inventory, column, rest)

    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self._rows, FINDINGS, orient="row")
