"""Columns in few bytes, so that a country fits in a page. assets/data.js unpacks them."""

import base64
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

# A shorter column is left as plain JSON, which anyone can read.
PACKED_FROM = 2_000
_LARGEST = 2**52  # beyond it, JavaScript's whole numbers are not exact


def packed(numbers: NDArray[Any]) -> str:
    """Whole numbers in base 64, with the sign in the lowest bit and seven bits to a byte, the lowest first."""
    signed = np.asarray(numbers, np.int64).ravel().clip(-_LARGEST, _LARGEST)
    unsigned = (signed << 1) ^ (signed >> 63)
    largest = int(unsigned.max(initial=0))
    if largest < 128:
        return base64.b64encode(unsigned.astype(np.uint8).tobytes()).decode()
    rest = unsigned[:, None] >> np.arange(0, largest.bit_length(), 7)
    is_needed = rest > 0
    is_needed[:, 0] = True
    return base64.b64encode((rest & 127 | (rest > 127) << 7)[is_needed].astype(np.uint8).tobytes()).decode()


def steps(grid: NDArray[Any]) -> str:
    """Points on a grid, each as the step from the one before."""
    return packed(np.diff(grid, axis=0, prepend=0))


def column_data(values: pl.Series, digits: int = 0) -> dict[str, Any]:
    """Numbers rounded to `digits`, or text. Text that repeats is given once, in `levels`."""
    if values.dtype != pl.String:
        return _numbers(values, digits)
    distinct = values.unique(maintain_order=True)
    if 2 * len(distinct) > len(values):
        return {"values": values.to_list()}
    levels = distinct.drop_nulls()
    return {"levels": levels.to_list(), **_numbers(values.cast(pl.Enum(levels)).to_physical(), 0)}


def _numbers(values: pl.Series, digits: int) -> dict[str, Any]:
    whole = values if values.dtype.is_integer() and not digits else (values.cast(pl.Float64) * 10**digits).round()
    whole = whole.cast(pl.Int64, strict=False)
    if len(values) < PACKED_FROM:
        return {"values": (whole / 10**digits if digits else whole).to_list()}
    return {"packed": packed((whole + (whole >= 0)).fill_null(0).to_numpy()), "digits": digits}  # 0 stands for null
