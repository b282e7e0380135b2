"""What only shows once an area is measured, as the fields of warnings."""

from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from fibreplan.measuring.plane import metres_between
from fibreplan.measuring.street_map import FAR_M, GAP_M
from fibreplan.text.figures import counted
from fibreplan.text.messages import listing, quoted

MOST_NAMED = 20
_TIMES_APART = 2.0
_UNTIDY = {
    "gaps": ("gap", f"routes close {{}} of up to {GAP_M:.0f} m between streets that do not quite meet."),
    "crossings": (
        "bridge",
        "routes pass {} or the like, where lines cross without a shared point and are not joined. "
        "If one is a junction, split the lines there.",
    ),
    "islands": ("island", "routes reach {} of streets that join no others, by the shortest straight line."),
    "far_points": ("point", f"has no street within {FAR_M:.0f} m of {{}}, to which the trench runs straight."),
}


def remote_warnings(areas: pl.DataFrame, addresses: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """A warning for each of the areas where a few remote points add most trench, and one for the others."""
    remote = areas.filter(pl.col("remote_m") > 0).sort("remote_m", descending=True, maintain_order=True)
    if remote.is_empty():
        return
    named, others = remote.head(MOST_NAMED), remote.slice(MOST_NAMED)
    points = addresses.filter(pl.col("area_id").is_in(named["area_id"].to_list()))
    for area in named.iter_rows(named=True):
        end = pl.lit(area["remote_latitude"]), pl.lit(area["remote_longitude"])
        off_m = metres_between(pl.col("latitude"), pl.col("longitude"), *end).alias("off_m")
        point = (
            points.filter(pl.col("area_id") == area["area_id"])
            .with_columns(off_m)
            .sort("off_m", "row")
            .row(0, named=True)
        )
        is_site = point["off_m"] > 1
        what = f"the {'site' if is_site else 'point'} at {area['remote_latitude']:.5f}, {area['remote_longitude']:.5f}"
        message = (
            f"{what} lies far from the rest of area {quoted(area['area_id'])}. Remote points add "
            f"{area['remote_m'] / 1000:,.1f} km to its {area['trench_m'][-1] / 1000:,.1f} km of trench. "
            "They are kept: correct any that is misplaced."
        )
        row = None if is_site else point["row"]
        yield {"file": point["file"], "row": row, "area_id": area["area_id"], "message": message}
    if others.height:
        message = (
            f"remote points add {float(others['remote_m'].sum()) / 1000:,.0f} km of trench in "
            f"{counted(others.height, 'more area')}, at most {others['remote_m'][0] / 1000:,.1f} km in one. "
            "The table measurements gives each area's, and where it is."
        )
        yield {"file": addresses["file"][0].split("/")[0], "message": message}


def cable_warnings(path: str, areas: pl.DataFrame, inventory: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """One warning for the areas whose given lines are far longer or shorter than their points say."""
    both = areas.join(inventory.select("area_id", "mean_cable_length_m"), "area_id", maintain_order="left")
    ratio = pl.col("mean_cable_length_m") / pl.col("mean_line_m")
    apart = both.filter(~ratio.is_between(1 / _TIMES_APART, _TIMES_APART))
    if apart.height:
        first = apart.row(0, named=True)
        message = (
            f"area {quoted(first['area_id'])} has a mean line of {first['mean_cable_length_m']:,.0f} m, but its "
            f"addresses give {first['mean_line_m']:,.0f} m, which is used. Check its nodes and its site."
        )
        if apart.height > 1:
            message += f" Likewise {listing([quoted(area) for area in apart['area_id'][1:]], 8)}."
        yield {"file": _name(path), "area_id": first["area_id"] if apart.height == 1 else None, "message": message}


def street_warnings(path: str, areas: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """One warning for the areas that the map does not cover, and one for each kind of fault that routes meet."""
    if (unmapped := areas.filter(pl.col("route").is_null())["area_id"]).len():
        message = (
            f"has no street within {FAR_M:.0f} m of most points in {counted(unmapped.len(), 'area')}, whose trench is "
            f"guessed from the addresses alone: {listing([quoted(area) for area in unmapped], 8)}."
        )
        yield {"file": _name(path), "message": message}
    for column, (thing, what) in _UNTIDY.items():
        found = areas.filter(pl.col(column) > 0).sort(column, descending=True, maintain_order=True)
        if found.height:
            message = what.format(counted(int(found[column].sum()), thing))
            where = listing([quoted(area) for area in found["area_id"]], 3)
            yield {"file": _name(path), "message": f"{message} In area{'s' * (found.height > 1)} {where}."}


def share_warnings(path: str, areas: pl.DataFrame, inventory: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """One warning for the areas where the map's duct and poles overrule the inventory's."""
    stated = inventory.filter((pl.col("duct_share") > 0) | (pl.col("pole_share") > 0))
    overruled = stated.join(areas.drop_nulls("route"), "area_id", "semi", maintain_order="left")["area_id"]
    if overruled.len():
        message = (
            "says which streets have duct or poles, so the inventory's duct_share and pole_share are not used in "
            f"{counted(overruled.len(), 'area')}: {listing([quoted(area) for area in overruled], 8)}."
        )
        yield {"file": _name(path), "message": message}


def fibred_warnings(areas: pl.DataFrame, inventory: pl.DataFrame, addresses: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """One warning for the areas on streets that have some fibre, where no address says that it has."""
    placed = addresses.filter(pl.col("fibred") > 0).select(pl.col("area_id").unique().cast(pl.String))
    unplaced = areas.drop_nulls("route").join(placed, "area_id", "anti")
    partly = inventory.filter(pl.col("fibred_premises").is_between(0, pl.col("premises"), closed="none"))
    guessed = partly.join(unplaced, "area_id", "semi", maintain_order="left")["area_id"]
    if guessed.len():
        message = (
            f"does not say which premises have fibre in {counted(guessed.len(), 'area')}, so their routes leave out "
            f"the cheapest: {listing([quoted(area) for area in guessed], 8)}. Add the column fibred before a survey."
        )
        yield {"file": addresses["file"][0].split("/")[0], "message": message}


def _name(path: str) -> str:
    return PurePosixPath(path.partition("?")[0]).name
