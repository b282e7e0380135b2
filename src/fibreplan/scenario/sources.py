"""Where a scenario's tables come from, and how they are checked."""

import re
from os import PathLike
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from fibreplan.scenario.base import Positive, Section, Share, Text


def _one_is_a_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _cell(value: Any) -> Any:
    """A value to compare cells with. Nothing stands for an empty cell."""
    if isinstance(value, bool | int | float):
        return str(value).lower().removesuffix(".0")
    return "" if value is None else value.strip() if isinstance(value, str) else value


Cell = Annotated[str, BeforeValidator(_cell)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_one_is_a_list)]
Headers = Annotated[tuple[Text, ...], Field(min_length=1)]
# A login whose password is written out, and is not ${NAME}.
_PASSWORD = re.compile(
    r"://(?:\$\{[^}]*\}|[^/:@])*:(?!\$\{[^}]*\}@).+@|\b(?:password|passwd|pwd)=(?!\$\{)", re.IGNORECASE | re.DOTALL
)


class Source(Section):
    """A table in a file or a database. Once the scenario is loaded, a `path` to a file is absolute or a URL."""

    path: Text
    newest: bool = False
    query: Text | None = None
    timeout_seconds: Positive = 300
    sheet: Text | None = None
    columns: dict[str, Text | Headers | None] = Field(default_factory=dict)
    where: dict[Text, Cells | dict[Literal["not"], Cells]] = Field(default_factory=dict)
    units: dict[str, Cell] = Field(default_factory=dict)
    values: dict[str, dict[Cell, Cell]] = Field(default_factory=dict)
    missing: Cells = ()
    join: Annotated[tuple["Source", ...], BeforeValidator(_one_is_a_list)] = ()
    flat: bool = False
    crs: Text | None = None
    defaults: dict[str, str | float] = Field(default_factory=dict)
    encoding: Text | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    timezone: Text | None = None
    unknown_areas: Literal["refuse", "skip"] = "refuse"
    _scenario_warning: tuple[str, str] | None = PrivateAttr(None)  # the scenario's file, and a warning about its text

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | PathLike) else value

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.query and _PASSWORD.search(self.path):
            raise ValueError(
                "its path holds a password. Write ${NAME} in its place to take it from the environment, "
                "or ${block:name} to take it from a Prefect Secret block"
            )
        if self.newest and "*" not in self.path:
            raise ValueError("with newest, the path needs a * where the date stands, as in areas-*.csv")
        if any(source.join for source in self.join):
            raise ValueError("a joined source cannot have a join of its own. List them all under one join")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("is not a known encoding. Examples are utf-8, utf-16 and windows-1252") from None
        return encoding

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            ZoneInfo(zone or "UTC")
        except (LookupError, ValueError, OSError):
            raise ValueError("is not a known time zone. Examples are Europe/Paris, America/Chicago and UTC") from None
        return zone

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
    limits: Source | None = None
    progress: Source | None = None
    area_changes: Source | None = None
    addresses: Source | None = None
    streets: Source | None = None


class Validation(Section):
    """What happens to bad rows, and the team's own expectations."""

    set_aside: Share = 0.0
    suite: Text | None = None
