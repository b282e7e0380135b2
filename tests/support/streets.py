"""Street maps in metres, as the files that users have."""

import io
import zlib

import numpy as np
import polars as pl
import shapely
from support.addresses import degrees, points, site_at, write_scenario

from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

ONLY_FIBRE = ["adsl", "ftth"]


def line(*corners, **columns):
    latitude, longitude = degrees(*np.array(corners, float).T)
    return {"geometry": shapely.to_wkt(shapely.linestrings(longitude, latitude), 9), **columns}


def mapped(folder, homes, lines, site=(0, 0), area=None, source=None, **keys):
    """The path of a scenario of one area. `homes` are places in metres, or a frame of addresses."""
    folder.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(lines, infer_schema_length=None).write_csv(folder / "streets.csv")
    tables = {"addresses": "addresses.csv", "streets": {"path": "streets.csv", **(source or {})}}
    areas = [{"area_id": "A", **(site_at(*site) if site else {}), **(area or {})}]
    addresses = homes if isinstance(homes, pl.DataFrame) else points(homes)
    return write_scenario(folder, addresses, areas, **{"tables": tables, **keys})


def case_on(folder, homes, lines, **keys):
    return load_case(load_scenario(mapped(folder, homes, lines, **keys)))


def town(side=6, block=100, x=0):
    """A grid of streets, and a home 10 m from the street every 25 m of those that run east."""
    ticks = np.arange(side) * block
    lines = [line(*[(x + along, at) for along in ticks]) for at in ticks]
    lines += [line(*[(x + at, along) for along in ticks]) for at in ticks]
    return np.array([(x + along, at + 10) for at in ticks for along in np.arange(12, ticks[-1], 25)], float), lines


def osm_pbf(nodes, ways):
    """`nodes` are (x, y, tags), numbered from 1, and `ways` are (node numbers, tags)."""
    words = {"": 0}

    def tagged(tags):
        keys, values = ([words.setdefault(word, len(words)) for word in part] for part in (tags, tags.values()))
        return _field(2, b"".join(map(_varint, keys))) + _field(3, b"".join(map(_varint, values))) if tags else b""

    node_group = way_group = b""
    for number, (x, y, tags) in enumerate(nodes, 1):
        north, east = (_zigzag(round(float(each) * 1e7)) for each in degrees(x, y))
        node_group += _field(1, _field(1, _zigzag(number)) + tagged(tags) + _field(8, north) + _field(9, east))
    for number, (refs, tags) in enumerate(ways, 1):
        steps = b"".join(_varint(_zigzag(int(step))) for step in np.diff(refs, prepend=0))
        way_group += _field(3, _field(1, number) + tagged(tags) + _field(8, steps))
    table = b"".join(_field(1, word.encode()) for word in words)
    data = _field(1, table) + _field(2, node_group) + _field(2, way_group)
    file = io.BytesIO()
    for kind, content in ((b"OSMHeader", _field(4, b"OsmSchema-V0.6")), (b"OSMData", data)):
        blob = _field(2, len(content)) + _field(3, zlib.compress(content))
        header = _field(1, kind) + _field(3, len(blob))
        file.write(len(header).to_bytes(4) + header + blob)
    return file.getvalue()


def _field(number, value):
    if isinstance(value, bytes):
        return _varint(number << 3 | 2) + _varint(len(value)) + value
    return _varint(number << 3) + _varint(value)


def _varint(value):
    return bytes([value & 127 | 128]) + _varint(value >> 7) if value > 127 else bytes([value])


def _zigzag(value):
    return 2 * value if value >= 0 else -2 * value - 1
