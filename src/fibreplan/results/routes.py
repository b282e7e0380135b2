"""The lines that each move digs, in the areas that were measured along streets.

An area has one route. Its links are put in the order in which they are dug: those to the cabinets that the area has or
gets, and then the others, cheapest first. A move digs one stretch of that order, as long as its trench. The last
stretch ends where the area's last technology does, so whatever was built before the plan lies before the first.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
import shapely

from fibreplan.case import Case
from fibreplan.measuring.frames import ROUTE
from fibreplan.measuring.plane import Floats
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.catalogue import completed_technologies

_ROUNDING_M = 1.0  # of an order's trench


def routes_table(case: Case, migrations: pl.DataFrame) -> pl.DataFrame:
    """Empty if the costs, and so the metres, are given."""
    measured, rows = case.inputs.measured, []
    if measured is not None and "migrations" in case.estimates.estimated:
        share = {each.name: each.passes or 1.0 for each in completed_technologies(case.scenario.technologies)}
        to_nodes = measured.designs.select("area_id", "technology", to_nodes_m="trench_m")
        today = case.inputs.inventory.select("area_id", "technology").join(to_nodes, ["area_id", "technology"])
        moves = (
            migrations.filter(pl.col("trench_m") > 0)
            .select("area_id", "year", technology="to_technology", length_m="trench_m")
            .join(to_nodes, ["area_id", "technology"], "left", maintain_order="left")
            .sort("year", maintain_order=True)
            .group_by("area_id")
            .agg("year", "technology", "length_m", "to_nodes_m")
        )
        areas = measured.areas.drop_nulls("route").join(moves, "area_id", maintain_order="left")
        areas = areas.join(today.select("area_id", built_m="to_nodes_m"), "area_id", "left", maintain_order="left")
        rows = [row for area in areas.iter_rows(named=True) for row in _stretches(area, share)]
    return pl.DataFrame(rows, TABLES["routes"].schema)


def _stretches(area: dict[str, Any], share: dict[str, float]) -> Iterator[dict[str, Any]]:
    route = np.frombuffer(area["route"], ROUTE)
    metres = route["metres"].astype(float)
    cabinets_m = max(metres or 0.0 for metres in (area["built_m"], *area["to_nodes_m"]))
    stages = np.count_nonzero(np.bincount(route["stage"], metres).cumsum() <= cabinets_m + _ROUNDING_M)
    order = np.argsort(np.minimum(route["stage"], stages), kind="stable")
    order = order[metres[order] > 0]
    ends_m = metres[order].cumsum()
    degrees = np.column_stack([route["longitude"], route["latitude"]]) / 1e7
    links = np.stack([degrees[route["parent"][order]], degrees[order]], axis=1)  # [link, end, axis]

    last_m = area["to_nodes_m"][-1]
    if last_m is None:
        last_m = np.interp(share[area["technology"][-1]], area["passed"], area["trench_m"]) - area["existing_m"]
    start_m = last_m - sum(area["length_m"])
    start_m = start_m if start_m > _ROUNDING_M else 0.0
    for year, technology, length_m in zip(area["year"], area["technology"], area["length_m"], strict=True):
        lines, drawn_m = _between(links, ends_m, start_m, start_m + length_m)
        start_m += length_m
        yield {
            "area_id": area["area_id"],
            "year": year,
            "geometry": lines.wkb,
            "length_m": length_m if length_m - drawn_m <= 2 * _ROUNDING_M else drawn_m,
            "technology": technology,
        }


def _between(links: Floats, ends_m: Floats, from_m: float, to_m: float) -> tuple[Any, float]:
    """That stretch of the links as few lines, and its length. The first and the last link may be cut short."""
    metres = np.diff(ends_m, prepend=0)
    starts_m = ends_m - metres
    shares = ((np.array([from_m, to_m]) - starts_m[:, None]) / metres[:, None]).clip(0, 1)  # [link, end]
    inside = shares[:, 1] > shares[:, 0]
    links, shares = links[inside], shares[inside]
    points = links[:, :1] + shares[:, :, None] * (links[:, 1:] - links[:, :1])
    if not len(points):
        return shapely.MultiLineString(), 0.0
    merged = shapely.line_merge(shapely.multilinestrings(points.round(7)))
    return shapely.multilinestrings(shapely.get_parts(merged)), float(np.diff(shares).ravel() @ metres[inside])
