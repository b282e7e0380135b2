"""What was approved when a run began, and how much of it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fibreplan.results.approval import Approval, Departures
from fibreplan.results.baseline.words import changes_in_force
from fibreplan.scenario.decisions import decisions
from fibreplan.scenario.schema import Scenario


@dataclass(frozen=True)
class Standing:
    """The keys are those of `scenario.decisions`."""

    approval: Approval | None = None
    in_file: Mapping[str, Any] = field(default_factory=dict)  # every key, as the scenario's file has it
    approved: Mapping[str, Any] = field(default_factory=dict)  # the changes that are in force
    lapsed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def remarks(self) -> list[str]:
        """For a study, which has no manifest of this kind."""
        return [*changes_in_force(self.approved), *(f"Warning: {warning}" for warning in self.warnings)]

    def departures(self, planned: Scenario) -> Departures:
        keys = decisions(planned)
        in_file = {key: value for key, value in self.in_file.items() if keys[key] != value}
        return Departures(in_file=in_file, approved=dict(self.approved), lapsed=self.lapsed)
