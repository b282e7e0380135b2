"""The frames that pass from validation through estimation to the model and the evaluator."""

from dataclasses import dataclass, field

import polars as pl

from fibreplan.errors import InputError
from fibreplan.scenario.inventory_columns import COLUMNS
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.named_columns import find_column
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import quoted, suggestion

Text, Whole, Number = pl.String(), pl.Int64(), pl.Float64()

_DTYPES = {Kind.DATE: pl.Date(), Kind.FLAG: pl.Boolean(), Kind.GEOMETRY: pl.Binary()}


def dtype_of(kind: Kind) -> pl.DataType:
    """The type of a column once it is read."""
    return _DTYPES.get(kind, Text if kind.is_text else Whole if kind.is_whole else Number)


# Every column is present, null where the user gave none.
INVENTORY = pl.Schema({column.name: dtype_of(column.kind) for column in COLUMNS if column.stored})
# And a column of text for each of the inventory's columns that is not one of ours.
OWN_COLUMNS = pl.Schema({"area_id": Text})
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
        "equipment": Number,  # what wears out of the technology's own build, with its customers' terminals
        "rest_equipment": Number,  # the wireless that is in service beside its fibre, whether bought or kept
        "life_years": Whole,  # of `equipment`
        "rest_life_years": Whole,
    }
)
UNCALIBRATED = pl.Schema({name: MIGRATIONS[name] for name in ("area_id", "from_technology", "to_technology", "capex")})
# `year` is null throughout, or names a period in every row.
OPEX = pl.Schema({"area_id": Text, "technology": Text, "year": Whole, "opex": Number})
DESIGNS = pl.Schema(
    {"area_id": Text, "technology": Text, "nodes": Whole, "trench_m": Number, "fibre_m": Number, "basis": Text}
)
# The premises that fibre passes, those that are given wireless, and those with neither that cable passes.
MEDIA = ("fibre", "wireless", "cable")
SERVED = pl.Schema({"area_id": Text, "technology": Text} | dict.fromkeys(MEDIA, Number))
# An area on the way through a build that `pace` spreads over several periods, with so many premises `left` to pass.
PIECE = ["area_id", "from_technology", "to_technology", "left"]
_PIECE = dict(zip(PIECE, (Text, Text, Text, Whole), strict=True))
# `opex` is null unless it is estimated. `equipment_left` is a share of the whole build's.
PIECES = pl.Schema(_PIECE | dict.fromkeys((*MEDIA, "opex", "equipment_left"), Number))
PIECES_REACH = pl.Schema(_PIECE | dict.fromkeys(("within_m", "min_mbps", "premises"), Number))
COMMITMENTS = pl.Schema({"area_id": Text, "rule": Text, "technology": Text, "year": Whole})
SUBSIDIES = pl.Schema({"area_id": Text, "technology": Text, "amount": Number, "per_premises": Number, "share": Number})
SWITCH_OFF = pl.Schema({"area_id": Text, "technology": Text, "year": Whole, "announced": pl.Boolean()})
# `by` is the column of the inventory that `region` is a value of.
LIMITS = pl.Schema({"by": Text, "region": Text, "year": Whole, "budget": Number, "capacity": Number})
# The points that are fit to measure. `file` and `row` say where each came from.
ADDRESSES = pl.Schema(
    {
        "area_id": pl.Categorical(),
        "latitude": Number,
        "longitude": Number,
        "premises": Number,
        "fibred": pl.Boolean(),
        "file": pl.Categorical(),
        "row": pl.UInt32(),
    }
)
# The lines that are dug along, each with the box around it. `duct` and `poles` are null if the file has neither.
STREETS = pl.Schema(
    {"geometry": pl.Binary(), **dict.fromkeys(("west", "south", "east", "north", "cost_factor"), Number)}
    | dict.fromkeys(("duct", "poles", "fibred"), pl.Boolean())
)
# What the model takes from the ledger: open orders, and the builds that count against the limits of period `year`.
WORK = pl.Schema(
    {"area_id": Text, "technology": Text, "built": pl.Boolean(), "year": Whole, "capex": Number, "effort": Number}
)
# What is built already: a row for each job's work in one year, in each area's own order, with what it changed.
PAST = pl.Schema(
    {
        "area_id": Text,
        "step": Whole,  # from 0 in each area
        "built": Whole,  # the year, which is no later than the first that is valued
        "year": Whole,  # the period whose limits it took, or null
        "from_technology": Text,
        "to_technology": Text,  # the same as `from_technology` for a piece of an unfinished build
        "toward": Text,  # the job's technology
        "capex": Number,  # spent, in the money of its period
        "equipment": Number,
        "rest_equipment": Number,
        "known": pl.Boolean(),  # whether it is known what the area had before
    }
    # `opex` is null unless it is estimated.
    | {f"{name}{when}": Number for name in (*MEDIA, "opex") for when in ("_before", "")}
)
PAST_REACH = pl.Schema({"area_id": Text, "step": Whole, "min_mbps": Number, "before": Number, "premises": Number})
LOTS = pl.Schema({"area_id": Text, "lot": Text})  # in the inventory's order; null for an area in no lot
# How many more periods a lot may have for each kind of work; null if nothing is known of it.
PERIODS_LEFT = pl.Schema({"lot": Text, "building": Whole, "closing": Whole})
PLAN = pl.Schema({"area_id": Text, "year": Whole, "technology": Text})
# What gives way for lack of time: the premises that a `goal` asks for or, where that is null, the crew-days left.
EASED = pl.Schema({"goal": Text, "by": Text, "region": Text, "year": Whole, "limit": Number, "was": Number})
FINDINGS = pl.Schema({"severity": Text, "file": Text, "row": Whole, "column": Text, "area_id": Text, "message": Text})
SET_ASIDE = pl.Schema({"area_id": Text, "row": Whole, "premises": Whole, "reason": Text})


