"""Write the synthetic inventories of this folder: `python data/generate.py [FOLDER]`."""

import sys
from pathlib import Path

from fibreplan.synthetic import synthetic_inventory

# File: areas, premises, seed.
CITIES = {"demo-city.csv": (320, 190_000, 7), "paper-city.csv": (40, 18_550, 0)}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, city in CITIES.items():
        synthetic_inventory(*city).write_csv(folder / name)
