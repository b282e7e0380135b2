"""The inventory columns that a scenario names with `by`, and the names under which the user's own columns are kept."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from fibreplan.scenario.inventory_columns import COLUMNS
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import fold

OWN = "own_"  # before a header that is also one of our names
# Those of our columns that `by` can name.
OURS = tuple(column.name for column in COLUMNS if column.stored and column.read and column.kind is not Kind.GEOMETRY)


def named_columns(scenario: Scenario) -> dict[str, str]:
    """What each `by` says, under its key, such as `calibrate.by`."""
    return {key: name for field, part in scenario for key, name in _each_by(field, part)}


def _each_by(key: str, part: Any) -> Iterator[tuple[str, str]]:
    if isinstance(part, tuple):
        for number, item in enumerate(part, 1):
            yield from _each_by(f"{key}[{number}]", item)
    elif isinstance(part, BaseModel):
        for field, value in part:
            yield from _each_by(f"{key}.{field}", value)
    elif isinstance(part, dict) and key == "tables.limits.defaults":
        yield from _each_by(f"{key}.by", part.get("by"))
    elif isinstance(part, str) and re.search(r"\.by(\[\d+\])?$", key):
        yield key, part


def find_column(scenario: Scenario, name: str, own: Iterable[str]) -> str | None:
    """The column that a name means: one of ours, one of the `own` ones, or ours by the header that it is read from.

    Case, accents and punctuation count only where they tell two columns apart.
    """
    own = list(own)
    sources = (scenario.inventory, *scenario.inventory.join)
    headers = {header: ours for source in sources for ours, header in source.columns.items() if ours in OURS}
    meanings = {column.removeprefix(OWN): column for column in own}
    meanings |= {header: ours for header, ours in headers.items() if isinstance(header, str)}
    meanings |= {column: column for column in (*own, *OURS)}
    return meanings.get(name) or {fold(each): column for each, column in meanings.items()}.get(fold(name))


def names_apart(headers: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The headers, with `own_` before each that is taken or repeated. Case is ignored, as in SQL and GIS tools."""
    used, names = {name.casefold() for name in taken}, []
    for header in headers:
        name, number = header, 1
        while name.casefold() in used:
            name = f"{OWN}{header}" if number == 1 else f"{OWN}{header}_{number}"
            number += 1
        used.add(name.casefold())
        names.append(name)
    return names
