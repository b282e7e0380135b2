"""Write the synthetic inventories of this folder: `python data/generate.py [FOLDER]`."""

import sys
from pathlib import Path

import polars as pl

from fibreplan.synthetic import synthetic_inventory


def demo_city() -> pl.DataFrame:
    return synthetic_inventory(areas=320, premises=190_000, seed=7)


def paper_city() -> pl.DataFrame:
    """The size of the paper's example, with lines stretched to the mean of its worked example, 875 m."""
    length, premises = pl.col("mean_cable_length_m"), pl.col("premises")
    stretched = length * 875 * premises.sum() / (length * premises).sum()
    return synthetic_inventory(areas=40, premises=18_550, seed=0).with_columns(stretched.round().cast(pl.Int64))


CITIES = {"demo-city.csv": demo_city, "paper-city.csv": paper_city}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, city in CITIES.items():
        city().write_csv(folder / name)
