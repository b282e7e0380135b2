"""The starter that `fibreplan init` writes."""

import os
from pathlib import Path

from fibreplan.errors import InputError
from fibreplan.synthetic import synthetic_inventory

SCENARIO_FILE, INVENTORY_FILE = "scenario.yaml", "areas.csv"
SCENARIO = f"""\
name: starter

# A synthetic town: put your own areas in its place. They need area_id, premises, technology, and one of
# cable_length_m (the total), mean_cable_length_m, land_area_ha and land_area_km2.
inventory: {INVENTORY_FILE}

years: [2027, 2030, 2033]  # the first year of each period
discount_rate: 6%

# cost: the cheapest plan that meets the goals. shortfall: the plan closest to them within the limits.
objective: cost

goals:
  - {{min_mbps: 100, share: {{2027: 60%, 2030: 80%, 2033: 90%}}}}
  - {{min_mbps: 200, share: {{2027: 30%, 2030: 50%, 2033: 70%}}}}
  - {{min_mbps: 1000, share: {{2030: 10%, 2033: 25%}}}}

# Limits on each period's CapEx and crew-days:
# budget: {{2027: 2_500_000, 2030: 2_500_000, 2033: 2_500_000}}
# capacity: {{2027: 1200, 2030: 1200, 2033: 1200}}

# In upgrade order. What you leave out comes from the default catalogue, whose prices are illustrative.
technologies:
  - {{name: adsl}}
  - {{name: vdsl}}
  - {{name: vplus}}
  - {{name: gfast}}
  - {{name: ftth, line_cost: 350, trench_cost: 27}}
"""


def write_starter(folder: str | os.PathLike[str]) -> Path:
    """Write a scenario and its inventory, and return the scenario's path. Nothing is ever overwritten."""
    if "://" in os.fspath(folder):
        raise InputError(f"{folder}: the starter is written to a local folder. Give a path.")
    folder = Path(folder).expanduser()
    if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{file}: is a file, not a folder. Choose another folder.")
    if taken := [name for name in (SCENARIO_FILE, INVENTORY_FILE) if os.path.lexists(folder / name)]:
        raise InputError(f"{folder}: already has {' and '.join(taken)}, so nothing was written. Choose another folder.")

    folder.mkdir(parents=True, exist_ok=True)
    inventory = synthetic_inventory(areas=24, premises=12_000, seed=2).write_csv()
    for name, text in ((INVENTORY_FILE, inventory), (SCENARIO_FILE, SCENARIO)):
        with (folder / name).open("x", encoding="utf-8") as target:
            target.write(text)
    return folder / SCENARIO_FILE
