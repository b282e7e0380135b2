"""plan.geojson: a point for each area (RFC 7946), with flat properties that GIS tools can style by."""

import io

import polars as pl

from fibreplan.reporting.views import area_plans, is_located, stages
from fibreplan.results.run import Run


def plan_geojson(run: Run) -> bytes | None:
    """None if no area has coordinates. Otherwise an area without them stays, as a feature without a geometry."""
    if run.table("areas").filter(is_located()).is_empty():
        return None
    point = pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list("longitude", "latitude"))
    technologies = (pl.col(stage).alias(f"technology_{stage}") for stage in stages(run))
    features = area_plans(run).select(
        type=pl.lit("Feature"),
        geometry=pl.when(is_located()).then(point),
        properties=pl.struct("area_id", "name", "region", "premises", *technologies, pl.col("capex").round(2)),
    )
    content = io.BytesIO()
    content.write(b'{"type":"FeatureCollection","features":')
    features.write_json(content)
    content.write(b"}\n")
    return content.getvalue()
