"""A synthetic city: a dense centre, suburbs along its roads, three towns, and villages between them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fibreplan.errors import InputError

Floats = NDArray[np.float64]
Places = NDArray[np.complex128]  # metres east and north of the centre

# On the Dogger Bank, where no real place can be mistaken for it.
LATITUDE, LONGITUDE = 54.75, 2.3
METRES_PER_DEGREE = 111_320
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
QUARTERS = ("East", "North", "West", "South")
# Each town's share of the areas, and its bearing from the centre in radians.
TOWNS = {"Eastwick": (0.09, 0.35), "Northam": (0.05, 2.3), "Southbury": (0.07, 4.0)}
VILLAGE_SHARE, CENTRE_SHARE = 0.15, 0.16


def synthetic_inventory(areas: int, premises: int, seed: int = 0) -> pl.DataFrame:
    """An inventory on ADSL with exactly this many areas and premises. The same seed gives the same city."""
    if not 1 <= areas <= premises:
        raise InputError(f"A synthetic city needs an area, and premises for each: got {areas} and {premises}.")
    rng = np.random.default_rng(seed)
    towns = {name: int(share * areas) for name, (share, _) in TOWNS.items()}
    villages = int(VILLAGE_SHARE * areas)
    counts = {"City": areas - villages - sum(towns.values())} | towns | {"Countryside": villages}
    settlement = np.repeat(list(counts), list(counts.values())).astype(object)
    in_city, in_country = settlement == "City", settlement == "Countryside"

    # From 0 in the heart of a settlement to 1 at its edge.
    outward = np.concatenate([(np.arange(count) + 0.5) / count for count in counts.values()])
    weights = np.where(in_country, 0.45, 1.5 - 0.8 * outward) * rng.lognormal(0, 0.3, areas)
    homes = 1 + rng.multinomial(premises - areas, weights / weights.sum())
    spacing = np.select([in_city, in_country], [9 + 33 * outward, 55 + 55 * outward], 20 + 28 * outward)
    side = spacing * rng.lognormal(0, 0.18, areas) * np.sqrt(homes)

    place = _places(settlement, side, rng)
    quarter = np.array(QUARTERS)[np.round(np.angle(place) / (np.pi / 2)).astype(int) % 4]
    region = np.where(in_city, np.where(outward < CENTRE_SHARE, "Centre", quarter), settlement)
    frame = pl.DataFrame(
        {
            "area_id": [f"A{number:0{len(str(areas))}d}" for number in range(1, areas + 1)],
            "region": region.tolist(),
            "premises": homes,
            "technology": "adsl",
            "mean_cable_length_m": np.round(side / 2).astype(np.int64),
            "latitude": np.round(LATITUDE + place.imag / METRES_PER_DEGREE, 5),
            "longitude": np.round(LONGITUDE + place.real / METRES_PER_DEGREE / np.cos(np.radians(LATITUDE)), 5),
        }
    )
    name = pl.format("{} {}", "region", pl.col("region").cum_count().over("region"))
    return frame.insert_column(1, name.alias("name"))


def _places(settlement: NDArray[np.object_], side: Floats, rng: np.random.Generator) -> Places:
    place = np.zeros(len(side), dtype=complex)
    in_city = settlement == "City"
    place[in_city] = _spiral(side[in_city], rng)
    radius = np.abs(place).max()
    for name, (_, bearing) in TOWNS.items():
        town = _spiral(side[settlement == name], rng)
        place[settlement == name] = town + (1.2 * radius + np.abs(town).max(initial=0)) * np.exp(1j * bearing)

    villages = np.flatnonzero(settlement == "Countryside")
    order = np.arange(len(villages))
    distance = radius * np.sqrt(1.2 + 2.4 * (order + rng.uniform(size=len(order))) / max(len(order), 1))
    bearing = order * GOLDEN_ANGLE + rng.normal(0, 0.08, len(order))
    place[villages] = distance * (1.15 * np.cos(bearing) + 0.85j * np.sin(bearing))
    return place


def _spiral(side: Floats, rng: np.random.Generator) -> Places:
    """Pack areas outward like a sunflower's seeds, then stretch the edge along a few roads."""
    bearing = np.arange(len(side)) * GOLDEN_ANGLE
    roads = sum(0.11 * np.cos(count * bearing + rng.uniform(0, 2 * np.pi)) for count in (2, 3, 5))
    jitter = 0.13 * side * (rng.normal(size=len(side)) + 1j * rng.normal(size=len(side)))
    return np.sqrt((np.cumsum(side**2) - side**2 / 2) / np.pi) * (1 + roads) * np.exp(1j * bearing) + jitter
