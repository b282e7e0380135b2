"""Where a scenario's tables come from, and how they are checked."""

from os import PathLike
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from fibreplan.scenario.base import Section, Share, Text


class Source(Section):
    """A table in a file. Once the scenario is loaded, `path` is absolute or a URL."""

    path: Text
    sheet: Text | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    defaults: dict[str, str | float] = Field(default_factory=dict)
    encoding: Text | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | PathLike) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("is not a known encoding. Examples are utf-8, utf-16 and windows-1252") from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _one_sign(cls, delimiter: str | None) -> str | None:
        sign = "\t" if delimiter in ("tab", "\\t") else delimiter
        if sign is not None and (len(sign) != 1 or sign in '"\r\n\0' or sign.isalnum()):
            raise ValueError('must be one sign in quotes, such as ";", or the word tab')
        return sign


class Tables(Section):
    """Tables that replace an estimate or list rules."""

    reach: Source | None = None
    migrations: Source | None = None
    opex: Source | None = None
    commitments: Source | None = None
    subsidies: Source | None = None
    switch_off: Source | None = None
    progress: Source | None = None
    addresses: Source | None = None


class Validation(Section):
    """What happens to bad rows, and the team's own expectations."""

    set_aside: Share = 0.0
    suite: Text | None = None
