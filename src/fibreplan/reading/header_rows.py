"""Finding the header among a file's first rows. It can take up to three."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, zip_longest

from fibreplan.reading.request import Request
from fibreplan.storage.arrays import EXACT
from fibreplan.text.messages import fold

_FIGURE = re.compile(r"(?!(19|2[0-2])\d\d$)[-+]?[\d.,\s]*\d")


@dataclass(frozen=True)
class Header:
    words: list[tuple[str, ...]]  # above each column, from the top down
    row: int = 0  # the number of its last row
    titles: tuple[str, ...] = ()  # what stands above it

    @cached_property
    def names(self) -> list[str]:
        return [" ".join(" ".join(words).split()) for words in self.words]

    def find(self, name: str) -> list[int]:
        """The columns that go by a name: in full or, failing that, by some of their rows."""
        return self.by_name.get(fold(name), [])

    @cached_property
    def by_name(self) -> dict[str, list[int]]:
        whole: dict[str, list[int]] = {}
        partly: dict[str, list[int]] = {}
        for index, words in enumerate(self.words):
            if words and sum(map(len, words)) < 600:
                whole.setdefault(fold(" ".join(words)), []).append(index)
                for name in {fold(" ".join(some)) for n in range(1, len(words)) for some in combinations(words, n)}:
                    partly.setdefault(name, []).append(index)
        return partly | whole


def one_row(cells: Sequence[str], row: int = 0) -> Header:
    return Header([(cell.removeprefix(EXACT),) if cell.strip() else () for cell in cells], row)


def named_in(header: Header, request: Request) -> set[str]:
    aliases = [(column, alias) for alias, column in request.layout.aliases.items() if column in request.wanted]
    return {column for column, name in [*request.wanted.items(), *aliases] if header.find(name)}


def find_header(rows: Sequence[Sequence[str]], request: Request) -> Header:
    """The first of the rows that name most of our columns, with those that belong to it. Else the fullest row."""
    if not rows:
        return Header([])
    singles = [one_row(row, number) for number, row in enumerate(rows, 1)]
    wanted = {fold(name) for name in (*request.wanted.values(), *request.layout.aliases)}
    best = max(singles, key=lambda header: len(wanted.intersection(header.by_name)))
    if not named_in(best, request):
        best = max(singles, key=lambda header: sum(map(bool, header.words)))

    def fit(header: Header) -> tuple[int, int]:
        named = named_in(header, request)
        return len(named), -sum(len(header.find(request.wanted[column])) > 1 for column in named)

    top = line = best.row - 1
    for first in range(line, max(line - 3, -1), -1):
        for last in range(max(line, first + 1), min(first + 3, len(rows))):
            stack = _stacked(singles[first : last + 1])
            if stack is None:
                continue
            ids = stack.find(request.wanted.get("area_id", ""))
            continues = last >= best.row and len(ids) == 1 and not any(singles[last].words[ids[0] : ids[0] + 1])
            if fit(stack) > fit(best) or (continues and fit(stack)[0] == fit(best)[0]):
                best, top = stack, first
    titles = tuple(name[:300] for header in singles[:top] for name in header.names if name)
    return Header(best.words, best.row, titles)


def _stacked(rows: list[Header]) -> Header | None:
    """The rows as one header, if they hold no figures and an upper cell spans several lower ones."""
    if any(_FIGURE.fullmatch(name) for row in rows for name in row.names) or not all(any(row.words) for row in rows):
        return None
    if rows[1].names[0] and rows[0].names[0] and not any(rows[0].names[1:]):  # a title
        return None
    columns: list[list[str]] = []
    spans = False
    for cells in zip_longest(*(row.names for row in rows), fillvalue=""):
        column = list(cells)
        for level in range(len(rows) - 1):
            if columns and columns[-1][level] and any(cells[level + 1 :]) and any(columns[-1][level + 1 :]):
                under_the_same = column[:level] == columns[-1][:level]
                if under_the_same and cells[level] in ("", columns[-1][level]):
                    column[level], spans = columns[-1][level], True
        columns.append(column)
    spans = spans or (not rows[0].names[0] and sum(map(bool, rows[-1].names)) == len(columns))
    return Header([tuple(dict.fromkeys(filter(None, column))) for column in columns], rows[-1].row) if spans else None
