"""Reading a scenario from its YAML file, and changing one."""

import posixpath
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.scenario.document import Document, parse_yaml
from fibreplan.scenario.edits import losses
from fibreplan.scenario.messages import explain
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.storage.decoding import decode
from fibreplan.storage.files import fetch_file
from fibreplan.storage.paths import base_name, is_url, resolve, resolve_database

LOSSES_SHOWN = 10


def load_scenario(path: str | Path, overrides: Mapping[str, Any] | None = None, today: date | None = None) -> Scenario:
    """Read a scenario from a file or an fsspec URL. `overrides` replace its top-level keys.

    The paths in it become absolute, and `as_of: today` becomes `today`, by default the machine's date.
    Raises InputError, with a line for each wrong key.
    """
    address = resolve(str(path), ".")
    file = fetch_file(address, limits.SCENARIO_BYTES)
    if file.data.startswith((b"PK\x03\x04", b"PAR1")):
        raise InputError(f"{file.name}: is a table, not a scenario. Name it under inventory in a YAML file.")
    text, warning = decode(file, None, "save the file as UTF-8")
    document = parse_yaml(file.name, text)
    if not isinstance(document.values, dict):
        raise InputError(
            f"{file.name}: is not a scenario with keys such as inventory and years. `fibreplan init` writes one."
        )
    values = {"name": Path(base_name(address)).stem} | _without_empty_sections(document.values)
    changes = dict(overrides or {})
    scenario = _checked(Document(file.name, values | changes, document.lines, frozenset(changes)), today)
    scenario = _with_paths_from(posixpath.dirname(address) if is_url(address) else str(Path(address).parent), scenario)
    if warning:
        scenario.inventory._scenario_warning = file.name, warning
    return scenario


def read_overrides(overrides: Mapping[str, Any] | str | None) -> dict[str, Any]:
    """Scenario keys, given as they are or as the YAML that the UI's form takes."""
    if not isinstance(overrides, str):
        return dict(overrides or {})
    values = parse_yaml("overrides", overrides).values if overrides.strip() else {}
    if not isinstance(values, dict):
        raise InputError("overrides: write a scenario's keys as in its file, such as `discount_rate: 8%`.")
    return values


def dropped_by(overrides: Mapping[str, Any] | str | None, path: str, scenario: Scenario) -> list[str]:
    """A warning if `scenario`, which is the file's with these overrides, has lost items of a key that they replace."""
    if not (keys := set(read_overrides(overrides))):
        return []
    try:
        own = load_scenario(path)
    except InputError:  # the file needs its overrides
        return []
    lost = list(losses(*(each.model_dump(mode="json", include=keys) for each in (own, scenario))))
    if not lost:
        return []
    shown = "; ".join(lost[:LOSSES_SHOWN]) + f"; and {len(lost) - LOSSES_SHOWN:,} more" * (len(lost) > LOSSES_SHOWN)
    return [f"`overrides` replaces whole keys of the scenario: {shown}. To keep these, repeat them or use `changes`."]


def revise(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario with some top-level keys replaced, checked again. New paths start at the working directory."""
    values = {key: getattr(scenario, key) for key in scenario.model_fields_set}
    return _with_paths_from(".", _checked(Document(scenario.name, values | dict(overrides), {}, frozenset(overrides))))


def _without_empty_sections(values: dict[str, Any]) -> dict[str, Any]:
    """`goals:` with nothing under it, as when its lines are commented out, is the same as leaving it out."""
    sections = {key for key, field in Scenario.model_fields.items() if not isinstance(field.default, str | float | int)}
    return {key: value for key, value in values.items() if value is not None or key not in sections}


def _checked(document: Document, today: date | None = None) -> Scenario:
    try:
        return Scenario.model_validate(document.values, context={"today": today})
    except ValidationError as error:
        raise InputError(explain(error, Scenario, document)) from None


def _with_paths_from(folder: str, scenario: Scenario) -> Scenario:
    def moved(source: Source) -> Source:
        path = resolve_database(source.path, folder) if source.query else resolve(source.path, folder)
        joined = {"join": tuple(map(moved, source.join))} if source.join else {}
        return source.model_copy(update={"path": path, **joined})

    tables = scenario.tables.model_copy(update={role: moved(table) for role, table in scenario.tables if table})
    changes: dict[str, Any] = {"inventory": moved(scenario.inventory), "tables": tables}
    if suite := scenario.validation.suite:
        changes["validation"] = scenario.validation.model_copy(update={"suite": resolve(suite, folder)})
    if scenario.stability and scenario.stability.plan:
        changes["stability"] = scenario.stability.model_copy(update={"plan": moved(scenario.stability.plan)})
    return scenario.model_copy(update=changes)
