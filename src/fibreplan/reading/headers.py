"""Finding the header, of up to three rows, among a file's first rows, and our columns in it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, zip_longest

from fibreplan.errors import InputError
from fibreplan.reading.findings import Findings
from fibreplan.reading.request import NAMED, THEIRS, Request
from fibreplan.storage.arrays import EXACT
from fibreplan.text.messages import fold, listing, quoted, suggestion

_FIGURE = re.compile(r"(?!(19|2[0-2])\d\d$)[-+]?[\d.,\s]*\d")
CUT_LENGTH = 10  # of a name in a shapefile, and in whatever was exported from one
GEOMETRY_HEADERS = ("geometry", "geom", "the_geom", "wkt", "wkb", "wkb_geometry", "wkt_geom", "geo_shape", "shape")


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


def match_columns(header: Header, request: Request, findings: Findings, geometry: str | None = None) -> dict[str, int]:
    """The position of each column to read. Raises InputError if one is missing or repeated.

    `geometry` is the column that the file itself calls its geometry.
    """
    names, wanted, shapes = header.names, dict(request.wanted), request.layout.geometry
    aliases = request.layout.aliases | dict.fromkeys(GEOMETRY_HEADERS, shapes)
    if not any(map(header.find, ("lat", wanted.get("latitude", "lat")))):
        aliases.pop("long", None)  # by itself it is just a word
    for alias, column in aliases.items():
        if column in wanted and column not in request.stated and not header.find(wanted[column]) and header.find(alias):
            wanted[column] = alias
    if geometry and shapes in wanted and shapes not in request.stated:
        wanted[shapes] = geometry
    if request.layout.year_columns:
        wanted |= {name: name for name in names if re.fullmatch(r"(19|2[0-2])[0-9]{2}", name)}

    positions, problems = {}, []
    has_points = "outline" in wanted and header.find(wanted["outline"])
    for column, name in wanted.items():
        found = header.find(name)
        if column in request.stated or column.startswith(NAMED):
            found = [index for index in found if names[index] == name] or found
        if len(found) == 1:
            positions[column] = found[0]
        elif len({fold(names[index]) for index in found}) > 1:
            choices = listing([quoted(names[index]) for index in found])
            problems.append(f"{quoted(name)} could be {choices}. Name one of these in {request.key('columns')}.")
        elif found and (column != "outline" or column in request.stated):
            problems.append(
                f"columns {listing([index + 1 for index in found])} are each called {quoted(names[found[0]])} "
                "or the like. Rename or delete all but one."
            )
        elif column in request.needed and not (
            has_points and column.endswith("itude") and column not in request.stated
        ):
            problems.append(_missing(column, names, request))
    for column in request.needed:
        if column not in wanted:
            problems.append(f"{column} is needed, but is left unread. Give it in {request.key('defaults')}.")
    if problems:
        seen = listing([quoted(name) for name in names if name], 20)
        ending = f" Its columns are {seen}." if seen else ""
        raise InputError("\n".join(f"{findings.file}: {problem}" for problem in problems) + ending)

    findings.headers = {column: names[index] for column, index in positions.items()}
    _warn_of_near_names(names, positions, request, findings)
    return positions | {f"{THEIRS}{index}": index for index in range(min(len(names), request.kept))}


def _missing(column: str, names: list[str], request: Request) -> str:
    name = request.wanted[column]
    taken = set(map(fold, request.wanted.values()))
    problem = f"has no column {quoted(name)}.{suggestion(name, [x for x in names if x and fold(x) not in taken])}"
    if column in request.stated or column.startswith(NAMED):
        chooses = column.startswith(NAMED) and name in request.source.where
        return f"{problem} Correct {request.key('where' if chooses else 'columns')}."
    default = "" if column == "area_id" else f", or give one value for all rows in {request.key('defaults')}"
    return f"{problem} Name it in {request.key('columns')}, as {{{column}: its header}}{default}."


def cut_from(header: str, headers: list[str], request: Request) -> list[str]:
    """Our columns that the file lacks, and whose first ten letters are this header."""
    start = fold(header)
    is_cut = (
        len(header) == CUT_LENGTH and len(start) >= CUT_LENGTH - 2
    )  # no name of ours has more than two gaps so early
    if not is_cut or start in map(fold, request.wanted.values()):
        return []
    present = set(map(fold, headers))
    lacking = [x for x in request.layout.columns if x not in request.source.columns and fold(x) not in present]
    return [column for column in lacking if fold(column).startswith(start) and column not in request.optional]


def _warn_of_near_names(names: list[str], positions: dict[str, int], request: Request, findings: Findings) -> None:
    used = set(positions.values())
    unused = {fold(name[:100]): name for index, name in enumerate(names) if index not in used}
    unused = {folded: name for folded, name in unused.items() if folded not in map(fold, request.source.columns)}
    for folded, name in list(unused.items()):
        if meant := cut_from(name, names, request):
            message = (
                f"is not read. If it is {' or '.join(meant)}, cut to ten letters, say so in {request.key('columns')}, "
                f"and state any other unit in {request.key('units')}."
            )
            findings.note("warning", message, unused.pop(folded))
    for column in request.layout.columns:
        if column in positions or column in request.source.columns or column in request.optional:
            continue
        if near := difflib.get_close_matches(fold(column), unused, 1, 0.82):
            message = f"is not read. If it holds {column}, say so in {request.key('columns')}."
            findings.note("warning", message, unused.pop(near[0]))
