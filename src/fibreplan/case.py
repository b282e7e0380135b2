"""The frames that pass from validation through estimation to the model and the evaluator."""

from dataclasses import dataclass, field

import polars as pl

from fibreplan.scenario.schema import Scenario

Text, Whole, Number = pl.String(), pl.Int64(), pl.Float64()

# Every column is present, null where the user gave none. An area has at most one of the two sizes.
INVENTORY = pl.Schema(
    {
        "area_id": Text,
        "name": Text,
        "region": Text,
        "premises": Whole,
        "technology": Text,
        "nodes": Whole,
        "mean_cable_length_m": Number,
        "land_area_ha": Number,
        "latitude": Number,
        "longitude": Number,
    }
)
# A row has either `within_m` or `min_mbps`.
REACH = pl.Schema({"area_id": Text, "technology": Text, "within_m": Number, "min_mbps": Number, "premises": Number})
MIGRATIONS = pl.Schema(
    {
        "area_id": Text,
        "from_technology": Text,
        "to_technology": Text,
        "capex": Number,
        "effort": Number,
        "nodes": Whole,
        "trench_m": Number,
        "fibre_m": Number,
    }
)
# `year` is null throughout, or names a period in every row.
OPEX = pl.Schema({"area_id": Text, "technology": Text, "year": Whole, "opex": Number})
DESIGNS = pl.Schema({"area_id": Text, "technology": Text, "nodes": Whole, "trench_m": Number, "fibre_m": Number})
COMMITMENTS = pl.Schema({"area_id": Text, "rule": Text, "technology": Text, "year": Whole})
SUBSIDIES = pl.Schema({"area_id": Text, "technology": Text, "amount": Number})
PLAN = pl.Schema({"area_id": Text, "year": Whole, "technology": Text})
FINDINGS = pl.Schema({"severity": Text, "file": Text, "row": Whole, "column": Text, "area_id": Text, "message": Text})
SET_ASIDE = pl.Schema({"area_id": Text, "row": Whole, "premises": Whole, "reason": Text})


@dataclass(frozen=True)
class Inputs:
    """The user's tables, validated, with technologies spelled as the scenario spells them."""

    inventory: pl.DataFrame
    reach: pl.DataFrame | None = None
    migrations: pl.DataFrame | None = None
    opex: pl.DataFrame | None = None
    commitments: pl.DataFrame | None = None
    subsidies: pl.DataFrame | None = None
    previous_plan: pl.DataFrame | None = None  # for stability; its areas and years may differ from today's
    findings: pl.DataFrame = field(default_factory=FINDINGS.to_frame)
    set_aside: pl.DataFrame = field(default_factory=SET_ASIDE.to_frame)


@dataclass(frozen=True)
class Estimates:
    """Reach, cost and effort for each area and technology, whether estimated or given.

    `reach` and `opex` cover today's technology and every one that `migrations` can lead to.
    `opex` is empty when OpEx plays no part, and `designs` when no geometry was needed.
    """

    reach: pl.DataFrame
    migrations: pl.DataFrame
    opex: pl.DataFrame
    designs: pl.DataFrame
    estimated: tuple[str, ...] = ()  # which of "reach", "migrations" and "opex" come from the geometry


@dataclass(frozen=True)
class Case:
    """A scenario with its data: all that is needed to state the problem or to score a plan."""

    scenario: Scenario
    inputs: Inputs
    estimates: Estimates
