"""Tables for people: columns with a heading and a style, which the page and the workbook both know how to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from fibreplan.text.figures import share_of_all

Style = Literal["text", "technology", "path", "work", "year", "whole", "decimal", "percent", "fine_percent"]
FORMATS = {"year": "d", "whole": "z,.0f", "decimal": "z,.2f", "percent": "z.1%", "fine_percent": "z.3%"}
NOTHING = "–"


@dataclass(frozen=True)
class Column:
    """The heading states the unit. A `path` holds the catalogue's numbers today and in each period, as `0,2,2,4`."""

    heading: str
    values: pl.Series
    style: Style = "text"
    total: float | None = None  # for a last row, in a short table

    @property
    def is_number(self) -> bool:
        return self.style in FORMATS

    @property
    def is_quantity(self) -> bool:
        return self.is_number and self.style != "year"

    @property
    def shown(self) -> list[str]:
        return [NOTHING if value is None else self.spelt(value) for value in self.values]

    def spelt(self, value: Any) -> str:
        return (
            share_of_all(value)
            if self.style == "percent" and 0 < value < 1
            else format(value, FORMATS.get(self.style, ""))
        )


Table = Sequence[Column]


def filled(*columns: Column) -> list[Column]:
    """Without the columns that have nothing in them. A table without rows has no columns."""
    return [column for column in columns if column.values.count()]


def text_table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Column]:
    columns = zip(headings, zip(*rows, strict=True), strict=False)
    return filled(*(Column(heading, pl.Series(values, dtype=pl.String)) for heading, values in columns))
