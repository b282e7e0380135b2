"""The scenario as a manifest records it: the keys that readers of a run need, without the checks on a user's file.

`Scenario` refuses keys that it does not know, so it cannot describe a run of a later release, and this can.
To read another key, declare it here. Its default is what a run from before that key meant.
"""

from datetime import date
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, model_serializer, model_validator

from fibreplan.results.stored import Stored


class StoredSource(Stored):
    path: str
    sheet: str | None = None
    query: str | None = None
    where: dict[str, Any] | None = None
    defaults: dict[str, Any] = Field(default_factory=dict)


class StoredTechnology(Stored):
    """Only its name. `results.catalogue` reads the rest."""

    name: str


class StoredGeometry(Stored):
    model: str


class StoredTier(Stored):
    min_mbps: float
    take_up: float | dict[int, float]
    per_year: float


class StoredConnections(Stored):
    cost: float
    take_up: float | None
    paid_from: str


class StoredCompetitor(Stored):
    wins: tuple[float, ...]


class StoredCopper(Stored):
    line_opex: float
    area_opex: float
    coverage: float
    notice_years: int
    last_customers: float
    move_cost: float
    earliest: int | None = None
    max_moved: float | None = None
    move_effort: float = 0.0


class StoredCrewChange(Stored):
    regions: str | tuple[str, ...] | None
    by: str | None = None
    max_growth: float | None
    max_shrink: float | None
    step: float


class StoredLots(Stored):
    by: str | None
    premises: float | None
    setup_cost: float
    campaigns: int


class StoredStability(Stored):
    min_saving: float


class StoredPublish(Stored):
    material_change: float


class StoredScenario(Stored):
    """Make it with `from_json`. It is written back whole, with the keys that are not declared here."""

    name: str
    inventory: StoredSource
    years: tuple[int, ...] = Field(min_length=1)
    as_of: date | None = None
    value_until: int | None = None
    discount_rate: float
    currency: str
    objective: str
    horizon: str | int
    gap: float
    technologies: tuple[StoredTechnology, ...]
    geometry: StoredGeometry
    tables: dict[str, Any]  # by role; null for a table that was not given
    total_budget: float | None = None
    carry_over: bool = False
    crew_change: tuple[StoredCrewChange, ...] = ()
    pace: dict[str, float] | None = None
    lead_months: int = 0
    commitments: tuple[Any, ...]
    switch_off: tuple[Any, ...]
    subsidies: tuple[Any, ...]
    revenue: tuple[StoredTier, ...]
    take_up_ramp: tuple[float, ...] = ()
    connections: StoredConnections | None = None
    competitor: StoredCompetitor | None = None
    price_change: dict[str, dict[int, float]] = Field(default_factory=dict)  # by kind of price, then by year
    copper: StoredCopper | None = None
    lots: StoredLots | None = None
    stability: StoredStability | None
    partition_by: str | None
    outputs: dict[str, Any]
    publish: StoredPublish

    _whole: dict[str, Any] = PrivateAttr()

    @property
    def whole(self) -> dict[str, Any]:
        """Every key, as JSON."""
        return self._whole

    @property
    def technology_names(self) -> list[str]:
        return [technology.name for technology in self.technologies]

    @model_validator(mode="wrap")
    @classmethod
    def _keep_whole(cls, content: Any, validate: ValidatorFunctionWrapHandler) -> Self:
        scenario: Self = validate(content)
        if isinstance(content, dict):
            scenario._whole = content
        return scenario

    @model_serializer
    def _write_whole(self) -> dict[str, Any]:
        return self._whole
