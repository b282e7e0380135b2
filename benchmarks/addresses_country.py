"""A synthetic country of address points: towns on a street grid, villages along roads, and farms."""

from pathlib import Path

import numpy as np
import polars as pl
import yaml

from fibreplan.measuring.plane import METRES_A_DEGREE, Floats

POINTS_AN_AREA = 400
SPACING_M = 5_000
SCENARIO = {
    "inventory": "areas.csv",
    "tables": {"addresses": "addresses.parquet"},
    "years": [2027, 2030],
    "goals": [{"min_mbps": 100, "share": {2027: 0.6, 2030: 0.9}}],
}


def _town(random: np.random.Generator, count: int) -> Floats:
    side = np.sqrt(count * random.uniform(400, 1_500))
    xy = random.uniform(-side / 2, side / 2, (count, 2))
    across = random.integers(0, 2, count)
    xy[np.arange(count), across] = (xy[np.arange(count), across] / 100).round() * 100 + random.choice([-12, 12], count)
    return xy


def _countryside(random: np.random.Generator, count: int) -> Floats:
    villages, roads = random.uniform(-1_500, 1_500, (random.integers(1, 6), 2)), random.integers(0, 12, count)
    angle = random.uniform(0, np.pi, 12)[roads]
    along = random.laplace(0, random.uniform(80, 300), count)
    xy = villages[roads % len(villages)] + np.column_stack([np.cos(angle), np.sin(angle)]) * along[:, None]
    farms = int(count * random.uniform(0.02, 0.25))
    xy[:farms] = random.uniform(-2_200, 2_200, (farms, 2))
    return xy + random.normal(0, 8, (count, 2))


def write_country(folder: Path, areas: int, seed: int = 0) -> Path:
    """Write `POINTS_AN_AREA` points for each area on average, in no order. Returns the scenario's path."""
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 0.8, areas)
    counts = 10 + random.multinomial((POINTS_AN_AREA - 10) * areas, sizes / sizes.sum())
    is_town, across = random.random(areas) < 0.4, int(np.sqrt(areas)) + 1
    xy = np.vstack(
        [(_town if town else _countryside)(random, count) for town, count in zip(is_town, counts, strict=True)]
    )
    area = np.repeat(np.arange(areas), counts)
    latitude = 44 + (xy[:, 1] + area // across * SPACING_M) / METRES_A_DEGREE
    longitude = 1 + (xy[:, 0] + area % across * SPACING_M) / METRES_A_DEGREE / np.cos(np.radians(latitude))
    has_flats = is_town[area] & (random.random(len(area)) < 0.05)
    ids = pl.Series("area_id", [f"A{number:05}" for number in range(areas)])
    points = {
        "area_id": ids.gather(area),
        "latitude": latitude.round(7),
        "longitude": longitude.round(7),
        "premises": np.where(has_flats, random.integers(2, 30, len(area)), 1),
        "fibred": xy[:, 0] < random.uniform(-3_000, 300, areas)[area],
    }
    folder.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(points).sample(fraction=1, shuffle=True, seed=seed).write_parquet(folder / "addresses.parquet")
    ids.to_frame().with_columns(technology=pl.lit("adsl")).write_csv(folder / "areas.csv")
    (folder / "country.yaml").write_text(yaml.safe_dump(SCENARIO))
    return folder / "country.yaml"


def change_areas(folder: Path, share: float, seed: int = 1) -> None:
    """Give a share of the areas one more address."""
    points = pl.read_parquet(folder / "addresses.parquet")
    new = points.unique("area_id", keep="first", maintain_order=True).sample(fraction=share, seed=seed)
    pl.concat([points, new.with_columns(pl.col("latitude") + 0.0003)]).write_parquet(folder / "addresses.parquet")
