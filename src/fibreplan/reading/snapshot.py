"""Every input file of a scenario, read once, so that later stages need no disk and see one version of each."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date, datetime

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.formats.geopackage import with_geometries
from fibreplan.scenario.layouts import LAYOUTS
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.storage.databases import fetch_query
from fibreplan.storage.delta import fetch_delta, is_delta
from fibreplan.storage.files import File, fetch_file, fetch_table, plan_path
from fibreplan.storage.newest import newest_path
from fibreplan.today import read_today


@dataclass(frozen=True)
class Snapshot:
    """Contents, SHA-256 hashes and paths by role: "inventory", a key of `tables`, "suite" or "previous_plan".

    A joined source has a hash and a path of its own, such as those of "inventory.join[1]".
    """

    files: dict[str, tuple[File, ...]]
    hashes: dict[str, str]
    paths: dict[str, str]

    @property
    def dates(self) -> dict[str, datetime | None]:
        """When each source was last changed, in UTC, or None if it does not say. No part of its content."""
        return {
            role: max((part.changed for part in parts if part.changed), default=None)
            for role, parts in self.files.items()
        }


def take_snapshot(scenario: Scenario) -> Snapshot:
    """Read the scenario's files. Those that cannot be had are reported together."""
    sources = {"inventory": scenario.inventory} | {role: table for role, table in scenario.tables if table}
    if scenario.validation.suite:
        sources["suite"] = Source(path=scenario.validation.suite)
    if scenario.stability and scenario.stability.plan:
        sources["previous_plan"] = scenario.stability.plan

    files, hashes, paths, problems = {}, {}, {}, []
    for role, source in sources.items():
        try:
            files[role], found = fetch_source("plan" if role == "previous_plan" else role, source, scenario.as_of)
            for index, parts in enumerate([files[role], *files[role][0].joined]):
                name = f"{role}.join[{index}]" if index else role
                hashes[name], paths[name] = _hash(parts), found[index]
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return Snapshot(files, hashes, paths)


def fetch_source(role: str, source: Source, as_of: date | None = None) -> tuple[tuple[File, ...], list[str]]:
    """A source's files, the first of which holds those of its `join`, and the path of each source."""
    if role == "suite":
        return (fetch_file(source.path, limits.SCENARIO_BYTES),), [source.path]
    key = LAYOUTS[role].key
    path, (first, *others) = _fetch(role, source, key, as_of)
    joined = [_fetch(role, each, f"{key}.join[{index}]", as_of) for index, each in enumerate(source.join, 1)]
    first = replace(first, joined=tuple(files for _, files in joined))
    return (first, *others), [path, *(each for each, _ in joined)]


def _fetch(role: str, source: Source, key: str, as_of: date | None) -> tuple[str, tuple[File, ...]]:
    if not source.newest:
        return source.path, _fetch_path(role, source, key, source.path)
    path, warning = newest_path(source.path, source.dates, key, max(read_today(), as_of or date.min))
    first, *others = _fetch_path(role, source, key, path)
    warning = " It also ".join(filter(None, [warning, first.warning])) or None
    return path, (replace(first, warning=warning), *others)


def _fetch_path(role: str, source: Source, key: str, path: str) -> tuple[File, ...]:
    if source.query:

        def ask(query: str) -> File:
            return fetch_query(path, query, key, limits.most_rows(role), source.timeout_seconds)

        return (with_geometries(ask(source.query), ask),)
    if is_delta(path):
        return (fetch_delta(path, max(limits.TABLE_ROWS, limits.most_rows(role))),)
    return fetch_table(plan_path(path) if role == "plan" else path, limits.most_bytes(role), role == "progress")


def _hash(parts: tuple[File, ...]) -> str:
    """A file's own hash, or for a folder the hash of its listing, since the names of parts can carry columns."""
    hashes = [hashlib.sha256(part.data).hexdigest() for part in parts]
    if len(parts) == 1 and "/" not in parts[0].name:
        return hashes[0]
    listing = "".join(f"{digest}  {part.name.split('/', 1)[-1]}\n" for digest, part in zip(hashes, parts, strict=True))
    return hashlib.sha256(listing.encode()).hexdigest()
