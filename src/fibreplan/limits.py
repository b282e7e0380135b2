"""The largest inputs that fibreplan takes. Each is checked before the memory that it guards is used."""

from fibreplan.errors import InputError

FILE_BYTES = 1_000_000_000  # one table: a file, a folder of parts, or what a workbook unpacks to
AREAS = 2_000_000
TABLE_ROWS = 50_000_000
ADDRESSES = 60_000_000
ADDRESS_BYTES = 5_000_000_000
STREETS = 40_000_000  # lines
STREET_BYTES = 10_000_000_000
COLUMNS = 16_384
CELLS = 250_000_000
OWN_COLUMNS = 1_000  # how far to the right an inventory's own columns are kept
OWN_CELLS = 40_000_000  # of those columns
SHOWN_CELLS = 2_000_000  # of those, in the workbook and in the map file
SHEET_CELLS = 25_000_000
PARQUET_BYTES = 4_000_000_000  # once unpacked
LINE_LENGTH = 50_000_000  # an outline can be one cell
HEADER_ROW = 200  # how far down a file its header may be
PACKING_RATIO = 200  # how many times its size a workbook or an archive may unpack to
ALWAYS_UNPACKED = 20_000_000  # bytes that are cheap to unpack, however well they were packed
WORKBOOK_MEMORY = 600_000_000  # beside ten times what it unpacks to
PERIODS = 50
TECHNOLOGIES = 20
ARCS = 400_000_000  # areas x periods x the arcs of an area in a period
STATES = 2_000  # of one area

SCENARIO_BYTES = 5_000_000
YAML_DEPTH = 20
YAML_ALIASES = 10_000
YAML_VALUES = 500_000  # with every alias written out

_LEAVE_OUT = "Leave out the rows and columns that are not needed."


def most_rows(role: str) -> int:
    return {"inventory": AREAS, "addresses": ADDRESSES, "streets": STREETS}.get(role, TABLE_ROWS)


def most_bytes(role: str) -> int:
    return {"addresses": ADDRESS_BYTES, "streets": STREET_BYTES}.get(role, FILE_BYTES)


def most_unpacked(packed: int, role: str) -> int:
    """What a file of this many bytes may unpack to."""
    return min(most_bytes(role), max(ALWAYS_UNPACKED, PACKING_RATIO * packed))


def check_limit(where: str, found: int, limit: int, what: str, fix: str = _LEAVE_OUT) -> None:
    """Refuse an input that has more than `limit` of `what`."""
    if found > limit:
        raise InputError(f"{where}: has more than the limit of {limit:,} {what}. {fix}")
