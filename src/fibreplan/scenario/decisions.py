"""The keys of a scenario that an approval can put in force, as JSON and as lines of its file."""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from fibreplan.scenario.schema import Scenario
from fibreplan.text.secrets import redact_all

# What says how things are, or how a night is run, is nobody's decision about the plan.
NOT_DECIDED = {"name", "as_of", "inventory", "validation", "stability", "deadline_minutes", "outputs", "publish"}
FACTS = {"progress", "area_changes"}
TABLE = "tables."


def decisions(scenario: Scenario) -> dict[str, Any]:
    """Each key, written as briefly as it can be. Each table is a key of its own, such as `tables.subsidies`."""
    whole = scenario.model_dump(mode="json", exclude=NOT_DECIDED)
    brief = scenario.model_dump(mode="json", exclude=NOT_DECIDED, exclude_defaults=True)
    tables = {TABLE + role: brief.get("tables", {}).get(role) for role in whole["tables"] if role not in FACTS}
    return dict(redact_all({key: value for key, value in (whole | brief).items() if key != "tables"} | tables))


def as_overrides(values: Mapping[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
    """Top-level keys. `tables` are the ones that stay."""
    keys = {key: value for key, value in values.items() if not key.startswith(TABLE)}
    roles = {key.removeprefix(TABLE): value for key, value in values.items() if key.startswith(TABLE)}
    return keys | ({"tables": dict(tables) | roles} if roles else {})


def as_lines(values: Mapping[str, Any]) -> list[str]:
    """As YAML."""
    keys = _as_typed(as_overrides(values, {}))
    flow_style = None if any(isinstance(value, dict | list) for value in keys.values()) else False
    return yaml.safe_dump(keys, default_flow_style=flow_style, sort_keys=False, allow_unicode=True).splitlines()


def _as_typed(value: Any) -> Any:
    """JSON has made text of the years, and fractions of whole numbers."""
    if isinstance(value, dict):
        return {int(key) if re.fullmatch(r"[12]\d{3}", key) else key: _as_typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_typed(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
