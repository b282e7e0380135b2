"""The form of manifest.json. docs/reference/outputs.md says what each key means.

A key is one line here. Give a new one a default, which is what the runs of earlier releases are read as.
"""

from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationError

from fibreplan.errors import InputError
from fibreplan.results.approval import Approval, Departures
from fibreplan.results.stored import Stored
from fibreplan.results.stored_scenario import StoredScenario
from fibreplan.storage.folders import Folder

MANIFEST = "manifest.json"
FORMAT_VERSION = 1
FAULTS_SHOWN = 3


class Totals(Stored):
    """The plan in sums. With `as_of`, they are of what is still to do, apart from the ledger's."""

    cost: float
    capex: float
    opex: float
    subsidy: float
    revenue: float
    connections: float = 0.0
    renewal: float = 0.0
    discounted_capex: float
    shortfall: float
    npv: float
    stability_penalty: float
    incremental_npv: float | None = None
    programme_gain: float | None = None
    cost_of_lots: float | None = None  # in the objective's unit, against the best plan without lots
    irr: float | None = None
    payback_year: int | None
    peak_funding: float = 0.0
    goals: int
    goals_met: int
    migrations: int
    areas_upgraded: int
    premises_upgraded: int
    premises_served: float | None = None
    premises_passed: float | None = None
    areas_closed: int = 0
    effort: float
    nodes: int | None
    trench_m: float | None
    fibre_m: float | None
    # From the ledger.
    built: int = 0
    spent: float = 0.0
    forecast_capex: float | None = None  # spent and still to spend
    effort_spent: float = 0.0
    ordered: int = 0
    ordered_capex: float = 0.0
    late: int = 0


class Reconciliation(Stored):
    """How the money spent has moved since the run before: the first, plus the second, less the third, is the last."""

    spent_before: float
    added: float
    refunded: float
    spent_now: float


class CostRange(Stored):
    """What the plan's orders could cost: on real streets, or going by the builds that have a real cost."""

    capex_low: float
    capex_high: float
    basis: dict[str, float]  # the share of the CapEx, by the sizes that it was estimated from
    builds: int = 0  # that the range comes from; 0 if it comes from the geometry
    tested_builds: int = 0  # the latest of them, which were forecast from the others
    tested_error: float | None = None  # in their total, as a share
    typical_error: float | None = None  # in one of them


class Completion(Stored):
    """The builds that have a real cost against their estimate, and the CapEx of the whole programme at such costs."""

    builds: int
    doubted: int  # further builds, whose cost looks mistyped
    estimate: float
    actual: float
    calibrated: bool
    by: str | None
    rest_as_estimated: float
    rest: float
    not_invoiced: float  # what finished work without a real cost is expected to add to its estimate
    capex: float

    @property
    def ratio(self) -> float:
        return self.actual / self.estimate


class Proof(Stored):
    """How the plan was found, and how near the best it is proved to be."""

    method: str
    status: str
    objective: float
    bound: float | None
    gap: float | None


class Facts(Proof):
    """The part of the manifest that depends on neither the clock nor the output folder."""

    areas: int
    premises: int
    fibred_premises: float | None = None
    cable_premises: float | None = None
    duct_or_pole_share: float | None = None
    totals: Totals
    estimated: tuple[str, ...]
    cost_range: CostRange | None = Field(default=None, validation_alias="doubt", serialization_alias="doubt")
    completion: Completion | None = None
    notes: tuple[str, ...]
    ledger_from: str | None = None
    reconciliation: Reconciliation | None = None
    credit: str | None = None  # for the map that the plan rests on


class MainFigures(Stored):
    """What two runs are compared on: one run's figures, or the differences."""

    areas: int
    premises: int
    cost: float
    capex: float
    opex: float
    subsidy: float
    revenue: float
    npv: float
    shortfall: float
    premises_upgraded: int
    goals_missed: int
    spent: float = 0.0
    objective: float | None = None  # that of `cost`, `npv` and `shortfall` which `Changes.measure` names


class BeyondPlan(Stored):
    """The differences that building to plan and the passing of time do not explain."""

    cost: float
    capex: float
    goals_missed: int
    objective: float | None = None


