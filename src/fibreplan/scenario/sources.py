"""Where a scenario's tables come from, and how they are checked."""

from typing import Any, Literal

from pydantic import model_validator

from fibreplan.scenario.base import Section, Share, Text


class Source(Section):
    """A table in a file. Once the scenario is loaded, `path` is absolute or a URL."""

    path: Text
    sheet: Text | None = None
    columns: dict[str, str] = {}
    defaults: dict[str, str | float] = {}
    encoding: Text | None = None
    delimiter: Text | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class Tables(Section):
    """Tables that replace an estimate or list rules."""

    reach: Source | None = None
    migrations: Source | None = None
    opex: Source | None = None
    commitments: Source | None = None
    subsidies: Source | None = None


class Validation(Section):
    """What happens to bad rows, and the team's own expectations."""

    set_aside: Share = 0.0
    suite: Text | None = None
