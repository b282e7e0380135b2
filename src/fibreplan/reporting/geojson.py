"""The GIS layers (RFC 7946), with flat properties that GIS tools can style by: areas, nodes' sites and routes."""

import json
from collections.abc import Sequence

import polars as pl
import shapely

from fibreplan.reporting.outlines import outlines_of
from fibreplan.reporting.own_columns import own_columns
from fibreplan.reporting.views import area_plans, fibre_at, is_located, stages
from fibreplan.results.run import Run

_POINT = pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list("longitude", "latitude")).struct.json_encode()


def plan_geojson(run: Run) -> bytes | None:
    """Each area as its outline, or else as a point, or else without a geometry. None if no area has either."""
    areas = area_plans(run)
    shapes = shapely.transform(outlines_of(run, areas), lambda degrees: degrees.round(7))
    outlines = pl.Series(shapely.to_geojson(shapely.orient_polygons(shapes)).tolist(), dtype=pl.String)
    areas = areas.with_columns(geometry=pl.coalesce(outlines, pl.when(is_located()).then(_POINT)))
    if areas["geometry"].null_count() == areas.height:
        return None
    technologies = (pl.col(stage).alias(f"technology_{stage}") for stage in stages(run))
    basis = ["basis"] if run.table("measurements").height else []
    fibre = (pl.col(fibre_at(stage)).round().cast(pl.Int64) for stage in stages(run))
    about = ("area_id", "name", "region", "premises")
    ours = areas.select(*about, *technologies, pl.col("capex").round(2), *basis, *fibre, "work", "closing_year")
    rows = areas.select("geometry", properties=ours.hstack(own_columns(run, ours.columns).get_columns()).to_struct())
    return _layer(run, rows, pl.col("properties"))


def sites_geojson(run: Run) -> bytes | None:
    """None if the plan builds no node in an area that was measured."""
    sites = run.table("sites").with_columns(geometry=_POINT)
    return _layer(run, sites, pl.struct("area_id", "year", "technology", "nodes")) if sites.height else None


def routes_geojson(run: Run, year: int | None = None, area_ids: Sequence[str] | None = None) -> bytes | None:
    """All routes, or those of one year or of some areas. None if there are none."""
    routes = run.table("routes")
    if year is not None:
        routes = routes.filter(year=year)
    if area_ids is not None:
        routes = routes.filter(pl.col("area_id").is_in(area_ids))
    if routes.is_empty():
        return None
    lines = shapely.to_geojson(shapely.from_wkb(routes["geometry"].to_numpy()))
    routes = routes.with_columns(geometry=pl.Series(lines.tolist()))
    return _layer(run, routes, pl.struct("area_id", "year", "technology", "length_m"))


def _layer(run: Run, rows: pl.DataFrame, properties: pl.Expr) -> bytes:
    geometry = pl.col("geometry").fill_null("null")
    feature = pl.concat_str(
        pl.lit('{"type":"Feature","geometry":'),
        geometry,
        pl.lit(',"properties":'),
        properties.struct.json_encode(),
        pl.lit("}"),
    )
    features = rows.select(feature.str.join(",").cast(pl.Binary)).item()
    credit = f'"attribution":{json.dumps(run.facts.credit)},' if run.facts.credit else ""
    return b"".join([f'{{"type":"FeatureCollection",{credit}"features":['.encode(), features, b"]}\n"])
