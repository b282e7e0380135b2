"""A scenario small enough to plan by hand, and checks on the folder that it is published in.

Areas A to D have 100 to 400 premises. ADSL reaches 10% of an area, Vplus 80% and FttH all of it. Vplus costs
1,000, 3,000, 6,000 and 10,000, and FttH three times that. The cheapest way to 30% in 2027 and 50% in 2030 is
Vplus in A and B first (31%), and then in C (52%).
"""

import hashlib
import json
from pathlib import Path

import yaml

import fibreplan

PREMISES = {"A": 100, "B": 200, "C": 300, "D": 400}
COST = 4000 + 6000 / 1.1**3
QUIET = {"report": False, "xlsx": False, "geojson": False}


def goals(first, second):
    return [{"within_m": 400, "share": {2027: first, 2030: second}}]


def write_village(folder, premises=PREMISES, **keys):
    """Write the scenario, with `keys` replaced, and its tables. Returns the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    areas = ["area_id,premises,technology"]
    reach = ["area_id,technology,within_m,premises"]
    migrations = ["area_id,from_technology,to_technology,capex,effort,nodes,trench_m,fibre_m"]
    for number, (area, count) in enumerate(premises.items(), 1):
        capex = 500 * number * (number + 1)
        areas.append(f"{area},{count},adsl")
        reach += [
            f"{area},{name},400,{count * tenths // 10}" for name, tenths in (("adsl", 1), ("vplus", 8), ("ftth", 10))
        ]
        migrations += [f"{area},adsl,vplus,{capex},10,2,500,600", f"{area},adsl,ftth,{3 * capex},30,1,4000,9000"]
    for name, lines in (("areas", areas), ("reach", reach), ("migrations", migrations)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    scenario = {
        "name": "village",
        "inventory": "areas.csv",
        "years": [2027, 2030],
        "discount_rate": 0.1,
        "technologies": [{"name": "adsl"}, {"name": "vplus"}, {"name": "ftth"}],
        "tables": {"reach": "reach.csv", "migrations": "migrations.csv"},
        "goals": goals(0.3, 0.5),
        "outputs": QUIET,
    }
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys))
    return folder / "scenario.yaml"


def plan_village(root, premises=PREMISES, *, out=None, what_if=False, accept_inventory=False, progress=None, **keys):
    """Plan the village from root/in, publishing in root/out."""
    scenario = write_village(root / "in", premises, **keys)
    out = out or root / "out"
    return fibreplan.run(scenario, out, what_if=what_if, accept_inventory=accept_inventory, progress=progress)


def latest(out):
    return json.loads((out / "latest.json").read_text())


def contents(folder):
    """Every file below a folder, by its relative name."""
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def assert_whole(run_dir):
    """The folder has exactly the files that its manifest lists, with their hashes."""
    files = contents(run_dir)
    listed = json.loads(files.pop("manifest.json"))["files"]
    assert "plan.parquet" in listed
    assert {name: hashlib.sha256(content).hexdigest() for name, content in files.items()} == listed


def run_ids(out, shelf="runs"):
    """The folders that look like runs to someone who lists the output folder."""
    return {path.name for path in (out / shelf).glob("[!.]*")}
