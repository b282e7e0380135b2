"""YAML as plain lists, mappings and text, with the line of each value.

No scalar is given a type here. The schema knows what each key holds, so `NO` and `01001` stay text where text
is wanted, and `5e6` becomes a number where a number is.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from fibreplan import limits
from fibreplan.errors import InputError

Location = tuple[str | int, ...]

COMMA_HINT = "Inside { } and [ ] a comma starts a new entry: write numbers as 0.6 and 5_000_000."
# An unquoted URL whose login has begun, and whose @ comes only in what YAML takes for a comment.
_PASSWORD_CUT_SHORT = re.compile(r"(?m)^(?>[^#'\"\n]*?://)[^\s/:@]*:(?!\d+(?:/|[ \t]+#\s))(?>[^@\n]*?[ \t]#).*@")
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class Document:
    """A file's values, and the line on which each key or item stands."""

    name: str
    values: Any
    lines: dict[Location, int] = field(default_factory=dict)
    overridden: frozenset[str] = frozenset()  # top-level keys whose values do not come from the file

    def place(self, location: Location) -> str:
        """The file and the line of a value, or of the nearest thing that holds it."""
        if location and location[0] in self.overridden:
            return f"Override of {self.name}"
        known = (location[:length] for length in range(len(location), 0, -1) if location[:length] in self.lines)
        return next((f"{self.name}, line {self.lines[holder]}" for holder in known), self.name)


def parse_yaml(name: str, text: str) -> Document:
    """Read one YAML document, refusing repeated keys and anything past the limits."""
    # No-break spaces in the indentation or after a colon, as in text copied from a web page.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \u00a0]+", lambda spaces: " " * len(spaces[0]), text)
    if cut := _PASSWORD_CUT_SHORT.search(text):
        line = text.count("\n", 0, cut.start()) + 1
        raise InputError(
            f"{name}, line {line}: a # after a space starts a comment, which cuts the URL's password short. "
            "Put the URL in quotes."
        )
    try:
        builder = _Builder(name, text)
        return Document(name, builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(name, text, error)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: is not valid YAML: {str(error).splitlines()[0]}.") from None


def _syntax_message(name: str, text: str, error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    written = "".join(text.splitlines()[line : line + 1])
    fix = "Check the indentation, the brackets and the quotes."
    if "nesting" in str(error.problem):  # the parser looks ahead, and may meet its own limit before ours
        return f"{name}, line {line + 1}: has more than the limit of {limits.YAML_DEPTH} levels of nesting."
    if "\t" in written:
        fix = "Indent with spaces, not tabs."
    elif "\\" in written:
        fix = "Write a path with / or in 'single quotes'."
    elif error.context_mark and error.context_mark.line != line:
        fix = f"Check the indentation, the brackets and the quotes from line {error.context_mark.line + 1} on."
    return f"{name}, line {line + 1}: is not valid YAML: {error.problem}. {fix}"


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    """Builds values from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.lines: dict[Location, int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and how deep
        self.repeats: list[str] = []
        self.values = self.aliases = self.deepest = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), ())
                if found is not None and value is not None:
                    raise InputError(f"{self.place(event)}: a second document starts here. Keep one to a file.")
                found = found if value is None else value
        if self.repeats:
            raise InputError("\n".join(self.repeats[:50]))
        return found

    def place(self, event: Any) -> str:
        return f"{self.name}, line {_line(event)}"

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        place = self.place(event)
        limits.check_limit(place, depth, limits.YAML_DEPTH, "levels of nesting", "Check the brackets.")
        limits.check_limit(place, self.aliases, limits.YAML_ALIASES, "aliases", "Put long lists in a table.")
        what = "values once its aliases are written out"
        limits.check_limit(place, self.values, limits.YAML_VALUES, what, "Put long lists in a table.")

    def value(self, event: Any, location: Location) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, len(location))
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in ("!", "str", "int", "float", "bool"):
            raise InputError(f"{self.place(event)}: the tag {event.tag} is not allowed. Put text in quotes.")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            self.count(event, 1 + len(event.value) // 100, len(location))
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        else:
            self.count(event, 1, len(location))
            value = self.mapping(location) if isinstance(event, yaml.MappingStartEvent) else self.sequence(location)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - values_before, self.deepest - len(location)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise InputError(
                f"{self.place(event)}: the alias *{event.anchor} has no finished &{event.anchor} above it."
            )
        value, values, height = self.anchors[event.anchor]
        self.aliases += 1
        self.count(event, values, depth + height)
        return value

    def sequence(self, location: Location) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.lines[*location, len(items)] = _line(event)
            items.append(self.value(event, (*location, len(items))))
        return items

    def mapping(self, location: Location) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, (*location, ""))
            if not isinstance(key, str):
                raise InputError(f"{self.place(event)}: a key must be a name or a year.")
            key = key.strip()
            if key in entries:
                hint = COMMA_HINT if key.isdigit() and len(key) < 4 else "Keep one of them."
                first = self.lines[*location, key]
                self.repeats.append(f'{self.place(event)}: the key "{key}" is repeated from line {first}. {hint}')
            self.lines[*location, key] = _line(event)
            entries[key] = self.value(next(self.events), (*location, key))
        return self.merged(entries, location)

    def merged(self, entries: dict[str, Any], location: Location) -> dict[str, Any]:
        """Apply YAML's merge key, `<<: *anchor`."""
        shared = entries.pop("<<", [])
        for other in shared if isinstance(shared, list) else [shared]:
            if not isinstance(other, dict):
                raise InputError(f"{self.name}, line {self.lines[*location, '<<']}: << must name a mapping.")
            entries = other | entries
        return entries
