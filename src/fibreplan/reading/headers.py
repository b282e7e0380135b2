"""Finding the header among a file's first rows, and our columns in it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fibreplan.errors import InputError
from fibreplan.reading.findings import Findings
from fibreplan.scenario.layouts import Layout
from fibreplan.scenario.sources import Source
from fibreplan.text.messages import fold, listing, quoted, suggestion

THEIRS = "their:"  # before the header of a column that is kept for a team's own expectations


@dataclass(frozen=True)
class Request:
    """What to read from a file: a kind of table, as a scenario describes it."""

    layout: Layout
    source: Source
    most_rows: int
    keep_all: bool = False

    def key(self, name: str) -> str:
        """The scenario key that settles something about this file."""
        return f"{self.layout.key}.{name}"

    @cached_property
    def wanted(self) -> dict[str, str]:
        """The header that each of our columns goes by."""
        taken = {fold(header) for header in self.source.columns.values()}
        ours = [column for column in self.layout.columns if column in self.needed or fold(column) not in taken]
        return {column: column for column in ours} | self.source.columns

    @cached_property
    def needed(self) -> list[str]:
        """The columns that the file itself must have."""
        required = [column for column in self.layout.required if column not in self.source.defaults]
        return list(dict.fromkeys([*required, *self.source.columns]))

    def find_header(self, rows: Sequence[Sequence[str]]) -> tuple[int, set[str]]:
        """The first of the rows that name most of our columns, and those columns. Failing that, the fullest row."""
        headers = {column: fold(header) for column, header in self.wanted.items()}
        best, named = 0, set[str]()
        for index, row in enumerate(rows):
            cells = {fold(cell) for cell in set(row) if len(cell) < 300}
            found = {column for column, header in headers.items() if header in cells}
            if len(found) > len(named):
                best, named = index, found
        if not named and rows:
            best = max(range(len(rows)), key=lambda index: sum(map(bool, rows[index])))
        return best, named


def match_columns(header: Sequence[str], request: Request, findings: Findings) -> dict[str, int]:
    """The position in `header` of each column to read. Raises InputError if one is missing or repeated."""
    header = [" ".join(cell.split()) for cell in header]
    folded = [fold(cell) for cell in header]
    wanted = dict(request.wanted)
    for alias, column in request.layout.aliases.items():
        if column not in request.source.columns and fold(column) not in folded and alias in folded:
            wanted[column] = alias
    if request.layout.year_columns:
        wanted |= {cell: cell for cell in header if re.fullmatch(r"(19|2[0-2])[0-9]{2}", cell)}

    positions, problems = {}, []
    for column, name in wanted.items():
        key = fold(name)
        found = [index for index, cell in enumerate(folded) if cell == key]
        if column in request.source.columns:
            found = [index for index in found if header[index] == name] or found
        if len(found) > 1:
            problems.append(
                f"columns {listing([index + 1 for index in found])} are each called {quoted(header[found[0]])} "
                "or the like. Rename or delete all but one."
            )
        elif found:
            positions[column] = found[0]
        elif column in request.needed:
            problems.append(_missing(column, header, request))
    if problems:
        seen = listing([quoted(cell) for cell in header if cell], 20)
        ending = f" Its columns are {seen}." if seen else ""
        raise InputError("\n".join(f"{findings.file}: {problem}" for problem in problems) + ending)

    findings.headers = {column: header[index] for column, index in positions.items()}
    _warn_of_near_names(header, positions, request, findings)
    others = {THEIRS + cell: index for index, cell in enumerate(header) if cell and request.keep_all}
    return positions | others


def _missing(column: str, header: list[str], request: Request) -> str:
    name = request.wanted.get(column, column)
    problem = f"has no column {quoted(name)}.{suggestion(name, filter(None, header))}"
    if column in request.source.columns:
        return f"{problem} Correct {request.key('columns')}."
    default = "" if column == "area_id" else f", or give one value for all rows in {request.key('defaults')}"
    return f"{problem} Name it in {request.key('columns')}, as {{{column}: its header}}{default}."


def _warn_of_near_names(header: list[str], positions: dict[str, int], request: Request, findings: Findings) -> None:
    used = set(positions.values())
    unused = {fold(cell[:100]): cell for index, cell in enumerate(header) if index not in used}
    for column in request.layout.columns:
        if column not in positions and (near := difflib.get_close_matches(fold(column), unused, 1, 0.82)):
            message = f"is not read. If it holds {column}, say so in {request.key('columns')}."
            findings.note("warning", message, unused.pop(near[0]))
