"""Finding our columns in a header."""

import difflib
import re

from fibreplan.errors import InputError
from fibreplan.reading.findings import Findings
from fibreplan.reading.header_rows import Header
from fibreplan.reading.request import NAMED, THEIRS, Request
from fibreplan.text.messages import fold, listing, quoted, suggestion

_GEOMETRY = ("geometry", "geom", "the_geom", "wkt", "wkb", "wkb_geometry", "wkt_geom", "geo_shape", "shape")


def match_columns(header: Header, request: Request, findings: Findings, geometry: str | None = None) -> dict[str, int]:
    """The position of each column to read. Raises InputError if one is missing or repeated.

    `geometry` is the column that the file itself calls its geometry.
    """
    names, wanted = header.names, dict(request.wanted)
    aliases = request.layout.aliases | dict.fromkeys(_GEOMETRY, "outline")
    for alias, column in aliases.items():
        if column in wanted and column not in request.stated and not header.find(wanted[column]) and header.find(alias):
            wanted[column] = alias
    if geometry and "outline" in wanted and "outline" not in request.stated:
        wanted["outline"] = geometry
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
    problem = f"has no column {quoted(name)}.{suggestion(name, filter(None, names))}"
    if column in request.stated or column.startswith(NAMED):
        chooses = column.startswith(NAMED) and name in request.source.where
        return f"{problem} Correct {request.key('where' if chooses else 'columns')}."
    default = "" if column == "area_id" else f", or give one value for all rows in {request.key('defaults')}"
    return f"{problem} Name it in {request.key('columns')}, as {{{column}: its header}}{default}."


def _warn_of_near_names(names: list[str], positions: dict[str, int], request: Request, findings: Findings) -> None:
    used = set(positions.values())
    unused = {fold(name[:100]): name for index, name in enumerate(names) if index not in used}
    unused = {folded: name for folded, name in unused.items() if folded not in map(fold, request.source.columns)}
    for column in request.layout.columns:
        if column in positions or column in request.source.columns or column in request.optional:
            continue
        if near := difflib.get_close_matches(fold(column), unused, 1, 0.82):
            message = f"is not read. If it holds {column}, say so in {request.key('columns')}."
            findings.note("warning", message, unused.pop(near[0]))
