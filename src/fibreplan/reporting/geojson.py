"""The GIS layers (RFC 7946), with flat properties that GIS tools can style by: areas, orders, sites and routes."""

import io
import json

import polars as pl
import shapely

from fibreplan.reporting.outlines import outlines_of
from fibreplan.reporting.own_columns import own_columns
from fibreplan.reporting.spelling import spelt
from fibreplan.reporting.views import area_plans, fibre_at, is_located, stages
from fibreplan.results.run import Run

_POINT = pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list("longitude", "latitude")).struct.json_encode()


def plan_geojson(run: Run) -> bytes | None:
    """Each area as its outline, or else as a point, or else without a geometry. None if no area has either."""
    areas = _with_shapes(run, area_plans(run))
    if areas["geometry"].null_count() == areas.height:
        return None
    technologies = (pl.col(stage).alias(f"technology_{stage}") for stage in stages(run))
    basis = ["basis"] if run.table("measurements").height else []
    fibre = (pl.col(fibre_at(stage)).round().cast(pl.Int64) for stage in stages(run))
    about = ("area_id", "name", "region", "premises")
    ours = areas.select(*about, *technologies, pl.col("capex").round(2), *basis, *fibre, "work", "closing_year")
    rows = areas.select("geometry", properties=ours.hstack(own_columns(run, ours.columns).get_columns()).to_struct())
    return _layer(run, rows, pl.col("properties"))


def orders_geojson(run: Run, orders: pl.DataFrame) -> bytes | None:
    """Each order as its area, with its columns as properties. None if no area has a place."""
    places = run.table("areas").select("area_id", "latitude", "longitude")
    rows = _with_shapes(run, orders.join(places, on="area_id", how="left", maintain_order="left"))
    return _layer(run, rows, pl.struct(orders.columns)) if rows["geometry"].count() else None


def _with_shapes(run: Run, areas: pl.DataFrame) -> pl.DataFrame:
    points = pl.when(is_located()).then(_POINT)
    if run.table("outlines").is_empty():
        return areas.with_columns(geometry=points)
    shapes = shapely.transform(outlines_of(run, areas), lambda degrees: degrees.round(7))
    outlines = pl.Series(shapely.to_geojson(shapely.orient_polygons(shapes)).tolist(), dtype=pl.String)
    return areas.with_columns(geometry=pl.coalesce(outlines, points))


def sites_geojson(run: Run) -> bytes | None:
    """None if the plan builds no node in an area that was measured."""
    sites = run.table("sites").with_columns(geometry=_POINT)
    return _layer(run, sites, pl.struct("area_id", "year", "technology", "nodes")) if sites.height else None


def routes_geojson(run: Run, orders: pl.DataFrame | None = None) -> bytes | None:
    """All routes, or those of some orders, with the orders' columns. None if there are none."""
    routes = run.table("routes")
    if orders is not None:
        routes = routes.join(orders, on=["area_id", "year"], maintain_order="left")
    if routes.is_empty():
        return None
    lines = shapely.to_geojson(shapely.from_wkb(routes["geometry"].to_numpy()))
    routes = routes.with_columns(geometry=pl.Series(lines.tolist()))
    further = [] if orders is None else orders.drop("area_id", "year").columns
    return _layer(run, routes, pl.struct("area_id", "year", "technology", "length_m", *further))


def _layer(run: Run, rows: pl.DataFrame, properties: pl.Expr) -> bytes:
    credit = f'"attribution":{json.dumps(run.facts.credit)},' if run.facts.credit else ""
    feature = pl.concat_str(
        pl.lit('{"type":"Feature","geometry":'),
        pl.col("geometry").fill_null("null"),
        pl.lit(',"properties":'),
        properties.struct.json_encode(),
        pl.lit("}"),
    )
    content = io.BytesIO()
    content.write(f'{{"type":"FeatureCollection",{credit}"features":['.encode())
    content.writelines(spelt(rows, feature, between=","))
    content.write(b"]}\n")
    return content.getvalue()
