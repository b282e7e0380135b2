"""Synthetic countries with names and coordinates, so that a run on one makes every output."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

AREAS = {"whatif": 3_200, "programme": 35_000, "decade": 35_000, "tenfold": 350_000}
REGIONS = 14


def write_country(name: str, folder: Path, seed: int) -> Path:
    """Write `country-whatif`, `country-programme`, `country-decade`, or `country-tenfold`, which is ten times that."""
    kind, random = name.split("-")[1], np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    inventory = _inventory(AREAS[kind], random)
    if kind == "programme":
        fibred = np.minimum(random.beta(2.5, 0.7, inventory.height) * 1.03, 1)
        inventory = inventory.with_columns(
            fibred_premises=(pl.col("premises") * fibred).cast(pl.Int64),
            duct_share=random.uniform(0.3, 0.6, inventory.height).round(2),
            pole_share=random.uniform(0.1, 0.4, inventory.height).round(2),
        )
        question = _programme(inventory)
    else:
        question = _goals([2027, 2030, 2033] if kind == "whatif" else list(range(2027, 2037)))
    file = "inventory.csv" if kind == "whatif" else "inventory.parquet"
    (inventory.write_csv if kind == "whatif" else inventory.write_parquet)(folder / file)
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"name": name, "inventory": file, **question}))
    return path


def _inventory(areas: int, random: np.random.Generator) -> pl.DataFrame:
    premises = np.ceil(random.lognormal(5.9, 1.4, areas)).astype(int)
    density = 25 * (premises / 200) ** 0.65 * random.lognormal(0, 0.6, areas)  # premises a square kilometre
    region = random.integers(0, REGIONS, areas)
    return pl.DataFrame(
        {
            "area_id": [f"A{number:06d}" for number in range(areas)],
            "name": [f"Place {number:x}" for number in random.permutation(areas)],
            "region": [f"R{number:02d}" for number in region],
            "premises": premises,
            "technology": "adsl",
            "land_area_km2": (premises / density + 0.01).round(3),
            "latitude": (44 + 2 * (region // 4 + random.random(areas))).round(5),
            "longitude": (2.5 * (region % 4 + random.random(areas))).round(5),
        }
    )


def _goals(years: list[int]) -> dict[str, Any]:
    """The cheapest way to two rising goals, with the default technologies."""
    ends = {100: (0.55, 0.92), 1000: (0.15, 0.7)}
    shares = {speed: np.linspace(*end, len(years)).round(3).tolist() for speed, end in ends.items()}
    goals = [{"min_mbps": speed, "share": dict(zip(years, each, strict=True))} for speed, each in shares.items()]
    return {"years": years, "goals": goals}


def _programme(inventory: pl.DataFrame) -> dict[str, Any]:
    """An incumbent finishes the fibre and closes all its copper in six years, within budgets and regional crews."""
    years, most = list(range(2027, 2033)), {"topology": "fibre", "passes": 0.95, "rest": "satellite"}
    left = inventory.group_by("region").agg(left=(pl.col("premises") - pl.col("fibred_premises")).sum()).sort("region")
    return {
        "years": years,
        "as_of": "2026-11-01",
        "value_until": 2055,
        "objective": "npv",
        "technologies": [
            "adsl",
            {"name": "most", **most},
            {"name": "most-closed", **most, "copper": "closed"},
            "ftth",
            {"name": "all-closed", "topology": "fibre", "copper": "closed"},
        ],
        "revenue": [
            {"min_mbps": 2, "take_up": 0.42, "per_year": 320},
            {"min_mbps": 1000, "take_up": 0.6, "per_year": 420},
        ],
        "take_up_ramp": [0.4, 0.7, 0.9],
        "connections": {"cost": 320},
        "price_change": {"capex": 0.02, "opex": 0.02, "revenue": 0.01},
        "subsidies": [{"regions": left["region"][:8].to_list(), "technology": "ftth", "per_premises": 400}],
        "copper": {
            "line_opex": 14,
            "area_opex": 1800,
            "coverage": 0.95,
            "notice_years": 2,
            "last_customers": 0.08,
            "move_cost": 240,
            "goals": [{"share": {2030: 0.35, 2031: 0.65, 2032: 1.0}}],
        },
        "budget": dict.fromkeys(years, 450 * int(left["left"].sum())),
        "regional_capacity": [
            {"regions": region, "capacity": dict.fromkeys(years, round(0.3 * premises))}
            for region, premises in left.rows()
        ],
    }
