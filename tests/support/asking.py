"""Putting questions to the command line."""

import json

import yaml

from fibreplan.cli import main
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario
from fibreplan.synthetic import synthetic_inventory

# What a euro of 2030 is worth in 2027, in the village of support.village.
LATER = 1 / 1.1**3


def ask(capsys, *words, status=0):
    """The one object that a command prints under --json."""
    assert main([*map(str, words), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def say(capsys, *words, status=0):
    """What a command prints for people: its answer, or else its error."""
    assert main(list(map(str, words))) == status
    printed = capsys.readouterr()
    return printed.out or printed.err


def city(folder, areas, regions=None, **keys):
    """The case of a synthetic city under the default catalogue, optionally dealt out over numbered regions."""
    inventory = synthetic_inventory(areas, 300 * areas)
    if regions:
        inventory = inventory.replace_column(
            2, inventory["region"].scatter(range(areas), [f"R{n % regions}" for n in range(areas)])
        )
    inventory.write_parquet(folder / "areas.parquet")
    (folder / "city.yaml").write_text(yaml.safe_dump({"inventory": "areas.parquet", "years": [2027, 2030], **keys}))
    return load_case(load_scenario(folder / "city.yaml"))
