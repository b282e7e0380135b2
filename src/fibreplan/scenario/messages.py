"""Pydantic's errors, reworded for the author of a scenario, with the file and the line."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from fibreplan.scenario.consistency import InconsistentError
from fibreplan.scenario.document import COMMA_HINT, Document, Location
from fibreplan.text.messages import listing, quoted, suggestion

_MOST_SHOWN = 100
# By Pydantic's type of error, or its first word. The fields come from the error's context.
_WANTED = {
    "literal_error": "{expected}",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
    "string_too_short": "text that is not empty",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list such as [a, b]",
    "list": "a list such as [a, b]",
    "dict": "a mapping such as {{key: value}}",
    "model": "a mapping such as {{key: value}}",
}


def explain(error: ValidationError, model: type[BaseModel], document: Document) -> str:
    """One line for each wrong key, in the order of the file."""
    by_location: dict[Location, list[Any]] = {}
    faults: list[tuple[Location, str]] = []
    for detail in error.errors(include_url=False):
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InconsistentError):
            faults += [(_written(location, document.values, True), message) for location, message in cause.faults]
        elif not _follows_from_another(detail):
            location = _written(detail["loc"], document.values, detail["type"] == "missing")
            by_location.setdefault(location, []).append(detail)
    holders = {location[:length] for location in by_location for length in range(len(location))}
    for location, details in list(by_location.items())[: _MOST_SHOWN + 1]:
        if location not in holders or details[0]["type"] == "value_error":  # else a union's other branch
            faults.append((location, _message(details, model)))
    lines = [f"{document.place(location)}{_label(location)}: {message}" for location, message in faults]
    return "\n".join(lines[:_MOST_SHOWN] + ["There are more."] * (len(lines) > _MOST_SHOWN))


def _follows_from_another(detail: Any) -> bool:
    """A list is called too short when its items were refused."""
    return bool(detail["type"] == "too_short" and detail["input"]) or detail["type"] == "default_factory_not_called"


def _written(location: Location, values: Any, keep_last: bool) -> Location:
    """The location as the file has it, without the steps that Pydantic adds for unions and keys."""
    steps: list[str | int] = []
    for position, step in enumerate(location):
        if isinstance(values, Mapping) and (step in values or str(step) in values):
            values = values[step if step in values else str(step)]
            steps.append(str(step))
        elif isinstance(values, list | tuple) and isinstance(step, int) and step < len(values):
            values = values[step]
            steps.append(step)
        elif keep_last and position == len(location) - 1:
            steps.append(step)
    return tuple(steps)


def _label(location: Location) -> str:
    """`, goals[1].share`: items count from 1."""
    label = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in location)
    return f", {label[1:]}" if label else ""


def _message(details: list[Any], model: type[BaseModel]) -> str:
    detail = next((detail for detail in details if detail["type"] == "value_error"), details[0])
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "value_error":
        return str(context["error"]).rstrip(".") + ("" if str(context["error"]).endswith("?") else ".")
    if kind == "missing":
        return "is missing."
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(detail["loc"], model)
    if kind == "too_short":
        return "is empty. Give at least one."
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']}."
    if detail["loc"][-1:] == ("[key]",) and "rates" in detail["loc"]:
        return f"{quoted(value)} is not a length in whole metres, such as 300."
    if detail["loc"][-1:] == ("[key]",) and not (len(str(value)) == 4 and str(value).isdigit()):
        return f"{quoted(value)} is not a year such as 2030." + f" {COMMA_HINT}" * str(value)[:1].isdigit()
    wanted = " or ".join(dict.fromkeys(_wanted(detail) for detail in details))
    return f"must be {wanted}, but is {_shown(value)}.{_hint(detail)}"


def _wanted(detail: Any) -> str:
    template = _WANTED.get(detail["type"]) or _WANTED.get(detail["type"].split("_")[0])
    if template is None:
        return str(detail["msg"]).removeprefix("Input should be ")
    return template.format(**detail.get("ctx", {})).replace("'", "")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    return "empty" if value is None or value == "" else quoted(value)


def _hint(detail: Any) -> str:
    value = detail["input"]
    if not isinstance(value, str):
        return ""
    if detail["type"] == "literal_error":
        return suggestion(value, re.findall(r"'(.*?)'", detail["ctx"]["expected"]))
    if detail["type"] == "float_parsing" and re.search(r"\d", value):
        return " Write it without a unit, as in 2.5, 5000000, 5_000_000 or 5e6."
    return ""


def _unknown_key(location: Location, model: type[BaseModel]) -> str:
    for step in location[:-1]:
        if step in model.model_fields:
            model = next(_sections(model.model_fields[str(step)].annotation), model)
    key, known = str(location[-1]), list(model.model_fields)
    if key[:1].isdigit() and not 1900 <= int(re.split(r"\D", key[:9])[0] or 0) <= 2200:
        return f"is not a known key. {COMMA_HINT}"
    if ":" in key:
        return "is not a known key. Put a space after the colon."
    hint = suggestion(key, known) or _home_of(key, model) or f" The keys here are {listing(known, 40)}."
    return f"is not a known key.{hint}"


def _home_of(key: str, model: type[BaseModel]) -> str:
    for name, field in model.model_fields.items():
        if any(key in section.model_fields for section in _sections(field.annotation)):
            return f" Does it belong under {name}? Then indent it."
    return ""


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
