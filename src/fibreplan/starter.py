"""The starter that `fibreplan init` writes."""

import os
from datetime import date
from pathlib import Path

from fibreplan.errors import InputError
from fibreplan.synthetic import synthetic_inventory

SCENARIO_FILE, INVENTORY_FILE = "scenario.yaml", "areas.csv"


def starter_scenario(today: date) -> str:
    """Its first period starts this year or, from July on, next year."""
    first = today.year + (today.month > 6)
    second, third = first + 3, first + 6
    return f"""\
name: starter

# A synthetic town: put your own areas in its place. They need area_id, premises, technology, and one of
# cable_length_m (the total), mean_cable_length_m, road_length_m, land_area_ha and land_area_km2.
inventory: {INVENTORY_FILE}

years: [{first}, {second}, {third}]  # the first year of each period
as_of: today  # periods that have ended take no orders, and what is built is no longer in the budget
discount_rate: 6%
value_until: {first + 29}  # count running costs for about as long as fibre lasts

# cost: the cheapest plan that meets the goals. shortfall: the plan closest to them within the limits.
objective: cost
gap: 0.5%  # stop once the plan is proved to be this near the best

goals:
  - {{min_mbps: 100, share: {{{first}: 60%, {second}: 80%, {third}: 90%}}}}
  - {{min_mbps: 200, share: {{{first}: 30%, {second}: 50%, {third}: 70%}}}}
  - {{min_mbps: 1000, share: {{{second}: 10%, {third}: 25%}}}}

# Limits on each period's CapEx and crew-days:
# budget: {{{first}: 2_500_000, {second}: 2_500_000, {third}: 2_500_000}}
# capacity: {{{first}: 1200, {second}: 1200, {third}: 1200}}

# In upgrade order. What you leave out comes from the default catalogue, whose prices are illustrative.
technologies:
  - {{name: adsl}}
  - {{name: vdsl}}
  - {{name: vplus}}
  - {{name: gfast}}
  - {{name: ftth, trench_cost: 27}}

publish:
  max_gap: 1%  # hold back a plan that is not proved to be this near the best
  # max_input_age_hours: 36  # and one whose inventory is older than this
"""


def write_starter(folder: str | os.PathLike[str], today: date) -> Path:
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
    for name, text in ((INVENTORY_FILE, inventory), (SCENARIO_FILE, starter_scenario(today))):
        with (folder / name).open("x", encoding="utf-8") as target:
            target.write(text)
    return folder / SCENARIO_FILE
