"""The kinds of column in the tables that a user can give."""

from enum import Enum, auto


class Kind(Enum):
    """What a column holds, which decides how its cells are read."""

    ID = auto()  # text in which no word means "missing"
    TEXT = auto()
    WHOLE = auto()  # a whole number, such as a year
    COUNT = auto()  # a whole number for which a dash is zero
    ESTIMATED_COUNT = auto()  # a count that may have a fraction
    NUMBER = auto()
    DEGREES = auto()  # a number too small to have thousands
    SHARE = auto()  # from 0 to 1, or a percentage
    DATE = auto()
    FLAG = auto()  # yes or no
    GEOMETRY = auto()  # an outline, a line or a point

    @property
    def is_text(self) -> bool:
        return self in (Kind.ID, Kind.TEXT, Kind.DATE, Kind.FLAG, Kind.GEOMETRY)

    @property
    def is_whole(self) -> bool:
        return self in (Kind.WHOLE, Kind.COUNT)
