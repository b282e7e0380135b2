"""Every input file of a scenario, read once, so that later stages need no disk and see one version of each."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.files import File, fetch_file, fetch_table, plan_path


@dataclass(frozen=True)
class Snapshot:
    """Contents, SHA-256 hashes and paths by role: "inventory", a key of `tables`, "suite" or "previous_plan"."""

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
    paths = {"inventory": scenario.inventory.path} | {role: table.path for role, table in scenario.tables if table}
    if scenario.validation.suite:
        paths["suite"] = scenario.validation.suite
    if scenario.stability and scenario.stability.plan:
        paths["previous_plan"] = scenario.stability.plan.path

    files, problems = {}, []
    for role, path in paths.items():
        try:
            files[role] = _fetch(role, path)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return Snapshot(files, {role: _hash(parts) for role, parts in files.items()}, paths)


def _fetch(role: str, path: str) -> tuple[File, ...]:
    if role == "suite":
        return (fetch_file(path, limits.SCENARIO_BYTES),)
    return fetch_table(plan_path(path) if role == "previous_plan" else path)


def _hash(parts: tuple[File, ...]) -> str:
    """A file's own hash, or for a folder the hash of its listing, since the names of parts can carry columns."""
    hashes = [hashlib.sha256(part.data).hexdigest() for part in parts]
    if "/" not in parts[0].name:
        return hashes[0]
    listing = "".join(f"{digest}  {part.name.partition('/')[2]}\n" for digest, part in zip(hashes, parts, strict=True))
    return hashlib.sha256(listing.encode()).hexdigest()
