"""The published tables: their columns, types and meanings. Within a format version, columns are only ever added."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fibreplan.case import INVENTORY, Number, Text, Whole
from fibreplan.ledger import entries
from fibreplan.ledger.actuals import ACTUALS
from fibreplan.model.problem import RowKind
from fibreplan.results.baseline.schemas import SCOPE_CHANGES, TRACKING, VARIANCE
from fibreplan.scenario.inventory_columns import COLUMNS

Column = tuple[pl.DataType, str]


@dataclass(frozen=True)
class Table:
    """What a row stands for, and each column's type and meaning."""

    row: str
    columns: dict[str, Column]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: dtype for name, (dtype, _) in self.columns.items()})

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly these columns, in this order and of these types."""
        return pl.DataFrame([frame[name].cast(dtype) for name, dtype in self.schema.items()])


def _of_inventory(*names: str) -> dict[str, Column]:
    meanings = {each.name: each.description + ("" if each.required else ", or null") for each in COLUMNS}
    return {name: (INVENTORY[name], meanings[name]) for name in names}


AREA_ID = _of_inventory("area_id")["area_id"]
PERIOD: Column = (Whole, "The first year of the period")
REGION: Column = (Text, "The region; null for the whole inventory")
BY: Column = (Text, "The column of the inventory that `region` is a value of; null for the whole inventory")

TABLES = {
    "plan": Table(
        "an area in a period",
        {"area_id": AREA_ID, "year": PERIOD, "technology": (Text, "What the area is on from this year")},
    ),
    "migrations": Table(
        "a move of one area to another technology that is still to do, or one period of it under `pace`",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The year of the move"),
            "from_technology": (Text, "What the area leaves"),
            "to_technology": (Text, "What it moves to"),
            "premises": (Whole, "Premises in the area"),
            "nodes": (Whole, "Nodes to build; null if a given table has none"),
            "trench_m": (Number, "Metres to dig; null if a given table has none"),
            "fibre_m": (Number, "Metres of fibre to lay; null if a given table has none"),
            "capex": (Number, "CapEx before subsidy, undiscounted, in that year's prices"),
            "discounted_capex": (Number, "The same, discounted to the first year"),
            "effort": (Number, "Crew-days"),
            "subsidy": (Number, "Subsidy that the move earns, undiscounted"),
            "premises_passed": (Number, "Premises that get fibre by this move"),
            "premises_served": (Number, "Premises that get a new line by this move"),
            "ordered": (pl.Boolean(), "Whether it is an open order or a build that has begun, which is not replanned"),
            "kind": (Text, "`fibre`, `cable`, `cabinets`, `wireless` or `closure`: the first of these that it brings"),
            "finishes": (pl.Boolean(), "False if the build goes on in the next period"),
            "order_by": (pl.Date(), "With `lead_months`, the last day to order a build that is not under way"),
            "lot": (Text, "The area's lot; null without `lots`"),
        },
    ),
    "served": Table(
        "an area today, or in a period that has not ended",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The first year of the period; null for today"),
            "fibre": (Number, "Premises that fibre passes"),
            "cable": (Number, "Premises without fibre or wireless that cable passes"),
            "wireless": (Number, "Premises without fibre that are given wireless"),
            "copper": (Number, "Premises that have only copper; 0 once it is closed"),
        },
    ),
    "coverage": Table(
        "a goal in a period, everywhere or in one region",
        {
            "goal": (Text, "The goal's label, such as `100 Mb/s`"),
            "within_m": (Number, "The goal's distance, or null"),
            "min_mbps": (Number, "The goal's speed, or null"),
            "region": REGION,
            "year": PERIOD,
            "goal_share": (Number, "The share asked for, from 0 to 1; null in a year without one"),
            "premises": (Whole, "Premises that the goal covers"),
            "premises_reached": (Number, "Those of them that the plan reaches"),
            "share": (Number, "`premises_reached` / `premises`"),
            "shortfall": (Number, "By how much `share` is below `goal_share`"),
            "met": (pl.Boolean(), "Whether the goal is met"),
            "ended": (pl.Boolean(), "Whether the period ended before `as_of`, which makes the row history"),
            "by": BY,
        },
    ),
    "spending": Table(
        "a period, everywhere or in a region that has a budget or a crew limit",
        {
            "year": PERIOD,
            "region": REGION,
            "capex": (Number, "CapEx before subsidy, undiscounted"),
            "budget": (Number, "The period's own budget, or null"),
            "effort": (Number, "Crew-days"),
            "capacity": (Number, "The period's limit on crew-days, or null"),
            "spent": (Number, "What finished work has taken from the budget, beside `capex`"),
            "effort_spent": (Number, "The crew-days of finished work, beside `effort`"),
            "connections": (Number, "What the budget sets aside to connect customers, beside `capex`"),
            "carried_over": (Number, "What earlier periods leave to this one; null without `carry_over`"),
            "by": BY,
            "total_budget": (Number, "The budget of all periods together, the same in each; or null"),
        },
    ),
    "cash_flow": Table(
        "a calendar year, from the current one to the last that is valued",
        {
            "year": (Whole, "The calendar year"),
            "capex": (Number, "CapEx"),
            "opex": (Number, "OpEx"),
            "subsidy": (Number, "Subsidies"),
            "revenue": (Number, "Revenue"),
            "net": (Number, "Revenue and subsidies less CapEx, OpEx, connections and renewal"),
            "discounted_net": (Number, "`net`, discounted to the first year"),
            "gain": (Number, "`net`, less what it would be if nothing were built"),
            "cumulative_discounted_gain": (Number, "`gain`, discounted and added up to this year"),
            "connections": (Number, "Connecting new customers to fibre or cable"),
            "renewal": (Number, "Replacing the equipment that is planned, or that the ledger has as built"),
            "copper_opex": (Number, "The part of `opex` that keeps copper running beside its successor"),
            "premises_passed": (Number, "Premises that can get fibre"),
            "premises_connected": (Number, "Those that take it; null without a take-up"),
            "premises_closed": (Number, "Premises in areas whose copper is closed"),
        },
    ),
    "alternatives": Table(
        "a way to go on, where there is revenue",
        {
            "alternative": (Text, "`this plan`, `building nothing` or `fibre everywhere`"),
            "capex": (Number, "CapEx before subsidy, undiscounted"),
            "npv": (Number, "Net present value, with today's revenue"),
            "incremental_npv": (Number, "The gain in it over building nothing"),
            "irr": (Number, "The rate of return of that gain, or null"),
            "payback_year": (Whole, "The year from which it stays ahead of building nothing, or null"),
            "peak_funding": (Number, "The most that it is behind building nothing, undiscounted"),
        },
    ),
    "gain": Table(
        "a source of the gain over building nothing",
        {
            "source": (Text, "Such as `customers kept`, `copper saved` or `spent`"),
            "gain": (Number, "What it adds, discounted. The rows add up to `totals.incremental_npv`"),
        },
    ),
    "viability": Table(
        "an area with premises, where there is revenue",
        {
            "area_id": AREA_ID,
            "premises": (Whole, "Premises in the area"),
            "premises_to_pass": (Number, "Those that have no fibre yet"),
            "capex": (Number, "What full fibre costs now; null where it is not on offer"),
            "gain": (Number, "Its discounted gain over building nothing, before any subsidy"),
            "viability_gap": (Number, "The least grant, paid with the build, that brings `gain` to `gain_unfinished`"),
            "gain_unfinished": (Number, "The gain of the area's best path that does not finish the fibre"),
        },
    ),
    "closures": Table(
        "an area whose copper the plan closes",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The year in which it closes"),
            "premises": (Whole, "Premises in the area"),
            "move_cost": (Number, "The CapEx of moving its last customers"),
            "yearly_saving": (Number, "What its copper cost a year beside its successor, in the first year's prices"),
            "customers_moved": (Number, "The customers who are still on the copper, and are moved"),
        },
    ),
    "mix": Table(
        "a technology in a period",
        {
            "year": PERIOD,
            "technology": (Text, "Every technology of the scenario, used or not"),
            "areas": (Whole, "Areas on it"),
            "premises": (Whole, "Premises in those areas"),
        },
    ),
    "prices": Table(
        "a goal, budget or capacity in a period",
        {
            "row": (Text, "The limit's name"),
            "kind": (Text, "`goal`, `budget`, `capacity`, `closures` or `subsidy`"),
            "goal": (Text, "The goal's label, or null"),
            "region": REGION,
            "year": PERIOD,
            "price": (Number, "The marginal price; of a goal that cannot rise by a point, what a point less saves"),
            "unit": (Text, "The unit of `price`"),
            "meaning": (Text, "The price as a sentence"),
            "rule": (Text, f"The kind in full: {', '.join(f'`{kind}`' for kind in RowKind)}"),
            "within_m": (Number, "The goal's distance, or null"),
            "min_mbps": (Number, "The goal's speed, or null"),
            "currency": (Text, "The currency of `price`; null if that is in points of coverage"),
            "by": BY,
        },
    ),
    "sooner": Table(
        "an area that waits: its first move a period sooner, or its best build if the plan has none",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The year of that move"),
            "technology": (Text, "What the area would move to"),
            "extra": (Number, "What the whole plan would lose, at the marginal prices; null if a rule forbids it"),
            "currency": (Text, "The currency of `extra`, which is discounted; null if that is in points of coverage"),
            "limit": (Text, "The `row` of `prices` that holds it back most; null if it would not pay without limits"),
        },
    ),
    "areas": Table(
        "a planned area, with the inventory's other columns as text",
        {
            **_of_inventory("area_id", "name", "region", "premises", "latitude", "longitude", "technology"),
            "basis": (Text, "What its estimate rests on, such as `streets` or `land area`; null if on given tables"),
        },
    ),
    "measurements": Table(
        "an area that was measured from its addresses",
        {
            "area_id": AREA_ID,
            "premises": (Whole, "Premises in the area"),
            "buildings": (Number, "Its distinct points, unless the inventory gives its buildings"),
            "mean_line_m": (Number, "The mean line from today's nodes"),
            "trench_m": (Number, "The street trench that passes every home, counted from nothing"),
            "trench_80_m": (Number, "The part that passes 80% of the premises: those with fibre, then the cheapest"),
            "trench_95_m": (Number, "The same for 95%"),
            "remote_m": (Number, "The part that only reaches remote points, which may be misplaced"),
            "remote_latitude": (Number, "The far end of the longest link to such a point, or null"),
            "remote_longitude": (Number, "The same, in degrees east"),
            "drops_m": (Number, "The drops to all its points. This and the rest are null without streets"),
            "off_street_m": (Number, "The trench that follows no street"),
            "gaps": (Whole, "Gaps between streets that the route closes"),
            "crossings": (Whole, "Bridges and tunnels on the route's streets"),
            "islands": (Whole, "Straight links to streets that join no others"),
            "far_points": (Whole, "Points that are far from any street"),
        },
    ),
    "sites": Table(
        "a place where a move in a measured area puts nodes",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The year of the move"),
            "technology": (Text, "What the area moves to"),
            "latitude": (Number, "Degrees north"),
            "longitude": (Number, "Degrees east"),
            "nodes": (Whole, "The nodes to build there"),
        },
    ),
    "routes": Table(
        "what a move digs in an area that was measured along streets",
        {
            "area_id": AREA_ID,
            "year": (Whole, "The year of the move"),
            "geometry": (pl.Binary(), "Its lines as WKB, in degrees of WGS 84"),
            "length_m": (Number, "Their length, which is the move's `trench_m`"),
            "technology": (Text, "What the area moves to"),
        },
    ),
    "outlines": Table(
        "an area that has an outline",
        {"area_id": AREA_ID, "outline": (pl.Binary(), "Its polygons as WKB, in degrees of WGS 84")},
    ),
    "progress": Table("a move that is planned, ordered or built, or a piece of one: the ledger", entries.COLUMNS),
    "actuals": Table("a period: its plan against what was built and spent", ACTUALS),
    "variance": Table("a period, if there is a baseline: why its CapEx differs from that", VARIANCE),
    "tracking": Table("a period, everywhere or in one region: baseline, actual and forecast", TRACKING),
    "scope_changes": Table("an area whose work is not what the baseline has", SCOPE_CHANGES),
    "changes": Table(
        "an area whose plan differs from the previous run's",
        {
            "area_id": AREA_ID,
            "change": (Text, "`added`, `removed` or `replanned`"),
            "previous_path": (Text, "Such as `adsl > vplus 2027 > ftth 2033`; null if added"),
            "path": (Text, "The path in this run; null if removed"),
            **_of_inventory("name", "premises"),
        },
    ),
    "cost_ratios": Table(
        "a technology, and a value of the manifest's `completion.by`, once a build has a real cost",
        {
            "technology": (Text, "What the areas move to"),
            "group": (Text, "The value of that column, or null"),
            "builds": (Whole, "Finished builds with a real cost, without those that look mistyped"),
            "estimate": (Number, "Their estimate, in the first year's prices"),
            "actual": (Number, "Their real cost, in the same prices"),
            "ratio": (Number, "`actual` / `estimate`, or null"),
            "learned": (Number, "The ratio that is expected of further builds"),
            "rest": (Number, "The estimate of the work still to do that has no agreed price, in its years' prices"),
        },
    ),
    "findings": Table(
        "something that validation found",
        {
            "severity": (Text, "`warning`, or `error` for a row that was set aside"),
            "file": (Text, "The file"),
            "row": (Whole, "The row, counted as its editor does, or null"),
            "column": (Text, "The column, or null"),
            "area_id": (Text, "The area, or null"),
            "message": (Text, "What was found"),
        },
    ),
    "set_aside": Table(
        "an inventory row that was not planned",
        {
            "area_id": (Text, "The area, or null"),
            "row": (Whole, "The row, counted as its editor does"),
            "premises": (Whole, "Its premises, or null"),
            "reason": (Text, "What is wrong with it"),
        },
    ),
}
