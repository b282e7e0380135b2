"""A table as pandas would read its file, which is what a team's expectations were written against."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fibreplan.reading.cells import Cells
from fibreplan.reading.findings import ROW
from fibreplan.reading.request import THEIRS
from fibreplan.storage.arrays import EXACT


@dataclass(frozen=True)
class Original:
    cells: Cells
    figures: pl.DataFrame  # `row`, and by header the numbers that we read, in the file's own units
    key: str  # differs if the file or the way to read it does

    def rows(self, rows: pl.Series) -> Any:
        """These rows under the file's own headers."""
        if self.cells.stored:
            return self.cells.stored().iloc[rows.to_numpy() - 1].reset_index(drop=True)
        frame = self._from_text(rows)
        # Where pandas would have to be told of the marks in 1.250,5.
        figures = self.figures.filter(pl.col(ROW).is_in(rows.implode()))
        for at, name in enumerate(self.cells.header.names):
            if name in figures and name != ROW:
                theirs, ours = frame.iloc[:, at], figures[name].to_numpy()
                if theirs.dtype.kind not in "iuf" or not np.allclose(theirs, ours, equal_nan=True):
                    frame.isetitem(at, ours.astype(np.int64) if (ours % 1 == 0).all() else ours)
        return frame

    def _from_text(self, rows: pl.Series) -> Any:
        """A code with a leading zero stays text."""
        import pandas as pd

        frame = self.cells.frame.filter(pl.col(ROW).is_in(rows.implode()))
        text = frame.select(pl.col(f"^{THEIRS}.*$").str.strip_prefix(EXACT))
        codes = {at: "str" for at, column in enumerate(text) if column.str.contains(r"^\s*0\d+\s*$").any()}
        written = io.StringIO(text.write_csv(include_header=False, quote_style="always"))
        typed = pd.read_csv(written, header=None, dtype=codes, skip_blank_lines=False, low_memory=False)
        if self.cells.delimiter is None:  # a workbook stores dates as such
            for at, column in enumerate(text):
                dates = column.filter(column != "").str.contains(r"^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?$")
                if dates.len() and dates.all():
                    typed[at] = pd.to_datetime(typed[at], format="ISO8601", errors="coerce")
        names, seen = [], dict[str, int]()
        for at, words in enumerate(self.cells.header.words):
            name = " ".join(words) or f"Unnamed: {at}"
            names.append(f"{name}.{seen[name]}" if name in seen else name)
            seen[name] = seen.get(name, 0) + 1
        return typed.set_axis(names, axis="columns")
