"""Seeded synthetic problems of 11 to 15 areas, with any objective and any kind of limit. Every third has like areas.

A random plan sets the goals and the limits, with between nothing and a fifth to spare, so each problem has a plan.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from benchmarks.operators import REVENUE
from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import Problem
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

FIBRE_ONLY = {"name": "fibre-only", "topology": "fibre", "copper": "closed"}
TECHNOLOGIES: list[list[Any]] = [
    ["adsl", "ftth"],
    ["adsl", "vplus", "ftth"],
    ["adsl", "fwa", {"name": "ftth-80", "topology": "fibre", "passes": 0.8}, "ftth"],
    ["adsl", "vplus", "ftth", FIBRE_ONLY],
]
REGIONS = ("R0", "R1", "R2")


def has_ties(seed: int) -> bool:
    return seed % 3 == 0


def small_problem(seed: int, folder: Path, areas: int | None = None, possible: bool = True) -> Problem:
    """If it is not to be `possible`, its goals are hard and its limits are too low by a twentieth to a half."""
    random = np.random.default_rng(seed)
    _inventory(random, areas or int(random.integers(11, 16)), has_ties(seed)).write_parquet(
        folder / "inventory.parquet"
    )
    objective = str(random.choice(["cost", "npv", "shortfall"] if possible else ["cost"]))
    (folder / "scenario.yaml").write_text(yaml.safe_dump(_scenario(random, objective)))
    problem = compile_problem(load_case(load_scenario(folder / "scenario.yaml")))

    preference = random.random(problem.cost.shape) - 0.3 * (problem.origin == problem.target)[:, None]
    used = problem.activity(problem.first_paths(np.where(np.isfinite(problem.cost), preference, np.inf)))
    spare = random.choice([0.0, 0.02, 0.05, 0.1, 0.2])
    if objective == "shortfall" or not possible:
        spare = -random.uniform(0.05, 0.5)
    rows = problem.rows
    limit = np.where(rows.is_goal, used * (1 - max(spare, 0)), used * (1 + spare) + 1e-3)
    return replace(problem, rows=replace(rows, limit=limit, scale=np.where(rows.is_goal, rows.scale, limit + 1)))


def _inventory(random: np.random.Generator, areas: int, ties: bool) -> pl.DataFrame:
    kinds = int(random.integers(1, 4)) if ties else areas
    kind = np.arange(areas) % kinds
    premises = np.ceil(random.lognormal(6.5, 0.8, kinds)).astype(int)
    density = random.lognormal(6, 0.7, kinds)
    return pl.DataFrame(
        {
            "area_id": [f"A{number}" for number in range(areas)],
            "region": [*REGIONS, *random.choice(REGIONS, areas - len(REGIONS)).tolist()],
            "premises": premises[kind],
            "technology": "adsl",
            "land_area_km2": (premises / density).round(3)[kind],
        }
    )


def _scenario(random: np.random.Generator, objective: str) -> dict[str, Any]:
    """Its amounts are only placeholders."""
    years = list(range(2027, 2027 + int(random.integers(3, 5))))
    technologies = TECHNOLOGIES[random.integers(len(TECHNOLOGIES))]
    shares, amounts = dict.fromkeys(years, 0.1), dict.fromkeys(years, 1e6)
    goals: list[dict[str, Any]] = [{"min_mbps": 100, "share": shares}]
    if random.random() < 0.5:
        goals.append({"min_mbps": 1000, "share": {years[-1]: 0.1}})
    if random.random() < 0.3:
        goals.append({"min_mbps": 100, "regions": "each", "share": {years[-1]: 0.1}})
    scenario = {
        "inventory": "inventory.parquet",
        "years": years,
        "value_until": 2056,
        "discount_rate": float(random.choice([0, 0.06, 0.12])),
        "technologies": technologies,
        "objective": objective,
        "goals": goals,
        "budget": amounts,
        "carry_over": bool(random.random() < 0.3),
    }
    crews = random.random()
    if crews < 0.3:
        scenario["capacity"] = amounts
    elif crews < 0.55:
        scenario["regional_capacity"] = [{"regions": region, "capacity": amounts} for region in REGIONS]
    if objective == "npv":
        scenario["revenue"] = REVENUE
    if FIBRE_ONLY in technologies:
        scenario["copper"] = {"line_opex": 14, "area_opex": 4000, "coverage": 0.95, "notice_years": 0}
    return scenario