def widened(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """The frame with every column of the schema, null where it has none."""
    present = set(frame.columns)
    missing = [pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in present]
    return frame.with_columns(missing) if missing else frame


@dataclass(frozen=True)
class Measured:
    """What the addresses say of the areas that have any. `measuring.frames` describes the columns."""

    areas: pl.DataFrame
    designs: pl.DataFrame
    sites: pl.DataFrame


@dataclass(frozen=True)
class Inputs:
    """The user's tables, validated, with technologies spelled as the scenario spells them."""

    inventory: pl.DataFrame
    reach: pl.DataFrame | None = None
    migrations: pl.DataFrame | None = None
    opex: pl.DataFrame | None = None
    commitments: pl.DataFrame | None = None
    subsidies: pl.DataFrame | None = None
    switch_off: pl.DataFrame | None = None
    limits: pl.DataFrame = field(default_factory=LIMITS.to_frame)
    addresses: pl.DataFrame | None = None  # until they are measured
    streets: pl.DataFrame | None = None  # likewise
    measured: Measured | None = None
    credit: str | None = None  # for the map that the addresses or the streets come from
    progress: pl.DataFrame | None = None  # as the user gave it
    area_changes: pl.DataFrame | None = None  # `old_area_id` and `new_area_id`
    work: pl.DataFrame = field(default_factory=WORK.to_frame)
    past: pl.DataFrame = field(default_factory=PAST.to_frame)
    past_reach: pl.DataFrame = field(default_factory=PAST_REACH.to_frame)
    eased: pl.DataFrame = field(default_factory=EASED.to_frame)
    own_columns: pl.DataFrame | None = None  # None if the inventory has only ours
    previous_plan: pl.DataFrame | None = None  # for stability; its areas and years may differ from today's
    lots: pl.DataFrame | None = None
    periods_left: pl.DataFrame | None = None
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
    served: pl.DataFrame = field(default_factory=SERVED.to_frame)  # for the same technologies as `reach`
    uncalibrated: pl.DataFrame | None = None  # each move's CapEx as estimated, if `migrations` has the learned one
    pieces: pl.DataFrame | None = None  # under `pace`, as is the next
    pieces_reach: pl.DataFrame | None = None


@dataclass(frozen=True)
class Case:
    """A scenario with its data: all that is needed to state the problem or to score a plan."""

    scenario: Scenario
    inputs: Inputs
    estimates: Estimates


def column_values(scenario: Scenario, inputs: Inputs, name: str) -> pl.Series:
    """Each area's value in the column that a `by` names: as text, null if empty, in the inventory's order."""
    areas = inputs.inventory
    own = OWN_COLUMNS.to_frame() if inputs.own_columns is None else inputs.own_columns
    column = find_column(scenario, name, own.columns)
    if column is None:
        raise InputError(f"{quoted(name)} is not a column of the inventory.{suggestion(name, own.columns)}")
    if column not in areas:
        areas = areas.select("area_id").join(own[["area_id", column]], on="area_id", how="left", maintain_order="left")
    values = areas[column]
    text = values.cast(Text)
    return (text.str.strip_suffix(".0") if values.dtype.is_float() else text).alias(name)


def lot_names(case: Case) -> pl.Series:
    """Each area's lot, or null, in the inventory's order. Automatic lots must have been assigned."""
    if case.inputs.lots is not None:
        return case.inputs.lots["lot"]
    assert case.scenario.lots and case.scenario.lots.by
    return column_values(case.scenario, case.inputs, case.scenario.lots.by).alias("lot")