class ByYear(Stored):
    """A figure in two runs, period by period."""

    label: str
    unit: str  # `share` of all premises, or undiscounted `money`
    years: tuple[int, ...]
    previous: tuple[float, ...]
    now: tuple[float, ...]


class FibreChange(Stored):
    """The areas that end with less fibre than in the previous run, and with more, and by how many premises."""

    areas_lost: int = 0
    premises_lost: int = 0
    areas_gained: int = 0
    premises_gained: int = 0


class Changes(Stored):
    """What differs from the previous run."""

    previous_run_id: str
    inputs: tuple[str, ...]
    scenario: tuple[str, ...]
    versions: tuple[str, ...]
    areas_added: int
    areas_removed: int
    areas_replanned: int
    areas_edited: int
    areas_built: int = 0
    previous: MainFigures
    difference: MainFigures
    beyond_plan: BeyondPlan | None = None
    material: bool
    reasons: tuple[str, ...]
    asked: tuple[str, ...] = ()  # each change to the scenario and its files, in words
    measure: str = "cost"  # the previous run's objective, in which the two are compared
    margin: float | None = None  # how far the worse plan may be from its best; null if that is not proved
    within_proofs: bool = False
    by_year: tuple[ByYear, ...] = ()
    fibre: FibreChange = FibreChange()

    @property
    def objective_change(self) -> float:
        """Apart from building to plan. An earlier release compared costs alone."""
        return self.unexplained.cost if self.unexplained.objective is None else self.unexplained.objective

    @property
    def unexplained(self) -> BeyondPlan | MainFigures:
        """`beyond_plan`, or the whole difference for a run of a release that did not tell them apart."""
        return self.beyond_plan or self.difference

    @property
    def area_counts(self) -> dict[str, int]:
        """The areas of the `changes` table, by kind of change."""
        return {"replanned": self.areas_replanned, "added": self.areas_added, "removed": self.areas_removed}


class InputFiles(Stored):
    """The files that were read, by role."""

    paths: dict[str, str]
    hashes: dict[str, str]
    dates: dict[str, str | None] = Field(default_factory=dict)


def _checked_time(text: str) -> str:
    datetime.fromisoformat(text)
    return text


class Identity(Stored):
    """Which run this is."""

    format_version: int
    run_id: str
    created: Annotated[str, AfterValidator(_checked_time)]  # ISO 8601 in UTC, so that it sorts as text
    what_if: bool


class Manifest(Facts, Identity):
    """All of manifest.json: the keys of `Identity`, then those of `Facts`, then these."""

    warnings: tuple[str, ...]
    changes: Changes | None
    baseline: Approval | None = None
    departures: Departures = Departures()
    seconds: dict[str, float]
    inputs: InputFiles
    prefect: dict[str, Any] | None = None
    versions: dict[str, str]
    scenario: StoredScenario
    files: dict[str, str]  # each file's SHA-256

    @property
    def npv_room(self) -> float | None:
        """Under `npv`, the most money that a better plan could add."""
        if self.scenario.objective != "npv" or self.bound is None:
            return None
        return max(self.bound - self.objective, 0.0)


def read_manifest(content: dict[str, Any], folder: Folder) -> Manifest:
    """The manifest in a folder's parsed manifest.json. Raises InputError if it is damaged or of a later format."""
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder.address} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade fibreplan to open it."
        )
    path, fix = folder.locate(MANIFEST), "Restore it, or run the scenario again."
    if version != FORMAT_VERSION:
        raise InputError(f"{path} is damaged, or is not the manifest of a fibreplan run. {fix}")
    try:
        return Manifest.from_json(content)
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {_faults(error)}. {fix}") from error


def _faults(error: ValidationError) -> str:
    """Such as `totals.cost is missing; gap cannot be 'low'`."""
    faults = []
    for fault in error.errors():
        key = ".".join(map(str, fault["loc"]))
        faults.append(f"{key} is missing" if fault["type"] == "missing" else f"{key} cannot be {fault['input']!r:.40}")
    if len(faults) > FAULTS_SHOWN:
        faults[FAULTS_SHOWN:] = [f"and {len(faults) - FAULTS_SHOWN} more faults"]
    return "; ".join(faults)
