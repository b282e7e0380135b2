"""Synthetic instances with the sizes of the paper's Table VI, written as scenario folders.

A to E have the paper's three periods, three technologies and Table III goals. W is E with six technologies, ten
periods, mixed starts and OpEx. X is ten times E. R has 3,177 areas and a goal for each of 355 regions.
"""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

import fibreplan
from fibreplan.synthetic import synthetic_inventory

SIZES = {
    "A": (40, 18_550),
    "B": (180, 58_842),
    "C": (496, 44_151),
    "D": (874, 433_092),
    "E": (26_164, 6_352_365),
    "W": (26_164, 6_352_365),
    "X": (261_640, 63_523_650),
    "R": (3_177, 7_891_786),
}
REGIONS = 355
TECHNOLOGIES: list[dict[str, Any]] = [
    {"name": "adsl"},
    {"name": "vdsl", "design": {"share": 0.85, "within_m": 600}},
    {"name": "vplus", "design": {"share": 0.85, "within_m": 250}},
    {"name": "gfast"},
    {"name": "gfast-dp", "topology": "hybrid", "design": {"share": 0.85, "within_m": 60}, "node_cost": 1200},
    {"name": "ftth"},
]


def write_instance(name: str, folder: Path, seed: int) -> Path:
    """Write an instance such as `E-base` or `W-extended`. Returns its scenario's path."""
    size, model = name.split("-")
    folder.mkdir(parents=True, exist_ok=True)
    _inventory(size, seed).write_parquet(folder / "inventory.parquet")
    scenario, path = {"name": name, "inventory": "inventory.parquet", **_question(size)}, folder / "scenario.yaml"
    path.write_text(yaml.safe_dump(scenario))
    if model == "extended":
        # Money and crews for about a third of what the last technology would take everywhere.
        last = fibreplan.estimate(path).migrations.filter(to_technology=scenario["technologies"][-1]["name"])
        whole = last.group_by("area_id").agg(pl.col("capex", "effort").max()).drop("area_id").sum()
        share = 0.3 / len(scenario["years"])
        scenario["budget"] = dict.fromkeys(scenario["years"], round(share * whole["capex"].item()))
        scenario["capacity"] = dict.fromkeys(scenario["years"], round(0.9 * share * whole["effort"].item()))
        path.write_text(yaml.safe_dump(scenario | {"objective": "shortfall"}))
    return path


def _inventory(size: str, seed: int) -> pl.DataFrame:
    inventory, rng = synthetic_inventory(*SIZES[size], seed), np.random.default_rng(seed)
    areas = inventory.height
    if size == "R":
        # Neighbours in the file are alike, so that some regions are all town and some all countryside.
        weights = rng.lognormal(0, 0.9, REGIONS)
        counts = 1 + rng.multinomial(areas - REGIONS, weights / weights.sum())
        return inventory.with_columns(region=pl.Series(np.repeat([f"R{n:03d}" for n in range(REGIONS)], counts)))
    # Long lines, so that today's network is far from the goals.
    inventory = inventory.with_columns(mean_cable_length_m=pl.Series(rng.lognormal(np.log(750), 0.45, areas).round()))
    starts = rng.choice(["adsl", "vdsl", "vplus"], areas, p=[0.6, 0.3, 0.1])
    return inventory.with_columns(technology=pl.Series(starts)) if size == "W" else inventory


def _question(size: str) -> dict[str, Any]:
    years = list(range(2027, 2037)) if size == "W" else [2027, 2030, 2033]

    def goals(unit: str, shares: dict[int, list[float]]) -> list[dict[str, Any]]:
        return [{unit: level, "share": dict(zip(years, each, strict=True))} for level, each in shares.items()]

    if size == "R":
        national = goals("min_mbps", {100: [0.6, 0.8, 0.9], 200: [0.4, 0.6, 0.8], 300: [0.1, 0.2, 0.4]})
        regional = [goal | {"regions": "each"} for goal in goals("min_mbps", {100: [0.5, 0.7, 0.85]})]
        return {"years": years, "goals": national + regional}
    if size == "W":
        ends = {600: (0.7, 0.98), 400: (0.5, 0.95), 200: (0.2, 0.8), 50: (0.04, 0.55)}
        shares = {distance: np.linspace(*end, len(years)).round(3).tolist() for distance, end in ends.items()}
        return {"years": years, "technologies": TECHNOLOGIES, "goals": goals("within_m", shares)}
    table_iii = {600: [0.7, 0.85, 0.85], 400: [0.4, 0.7, 0.85], 200: [0.2, 0.3, 0.4]}
    return {
        "years": years,
        "technologies": TECHNOLOGIES[:3],
        "goals": goals("within_m", table_iii),
        "include_opex": False,
    }
