"""An approval, as baselines.json and the manifests of later runs record it."""

import datetime
from typing import Any

from pydantic import Field

from fibreplan.results.stored import Stored


class Change(Stored):
    """A scenario key that an approval puts in force."""

    value: Any
    replaces: Any  # what the scenario's file said


class Approval(Stored):
    """A run that was made the baseline."""

    run_id: str
    what_if: bool
    scenario: str
    inventory: str  # its path, by which a renamed scenario keeps its baseline
    date: datetime.date
    note: str = ""
    recorded: str  # ISO 8601 in UTC, which tells two approvals of one run apart
    changes: dict[str, Change] = Field(default_factory=dict)


class Departures(Stored):
    """Where the scenario that a run planned is not its file's."""

    in_file: dict[str, Any] = Field(default_factory=dict)  # what the file says for each such key
    approved: dict[str, Any] = Field(default_factory=dict)  # the approved changes that are in force
    lapsed: tuple[str, ...] = ()  # the approved keys that have been edited in the file since
