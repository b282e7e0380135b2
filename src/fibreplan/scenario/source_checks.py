"""Checks of a source's keys against the columns of its table."""

from collections.abc import Iterator
from datetime import date

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from fibreplan.scenario.base import Amount, Day, Share
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.layouts import ADDITIVE, FLAGS, LAYOUTS
from fibreplan.scenario.source_units import stated_factor, unit_choices
from fibreplan.scenario.sources import Source
from fibreplan.scenario.trade import unknown_technology
from fibreplan.text.messages import fold, listing, quoted, suggestion

Fault = tuple[tuple[str | int, ...], str]
_WANTED = {Kind.DATE: "a date such as 2028-04-01", Kind.FLAG: "yes or no", Kind.SHARE: "a share such as 35% or 0.35"}


def default_value(kind: Kind, value: str | float) -> str | float | date:
    """A value under `defaults`, as its column holds it. Raises ValidationError."""
    text = value.strip() if isinstance(value, str) else f"{value:.15g}"
    if kind is Kind.FLAG:
        return TypeAdapter(bool).validate_python(FLAGS.get(fold(text), text))
    if kind is Kind.DATE:
        return TypeAdapter(Day).validate_python(text)
    if kind.is_text:
        return text
    if kind is Kind.SHARE:
        return TypeAdapter(Share).validate_python(value)
    if kind is Kind.DEGREES:
        return TypeAdapter(FiniteFloat).validate_python(value)
    number = TypeAdapter(Amount).validate_python(value)
    return TypeAdapter(int).validate_python(number) if kind.is_whole else number


def check_source(role: str, source: Source, technologies: tuple[str, ...]) -> Iterator[Fault]:
    columns, key = LAYOUTS[role].columns, tuple(LAYOUTS[role].key.split("."))
    yield from _check(source, columns, key, technologies)
    if role == "inventory" and source.unknown_areas == "skip":
        yield (*key, "unknown_areas"), "has no meaning here. Set it on the table that lists other areas too."
    for index, joined in enumerate(source.join):
        yield from _check(joined, columns, (*key, "join", index), technologies)


def _check(
    source: Source, columns: dict[str, Kind], key: tuple[str | int, ...], technologies: tuple[str, ...]
) -> Iterator[Fault]:
    yield from _check_shaping(source, columns, key, technologies)
    for part in ("columns", "defaults", "units", "values"):
        for column in [column for column in getattr(source, part) if column not in columns]:
            swapped = part == "columns" and source.columns[column] in columns
            hint = " Write ours: theirs." if swapped else suggestion(column, columns)
            yield (*key, part, column), f"is not one of this table's columns ({listing(list(columns), 20)}).{hint}"
    for column in [column for column in source.defaults if column in columns]:
        try:
            value = default_value(columns[column], source.defaults[column])
        except ValidationError:
            wanted = "a whole number such as 250" if columns[column].is_whole else "a number such as 1400 or 2.5"
            yield (
                (*key, "defaults", column),
                f"{quoted(source.defaults[column])} is not {_WANTED.get(columns[column], wanted)}.",
            )
            continue
        if column in ("area_id", "outline"):
            yield (*key, "defaults", column), f"an {column.removeprefix('area_')} cannot have a default."
        elif column == "geometry":
            yield (*key, "defaults", column), "a line cannot have a default."
        elif column.endswith("technology") and fold(str(value)) not in map(fold, technologies):
            yield (*key, "defaults", column), unknown_technology(str(value), technologies)


def _check_shaping(
    source: Source, columns: dict[str, Kind], key: tuple[str | int, ...], technologies: tuple[str, ...]
) -> Iterator[Fault]:
    for column, kind in columns.items():
        header = source.columns.get(column, column)
        if header is None and column == "area_id":
            yield (*key, "columns", column), "cannot be left unread. Name its header."
        if isinstance(header, tuple) and not (kind in (Kind.ID, Kind.TEXT) or column in ADDITIVE):
            yield (*key, "columns", column), "is neither text to join nor an amount to add up. Name one header."
        elif isinstance(header, tuple) and len(set(header)) < len(header):
            yield (*key, "columns", column), "names a header twice. Name each once."
        if (unit := source.units.get(column)) is not None:
            if kind.is_text or kind in (Kind.DEGREES, Kind.WHOLE):
                yield (*key, "units", column), "takes no unit." + " Set crs for a grid." * (kind is Kind.DEGREES)
            elif stated_factor(unit, column, kind) is None:
                choices = listing(unit_choices(column, kind))
                yield (*key, "units", column), f"{quoted(unit)} is not a unit for this column, such as {choices}."
        if column.endswith("technology"):
            for theirs, ours in source.values.get(column, {}).items():
                if ours and fold(ours) not in map(fold, technologies):
                    yield (*key, "values", column, theirs), unknown_technology(ours, technologies)
