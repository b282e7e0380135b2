"""The inventory's columns. Reading, validation and the stored inventory all follow from these declarations.

To add a column, declare it at the end of `COLUMNS` and describe it in docs/reference/inputs.md. It can then be mapped,
joined, given a default or another unit, and it is checked, stored, and null in the runs of earlier releases.
"""

from dataclasses import KW_ONLY, dataclass

from fibreplan.scenario.kinds import Kind

MOST_PREMISES = 100_000_000  # in one area


@dataclass(frozen=True)
class Bounds:
    """The valid values, both ends included, and what to say after one that is not."""

    low: float
    high: float
    complaint: str | None = None

    def message(self, value: float) -> str:
        complaint = self.complaint or ("is negative." if value < 0 else "is too large.")
        return f"{value:.15g} {complaint}"


@dataclass(frozen=True)
class Column:
    """A column of the inventory."""

    name: str  # ends in its unit, such as _m, _ha or _km2, to which values in other units are converted
    kind: Kind
    description: str
    bounds: Bounds | None = None  # a SHARE needs none: it is refused outside 0 to 1 when it is read
    _: KW_ONLY
    aliases: tuple[str, ...] = ()  # other headers that mean this column
    required: bool = False
    additive: bool = False  # it grows with the area, so parts add up and rows cannot share one value
    is_size: bool = False  # an estimate needs one of these
    prices_only: bool = False  # it changes only estimated costs, so it is idle beside a table of migrations
    share_of: str | None = None  # the count of premises that it is another way to give
    read: bool = True  # false if users cannot give it
    stored: bool = True  # false if validation turns it into another column


_COUNT = Bounds(0, MOST_PREMISES)
_SIZE = Bounds(0, 1e13)
_LATITUDE = Bounds(-90, 90, "is not between -90 and 90. Give degrees (WGS 84), or nothing.")
_LONGITUDE = Bounds(-180, 180, "is not between -180 and 180. Give degrees (WGS 84), or nothing.")
_YEAR = Bounds(1900, 2200, "is not a year. Give one such as 2029, or nothing.")
_NO_FACTOR = "is out of range. Give a factor such as 0.8 or 1.5, where 1 is the usual, or nothing."

COLUMNS = (
    Column("area_id", Kind.ID, "The area, as the inventory names it", required=True),
    Column("name", Kind.ID, "Its name"),
    Column("region", Kind.TEXT, "Its region"),
    Column("premises", Kind.COUNT, "Premises in the area", _COUNT, required=True, additive=True),
    Column("technology", Kind.TEXT, "What the area is on today", required=True),
    Column("nodes", Kind.COUNT, "Today's nodes", _COUNT, additive=True),
    Column("cable_length_m", Kind.NUMBER, "All lines together", _SIZE, is_size=True, additive=True, stored=False),
    Column("mean_cable_length_m", Kind.NUMBER, "The mean line from today's nodes", _SIZE, is_size=True),
    Column("land_area_ha", Kind.NUMBER, "Its land", _SIZE, is_size=True, additive=True),
    Column("land_area_km2", Kind.NUMBER, "Its land", _SIZE, is_size=True, additive=True, stored=False),
    Column("latitude", Kind.DEGREES, "Degrees north", _LATITUDE, aliases=("lat",)),
    Column("longitude", Kind.DEGREES, "Degrees east", _LONGITUDE, aliases=("lon", "lng", "long")),
    Column("road_length_m", Kind.NUMBER, "Its roads", _SIZE, is_size=True, additive=True),
    Column("buildings", Kind.ESTIMATED_COUNT, "Buildings that have premises", _COUNT, additive=True),
    Column("fibred_premises", Kind.ESTIMATED_COUNT, "Premises that fibre passes today", _COUNT, additive=True),
    Column("cable_premises", Kind.ESTIMATED_COUNT, "Premises that cable passes today", _COUNT, additive=True),
    Column("fibred_share", Kind.SHARE, "The share that fibre passes", share_of="fibred_premises", stored=False),
    Column("cable_share", Kind.SHARE, "The share that cable passes", share_of="cable_premises", stored=False),
    Column("cost_factor", Kind.NUMBER, "Its costs against the usual", Bounds(0.05, 20, _NO_FACTOR), prices_only=True),
    Column("duct_share", Kind.SHARE, "The share of the route in usable duct", prices_only=True),
    Column("pole_share", Kind.SHARE, "The share of the route on poles", prices_only=True),
    Column("take_up_factor", Kind.NUMBER, "Its take-up against the usual", Bounds(0, 20, _NO_FACTOR)),
    Column("site_latitude", Kind.DEGREES, "Degrees north of today's exchange or cabinet", _LATITUDE),
    Column("site_longitude", Kind.DEGREES, "Degrees east of today's exchange or cabinet", _LONGITUDE),
    Column("outline", Kind.GEOMETRY, "Its polygon, as WKB in degrees of WGS 84"),
    Column("sized_on", Kind.TEXT, "The earlier technology that `nodes` and the lengths describe", read=False),
    Column("route_factor", Kind.NUMBER, "Its route's price against the usual, as its streets give it", read=False),
    Column("competitor_year", Kind.WHOLE, "The year in which a competitor's fibre arrives", _YEAR),
    Column("competitor_share", Kind.SHARE, "The share of our slower lines that it wins in the end"),
    Column("covered_since", Kind.WHOLE, "The year since which it has had the coverage that closing needs", _YEAR),
)

SIZES = tuple(column.name for column in COLUMNS if column.is_size)
