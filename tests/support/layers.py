"""Small GIS layers whose land and places are known by hand, and a way to read any source."""

import pyarrow as pa
import pyogrio
import shapely
from support.input_files import TECHNOLOGIES

from fibreplan.reading.findings import describe
from fibreplan.reading.snapshot import fetch_source
from fibreplan.reading.table import read_table
from fibreplan.scenario.sources import Source

# In the Dutch grid: a square kilometre around the grid's origin in Amersfoort, and one of two by two kilometres.
SQUARES = [shapely.box(154_500, 462_500, 155_500, 463_500), shapely.box(160_000, 470_000, 162_000, 472_000)]
HECTARES = [100, 400]
AMERSFOORT = (52.155174, 5.387206)
COLUMNS = {"area_id": ["01", "02"], "premises": [120, 35], "technology": ["adsl", "vdsl"]}


def layer(path, columns=None, shapes=SQUARES, crs="EPSG:28992", kind=None, **options):
    """Write a layer in the format that its suffix names. `shapes` are Shapely's, or WKB."""
    wkb = shapes if isinstance(shapes[0], bytes) else shapely.to_wkb(shapes)
    if path.suffix == ".gpkg":  # the triggers of its index need GDAL's functions, and tests edit it with SQLite
        options["layer_options"] = {"SPATIAL_INDEX": "NO"}
    if path.suffix == ".gdb":
        options |= {"driver": "OpenFileGDB", "layer_options": {"TARGET_ARCGIS_VERSION": "ARCGIS_PRO_3_2_OR_LATER"}}
    table = pa.table(COLUMNS | (columns or {}) | {"geometry": wkb})
    kind = kind or shapes[0].geom_type
    pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type=kind, crs=crs, **options)
    return path


def retyped(shapefile, old, new):
    """The shapefile with some bytes of its table replaced, as another program would have written them."""
    table = shapefile.with_suffix(".dbf")
    assert table.read_bytes().count(old) == 1
    table.write_bytes(table.read_bytes().replace(old, new.rjust(len(old))))
    return shapefile


def read_path(path, role="inventory", **keys):
    """The table at a path, and the lines of its findings."""
    source = Source(path=str(path), **keys)
    table = read_table(role, fetch_source(role, source)[0], source, TECHNOLOGIES)
    return table.frame, describe(table.findings.frame())
