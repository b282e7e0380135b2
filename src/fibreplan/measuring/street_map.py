"""The street map, and the part of it that lies around each area."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import polars as pl
import shapely

from fibreplan.measuring.plane import METRES_A_DEGREE, Floats, Ints
from fibreplan.scenario.technology import Technology

NEAR_M = 1_000  # an area is given the lines that come this near to the box around its points
WIDE_M = 8_000  # or this near, if that leaves it in pieces that lead further out
GAP_M = 5.0  # a dead end that is this near to a line meets it
FAR_M = 250.0  # the longest drop

_LEAST_PRICE = 0.01  # so that of two routes that cost nothing, the shorter is taken
_LINES_AT_ONCE = 100_000
_BOX = ("west", "south", "east", "north")


class Way(IntEnum):
    """How a cable gets along a street."""

    TRENCH = 0
    DUCT = 1
    POLES = 2
    FIBRED = 3


@dataclass(frozen=True)
class Lines:
    """Lines of a map, the cheapest first."""

    shapes: Any  # LineStrings in degrees
    way: Ints
    way_price: Floats  # of a metre, against a metre of trench
    cost_factor: Floats

    @classmethod
    def of(cls, streets: pl.DataFrame) -> "Lines":
        """From rows of what `priced` gives."""
        columns = (streets[name].to_numpy() for name in ("way", "way_price", "cost_factor"))
        return cls(shapely.from_wkb(streets["geometry"].to_numpy()), *columns)

    def some(self, numbers: Ints) -> "Lines":
        return Lines(self.shapes[numbers], self.way[numbers], self.way_price[numbers], self.cost_factor[numbers])


def priced(streets: pl.DataFrame, fibre: Technology) -> pl.DataFrame:
    """A STREETS frame with each line's cheapest `way`, its price and a hash, in an order that no file changes."""
    trench = fibre.trench_cost or 0.0
    costs = {Way.TRENCH: trench, Way.DUCT: fibre.duct_cost or 0.0, Way.POLES: fibre.pole_cost or 0.0}
    prices = {way: max(cost / trench, _LEAST_PRICE) if trench else 1.0 for way, cost in costs.items()}
    prices[Way.FIBRED] = _LEAST_PRICE
    way = pl.lit(Way.TRENCH.value)
    for each in sorted([Way.POLES, Way.DUCT], key=prices.__getitem__, reverse=True):
        if prices[each] <= prices[Way.TRENCH]:
            way = pl.when(each.name.lower()).then(each.value).otherwise(way)
    way = pl.when("fibred").then(Way.FIBRED.value).otherwise(way).cast(pl.UInt8)
    price = way.replace_strict({each.value: price for each, price in prices.items()}, return_dtype=pl.Float64)
    lines = streets.select("geometry", *_BOX, pl.col("cost_factor").fill_null(1.0), way=way, way_price=price)
    lines = lines.with_columns(content=pl.struct("geometry", "way", "way_price", "cost_factor").hash())
    return lines.sort(pl.col("way_price") * pl.col("cost_factor"), "content")


def lines_around(streets: pl.DataFrame, boxes: pl.DataFrame, margin_m: float) -> pl.DataFrame:
    """For each box, the rising row numbers of the `lines` within the margin, and a hash of those `streets`."""
    west, south, east, north = boxes.select(_BOX).to_numpy().T
    up = margin_m / METRES_A_DEGREE
    across = up / np.maximum(np.cos(np.radians(south)), 0.01)
    index = shapely.STRtree(shapely.box(west - across, south - up, east + across, north + up))
    found = [pl.DataFrame(schema={"box": pl.UInt32, "lines": pl.UInt32})]
    for first in range(0, streets.height, _LINES_AT_ONCE):
        line, box = index.query(shapely.box(*streets.slice(first, _LINES_AT_ONCE).select(_BOX).to_numpy().T))
        found.append(pl.DataFrame({"box": box, "lines": first + line}).cast(pl.UInt32))
    content = pl.lit(streets["content"]).gather("lines")
    around = pl.concat(found).with_columns(streets=content).group_by("box").agg("lines", pl.col("streets").sum())
    every = pl.select(box=pl.int_range(boxes.height, dtype=pl.UInt32))
    return every.join(around, "box", "left", maintain_order="left").drop("box")
