"""What to read from a file: a kind of table, as a scenario describes it."""

import re
from dataclasses import dataclass
from functools import cached_property

from fibreplan import limits
from fibreplan.scenario.layouts import LAYOUTS, Layout
from fibreplan.scenario.sources import Source
from fibreplan.text.messages import fold

# Beside ours, a frame of cells has the columns whose names start with these:
NAMED = "named:"  # and a header that a list of `columns` or `where` names
THEIRS = "their:"  # and a position: any of the file's columns, untouched
_PLACE = r"\{([^{}]+)\}"


@dataclass(frozen=True)
class Request:
    role: str
    source: Source
    keep_all: bool = False  # for a team's own expectations
    optional: tuple[str, ...] = ()  # required columns that come from elsewhere
    joined: int = 0  # its number under `join`
    named: tuple[str, ...] = ()  # the columns that the scenario names with `by`

    @property
    def layout(self) -> Layout:
        return LAYOUTS[self.role]

    @property
    def lists_areas(self) -> bool:
        """Whether each row becomes an area, so that a total among them would be planned."""
        return self.role == "inventory" and not self.joined

    @property
    def kept(self) -> int:
        """How many of the file's columns are kept, read or not. They are published, and can show totals."""
        return limits.COLUMNS if self.keep_all else limits.OWN_COLUMNS if self.role == "inventory" else 0

    def is_named(self, header: str) -> bool:
        return fold(header) in map(fold, self.named)

    def key(self, name: str) -> str:
        """The scenario key that settles something about this file."""
        return f"{self.layout.key}{f'.join[{self.joined}]' if self.joined else ''}.{name}"

    @cached_property
    def stated(self) -> dict[str, str]:
        """Our columns for which the scenario names one header."""
        columns = self.source.columns.items()
        return {ours: theirs for ours, theirs in columns if isinstance(theirs, str) and ours not in self.pieces}

    @cached_property
    def pieces(self) -> dict[str, list[str]]:
        """Our columns that are made of several: the headers, each between two fixed texts."""
        pieces = {}
        for ours, theirs in self.source.columns.items():
            if isinstance(theirs, tuple):
                pieces[ours] = ["", *(piece for header in theirs for piece in (header, ""))]
            elif theirs and self.layout.columns[ours].is_text and re.search(_PLACE, theirs):
                pieces[ours] = re.split(_PLACE, theirs)
        return pieces

    def parts(self, column: str) -> list[str]:
        """The columns of cells that one of ours is made of."""
        return [NAMED + header for header in self.pieces[column][1::2]] if column in self.pieces else [column]

    @cached_property
    def figures(self) -> dict[str, str]:
        """Each column of cells that would hold figures, and the column of ours that it goes into."""
        return {
            part: name for name, kind in self.layout.columns.items() if not kind.is_text for part in self.parts(name)
        }

    def chooser(self, name: str) -> str:
        """The column of cells that a key of `where` means."""
        return name if name in self.stated or name in self.pieces else NAMED + name

    @cached_property
    def wanted(self) -> dict[str, str]:
        """The header that each column of cells goes by."""
        parts = {part: part.removeprefix(NAMED) for column in self.pieces for part in self.parts(column)}
        taken = {fold(header) for header in (self.stated | parts).values()}
        ours = [column for column in self.layout.columns if column not in self.source.columns]
        own = {column: column for column in ours if column in self._required or fold(column) not in taken}
        choosers = {NAMED + name: name for name in self.source.where if self.chooser(name) != name}
        return own | self.stated | parts | choosers

    @cached_property
    def needed(self) -> list[str]:
        """The columns of cells that the file itself must have."""
        named = [column for column in self.wanted if column.startswith(NAMED)]
        required = [column for column in self._required if column not in self.pieces]
        return list(dict.fromkeys([*required, *self.stated, *named]))

    @cached_property
    def _required(self) -> list[str]:
        if self.joined:
            return ["area_id"]
        return [x for x in self.layout.required if x not in self.source.defaults and x not in self.optional]
