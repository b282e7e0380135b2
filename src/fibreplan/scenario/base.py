"""What every part of a scenario shares: frozen models that refuse unknown keys, and the kinds of value."""

import re
from datetime import date
from decimal import Decimal
from os import PathLike, fspath
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from fibreplan.today import read_today


class Section(BaseModel):
    """A frozen part of a scenario."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _text(value: Any) -> Any:
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3}){2,}", value.strip()):
        return value.replace(".", "")
    if re.fullmatch(r"\d{1,3}([ '’\u00a0\u202f]\d{3})+(\.\d+)?|\d{1,3}(,\d{3}){2,}(\.\d+)?", value := value.strip()):
        return re.sub(r"[^\d.]", "", value)
    return value


def _amount(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", value):
        raise ValueError(
            f'"{value}" could be {float(value):g} or {value.replace(".", "")}. Write the one that you mean'
        )
    return _number(value)


def _share(value: Any) -> Any:
    if isinstance(value, str) and (percent := re.fullmatch(r"\s*([-+]?\d*[.,]?\d+)\s*%\s*", value)):
        return float(Decimal(percent[1].replace(",", ".")) / 100)
    if isinstance(value, str) and re.fullmatch(r"0,\d+", value):
        return value.replace(",", ".")
    if re.fullmatch(r"\d{1,3}(\.\d+)?", str(value)) and 1 < float(value) <= 100:
        percentage = float(value)
        raise ValueError(
            f"a share runs from 0 to 1. For {percentage:g}%, write {percentage:g}% or {percentage / 100:g}"
        )
    return _number(value)


def _day(value: Any, info: ValidationInfo) -> Any:
    """Only the order year, month, day can be read in one way. A scenario's loader gives today's date as context."""
    text = str(value).strip()
    if text.lower() == "today":
        return (info.context or {}).get("today") or read_today()
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise ValueError("must be a date such as 2028-04-01, or the word today")
    return text


# Past this, a float no longer holds whole units and a solver takes the number for infinity.
LARGEST_AMOUNT = 1e15

Text = Annotated[str, Field(min_length=1), BeforeValidator(_text)]
Year = Annotated[int, Field(ge=1900, le=2200), BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_share)]
Rate = Annotated[float, Field(gt=-1, le=10), BeforeValidator(_share)]
Day = Annotated[date, BeforeValidator(_day)]
Amount = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT), BeforeValidator(_amount)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_AMOUNT), BeforeValidator(_amount)]
