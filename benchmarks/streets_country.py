"""A synthetic country with a street map: one unbroken city, and countryside whose homes gather in villages."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
import yaml

from benchmarks.addresses_country import POINTS_AN_AREA, SCENARIO
from fibreplan.measuring.plane import Floats, Ints, Plane

BLOCKS = 7  # along each side of an area
MISSING = 0.15  # of the streets between blocks, which leaves dead ends and some islands


def _region(random: np.random.Generator, areas: int, block_m: float, gathering: float) -> tuple[Floats, Floats, Ints]:
    """Its streets, [street, point, axis], its homes, and each home's area."""
    across = int(np.ceil(np.sqrt(areas)))
    columns, rows = across * BLOCKS + 1, -(-areas // across) * BLOCKS + 1
    corners = np.argwhere(np.ones((columns, rows)))
    xy = (corners + random.uniform(-0.25, 0.25, corners.shape)) * block_m
    number = np.arange(len(xy)).reshape(columns, rows)
    one = np.concatenate([number[:-1, :-1].ravel()] * 2)
    other = np.concatenate([number[1:, :-1].ravel(), number[:-1, 1:].ravel()])
    is_there = random.random(len(one)) > MISSING
    one, other = one[is_there], other[is_there]
    streets = np.linspace(xy[one], xy[other], 5, axis=1)
    streets[:, 1:-1] += random.normal(0, block_m / 40, (len(one), 3, 2))

    area = corners[one] // BLOCKS @ [1, across]
    appeal = random.lognormal(0, gathering, len(one)) * (area < areas)
    street = random.choice(len(one), areas * POINTS_AN_AREA, p=appeal / appeal.sum())
    homes = xy[one[street]] + random.random((len(street), 1)) * (xy[other] - xy[one])[street]
    return streets, homes + random.normal(0, 15, homes.shape), area[street]


def write_country(folder: Path, areas: int, seed: int = 0) -> Path:
    """Write `POINTS_AN_AREA` points for each area on average. Returns the scenario's path."""
    random, in_city = np.random.default_rng(seed), areas * 2 // 5
    city, country = _region(random, in_city, 90, 0.5), _region(random, areas - in_city, 300, 1.5)
    plane = Plane(46, 2)
    # The countryside is mirrored, to lie beside the city.
    streets = plane.degrees(np.vstack([city[0], -country[0] - 2_000]).reshape(-1, 2)).round(7).reshape(-1, 5, 2)
    latitude, longitude = plane.degrees(np.vstack([city[1], -country[1] - 2_000])).round(7).T
    area = np.concatenate([city[2], in_city + country[2]])

    folder.mkdir(parents=True, exist_ok=True)
    ids = pl.Series("area_id", [f"A{number:05}" for number in range(areas)])
    points = pl.DataFrame({"area_id": ids.gather(area), "latitude": latitude, "longitude": longitude})
    points.write_parquet(folder / "addresses.parquet")
    geometry = shapely.to_wkb(shapely.linestrings(streets[:, :, ::-1])).tolist()
    lines = pl.DataFrame({"geometry": geometry, "duct": random.random(len(streets)) < 0.1})
    lines.write_parquet(folder / "streets.parquet")
    ids.to_frame().with_columns(technology=pl.lit("adsl")).write_csv(folder / "areas.csv")
    tables = {"addresses": "addresses.parquet", "streets": "streets.parquet"}
    (folder / "country.yaml").write_text(yaml.safe_dump(SCENARIO | {"tables": tables}))
    return folder / "country.yaml"
