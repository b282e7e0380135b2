"""The columns of each table that a user can give."""

from dataclasses import dataclass, field

from fibreplan.scenario.inventory_columns import COLUMNS
from fibreplan.scenario.kinds import Kind


@dataclass(frozen=True)
class Layout:
    """A kind of table. `key` is where the scenario describes its file, and `amount` what a totals row adds up."""

    key: str
    columns: dict[str, Kind]
    required: tuple[str, ...]
    amount: str | None = None
    aliases: dict[str, str] = field(default_factory=dict)  # another header for one of our columns
    year_columns: bool = False  # whether a header that is a year names a column of text

    @property
    def geometry(self) -> str:
        """What its column of shapes is called, if it has one."""
        return "geometry" if "geometry" in self.columns else "outline"


# The columns that grow with the area, so that parts add up and a value cannot be shared by several rows.
ADDITIVE = (
    *(column.name for column in COLUMNS if column.additive),
    *("capex", "effort", "trench_m", "fibre_m", "equipment", "rest_equipment", "opex", "amount", "budget", "capacity"),
    *("agreed_cost", "actual_cost", "actual_crew_days", "passed_so_far"),
)
FLAGS = dict.fromkeys("1 yes y true t ja j oui si sim tak wahr waar vrai".split(), True)  # noqa: SIM905
FLAGS |= dict.fromkeys("0 no n false f nee nein nej non nao nie falsch onwaar faux".split(), False)  # noqa: SIM905

_AREA = {"area_id": Kind.ID}
_TECHNOLOGY = _AREA | {"technology": Kind.TEXT}

LAYOUTS = {
    "inventory": Layout(
        "inventory",
        {column.name: column.kind for column in COLUMNS if column.read},
        required=tuple(column.name for column in COLUMNS if column.required),
        amount="premises",
        aliases={alias: column.name for column in COLUMNS for alias in column.aliases},
    ),
    "reach": Layout(
        "tables.reach",
        _TECHNOLOGY | {"within_m": Kind.NUMBER, "min_mbps": Kind.NUMBER, "premises": Kind.ESTIMATED_COUNT},
        required=("area_id", "technology", "premises"),
        amount="premises",
    ),
    "migrations": Layout(
        "tables.migrations",
        _AREA
        | {"from_technology": Kind.TEXT, "to_technology": Kind.TEXT, "capex": Kind.NUMBER}
        | {"effort": Kind.NUMBER, "nodes": Kind.COUNT, "trench_m": Kind.NUMBER, "fibre_m": Kind.NUMBER}
        | {"equipment": Kind.NUMBER, "rest_equipment": Kind.NUMBER}
        | {"life_years": Kind.WHOLE, "rest_life_years": Kind.WHOLE},
        required=("area_id", "from_technology", "to_technology", "capex"),
        amount="capex",
    ),
    "opex": Layout(
        "tables.opex",
        _TECHNOLOGY | {"year": Kind.WHOLE, "opex": Kind.NUMBER},
        required=("area_id", "technology", "opex"),
        amount="opex",
    ),
    "commitments": Layout(
        "tables.commitments",
        _AREA | {"rule": Kind.TEXT, "technology": Kind.TEXT, "year": Kind.WHOLE},
        required=("area_id", "rule"),
    ),
    "subsidies": Layout(
        "tables.subsidies",
        _TECHNOLOGY | {"amount": Kind.NUMBER, "per_premises": Kind.NUMBER, "share": Kind.SHARE},
        required=("area_id", "technology"),
        amount="amount",
    ),
    "switch_off": Layout(
        "tables.switch_off",
        _TECHNOLOGY | {"date": Kind.DATE, "year": Kind.WHOLE, "announced": Kind.FLAG},
        required=("area_id",),
    ),
    "limits": Layout(
        "tables.limits",
        {"by": Kind.ID, "region": Kind.ID, "year": Kind.WHOLE, "budget": Kind.NUMBER, "capacity": Kind.NUMBER},
        required=("region", "year"),
    ),
    # After the first three lines come the columns that only a published ledger fills.
    "progress": Layout(
        "tables.progress",
        _TECHNOLOGY
        | {"status": Kind.TEXT, "date": Kind.DATE, "due": Kind.DATE, "year": Kind.WHOLE, "from_technology": Kind.TEXT}
        | {"capex": Kind.NUMBER, "effort": Kind.NUMBER, "fibred_premises": Kind.ESTIMATED_COUNT}
        | dict.fromkeys(("source", "sized_on"), Kind.TEXT)
        | dict.fromkeys(("planned_year", "estimated_nodes", "sized_premises", "sized_nodes"), Kind.WHOLE)
        | dict.fromkeys(("planned_capex", "estimated_capex", "estimated_effort"), Kind.NUMBER)
        | dict.fromkeys(("fibred_before", "sized_length_m"), Kind.NUMBER),
        required=("area_id", "technology", "status"),
        amount="capex",
    ),
    # A work pack, as `fibreplan orders` wrote it. The columns of the last three lines are filled in.
    "pack": Layout(
        "tables.progress",
        _TECHNOLOGY
        | {"order": Kind.ID, "year": Kind.WHOLE, "last_year": Kind.WHOLE, "from_technology": Kind.TEXT}
        | dict.fromkeys(("fibred_before", "premises_passed"), Kind.ESTIMATED_COUNT)
        | dict.fromkeys(("planned_cost", "earlier_parts", "later_parts"), Kind.NUMBER)
        | dict.fromkeys(("ordered_on", "due_date", "finished_on", "counted_on"), Kind.DATE)
        | dict.fromkeys(("agreed_cost", "actual_cost", "actual_crew_days"), Kind.NUMBER)
        | {"passed_so_far": Kind.COUNT},
        required=(
            *("order", "area_id", "technology", "year", "fibred_before", "premises_passed"),
            *("ordered_on", "finished_on", "actual_cost"),
        ),
        amount="actual_cost",
    ),
    "area_changes": Layout(
        "tables.area_changes",
        {"old_area_id": Kind.ID, "new_area_id": Kind.ID},
        required=("old_area_id", "new_area_id"),
    ),
    "addresses": Layout(
        "tables.addresses",
        _AREA
        | {"latitude": Kind.DEGREES, "longitude": Kind.DEGREES, "premises": Kind.ESTIMATED_COUNT, "fibred": Kind.FLAG}
        | {"outline": Kind.GEOMETRY},
        required=("latitude", "longitude"),
        aliases={"lat": "latitude", "hasfibre": "fibred"} | dict.fromkeys(("lon", "lng", "long"), "longitude"),
    ),
    "streets": Layout(
        "tables.streets",
        {"geometry": Kind.GEOMETRY, "highway": Kind.ID, "cost_factor": Kind.NUMBER}
        | dict.fromkeys(("duct", "poles", "fibred"), Kind.FLAG),
        required=("geometry",),
        aliases={"fclass": "highway", "ducts": "duct", "pole": "poles", "hasfibre": "fibred"},
    ),
    "plan": Layout("stability.plan", _TECHNOLOGY | {"year": Kind.WHOLE}, required=("area_id",), year_columns=True),
}
