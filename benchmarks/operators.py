"""Synthetic scenarios of the kinds that operators write: yearly budgets, and goals and crews for each region.

Each has a plan by construction. A plain roll-out, the cheapest premises first and an even load a year, sets the goals
and, with a few per cent to spare, the limits.
"""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from fibreplan.model.compile import compile_problem
from fibreplan.model.problem import CAPEX, EFFORT, REACH, Problem
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

# Areas, premises, regions, and how widely the areas' sizes differ, as the deviation of their logarithm.
LANDS = {
    "provinces": (35_000, 35e6, 20, 1.45),
    "counties": (35_000, 35e6, 100, 1.45),
    "towns": (3_200, 8e6, 350, 1.2),
    "district": (100, 260_000, 1, 1.1),
    "city": (200, 90_000, 1, 0.8),
}
KINDS = (
    *("district-tight", "provinces-national", "provinces-floors", "provinces-crews", "provinces-shortfall"),
    *("counties-floors", "counties-crews", "counties-npv", "towns-floors", "towns-crews", "towns-shortfall"),
)
TECHNOLOGIES = ["adsl", "vdsl", "vplus", "gfast", "ftth"]
REVENUE = [
    {"min_mbps": 2, "take_up": 0.33, "per_year": 310},
    {"min_mbps": 100, "take_up": 0.44, "per_year": 360},
    {"min_mbps": 1000, "take_up": 0.53, "per_year": 430},
]
SPEEDS = (100, 1000)


def write_operator(name: str, folder: Path, seed: int) -> Path:
    """Write one of KINDS, `provinces-incumbent`, `provinces-states`, `towns-plain`, `city-1` or `city-3`."""
    land, kind = name.split("-")
    random, path = np.random.default_rng([seed, *name.encode()]), folder / "scenario.yaml"
    folder.mkdir(parents=True, exist_ok=True)
    inventory = _inventory(land, random, giants=int(kind) if kind.isdigit() else 0)
    scenario: dict[str, Any] = {"name": name, "inventory": "inventory.parquet"}
    if kind in ("incumbent", "states"):
        fibred = np.minimum(random.beta(3, 0.8, inventory.height) * 1.02, 1) * (random.random(inventory.height) > 0.1)
        inventory = inventory.with_columns(fibred_premises=(pl.col("premises") * fibred).cast(pl.Int64))
    inventory.write_parquet(folder / "inventory.parquet")
    if kind.isdigit() or kind == "plain":
        scenario |= {
            "years": [2027, 2030, 2033],
            "goals": [{"min_mbps": 1000, "share": {2027: 0.3, 2030: 0.6, 2033: 0.8}}],
        }
    elif kind in ("incumbent", "states"):
        scenario |= _incumbent() if kind == "incumbent" else _eight_states()
    else:
        years = list(range(2027, 2027 + (10 if land == "district" else int(random.integers(8, 11)))))
        scenario |= {"years": years, "technologies": TECHNOLOGIES}
        asked = [{"min_mbps": speed, "share": {years[-1]: 0.01}} for speed in SPEEDS]
        path.write_text(yaml.safe_dump(scenario | {"goals": asked}))
        scenario |= _rules(kind, RollOut(compile_problem(load_case(load_scenario(path))), random), random)
    path.write_text(yaml.safe_dump(scenario))
    return path


def _inventory(land: str, random: np.random.Generator, giants: int) -> pl.DataFrame:
    areas, premises, regions, spread = LANDS[land]
    weights = random.lognormal(0, spread, areas)
    weights[: areas // 1000] *= 40  # the cities
    weights[:giants] = 6 * weights.sum() / max(giants, 1) * random.uniform(0.7, 1.3, giants)
    homes = np.maximum(weights / weights.sum() * premises, 1).astype(int)
    density = 25 * (homes / 200) ** 0.65 * random.lognormal(0, 0.6, areas)  # premises a square kilometre
    share = random.lognormal(0, 0.6, regions)
    region = np.append(np.arange(regions), random.choice(regions, areas - regions, p=share / share.sum()))
    return pl.DataFrame(
        {
            "area_id": [f"A{number}" for number in range(areas)],
            "region": [f"R{number:03d}" for number in region],
            "premises": homes,
            "technology": "adsl",
            "land_area_km2": (homes / density).round(3) + 0.01,
        }
    )


class RollOut:
    """In each region, fibre for the cheapest premises and Vplus for most others, with the work spread evenly."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.years, self.spare = problem.years, random.uniform(0.02, 0.06)
        self.regions = tuple(region.name for region in problem.regions)
        fibre, cover, paths = (
            random.uniform(0.5, 0.8),
            random.uniform(0.88, 0.98),
            np.zeros((problem.periods, problem.areas), int),
        )
        arcs = problem.arc_between[0]
        dearness = problem.capex[arcs[-1]] / problem.premises * random.lognormal(0, 0.1, problem.areas)
        for region in range(len(problem.regions)):
            areas = np.flatnonzero(problem.region[0] == region)
            areas = areas[np.argsort(dearness[areas])]
            ahead = 1 - problem.premises[areas][::-1].cumsum()[::-1] / problem.premises[areas].sum()
            target = np.select(
                [ahead < fibre, ahead < cover], [TECHNOLOGIES.index("ftth"), TECHNOLOGIES.index("vplus")]
            )
            work = problem.effort[arcs[target], areas]
            when = (problem.periods * (work.cumsum() - work) / work.sum()).astype(int)
            paths[:, areas] = target * (np.arange(problem.periods)[:, None] >= when)
        inside = problem.region[0, :, None] == np.arange(len(problem.regions))
        self.totals = problem.quantities(paths) @ inside  # [quantity, period, region]
        self.premises = problem.premises @ inside

    def by_year(self, values: Any) -> dict[int, float]:
        return dict(zip(self.years, np.broadcast_to(values, len(self.years)).tolist(), strict=True))

    def goal(self, speed: int) -> dict[str, Any]:
        share = self.totals[REACH + SPEEDS.index(speed)].sum(axis=1) / self.premises.sum()
        return {"min_mbps": speed, "share": self.by_year(np.floor(100 * share) / 100)}

    def floor(self, years: tuple[int, ...]) -> dict[str, Any]:
        """What even the last region reaches."""
        shares = self.by_year(np.floor(20 * (self.totals[REACH] / self.premises).min(axis=1)) / 20)
        return {"min_mbps": SPEEDS[0], "regions": "each", "share": {year: shares[year] for year in years}}

    def limit(self, quantity: int, spare: float) -> dict[int, float]:
        return self.by_year(np.ceil(self.totals[quantity].sum(axis=1) * (1 + spare)))

    def crews(self) -> list[dict[str, Any]]:
        """Each region keeps the crews of its busiest year."""
        busiest = np.ceil(self.totals[EFFORT].max(axis=0) * (1 + self.spare))
        return [
            {"regions": name, "capacity": self.by_year(most)} for name, most in zip(self.regions, busiest, strict=True)
        ]


def _rules(kind: str, done: RollOut, random: np.random.Generator) -> dict[str, Any]:
    goals, years = [done.goal(speed) for speed in SPEEDS], done.years
    floors = [*goals, done.floor(years if len(done.regions) < 50 else (years[len(years) // 2], years[-1]))]
    budget = {"budget": done.limit(CAPEX, done.spare)}
    rural = [str(name) for name in random.choice(done.regions, max(len(done.regions) // 5, 1), replace=False)]
    kinds: dict[str, dict[str, Any]] = {
        "tight": {"goals": goals[1:], "budget": done.limit(CAPEX, done.spare / 10)},
        "national": {"goals": goals, "capacity": done.limit(EFFORT, done.spare), **budget},
        "floors": {"goals": floors, **budget},
        "shortfall": {"goals": floors, "budget": done.limit(CAPEX, -0.3), "objective": "shortfall"},
        "crews": {"goals": goals, "regional_capacity": done.crews(), **budget},
        "npv": {
            "objective": "npv",
            "revenue": REVENUE,
            "goals": [done.floor(years[-1:])],
            "regional_capacity": done.crews(),
            "subsidies": [{"regions": rural, "technology": "ftth", "amount": 120_000}],
            **budget,
        },
    }
    return kinds[kind]


def _eight_states() -> dict[str, Any]:
    """Ten years in a country that is mostly fibred."""
    years = list(range(2027, 2037))
    partly = [{"name": f"ftth-{share}", "topology": "fibre", "passes": share / 100} for share in (80, 90, 95)]
    shares = dict(zip(years, np.linspace(0.75, 0.98, len(years)).round(3).tolist(), strict=True))
    return {
        "years": years,
        "technologies": [*TECHNOLOGIES[:-1], *partly, "ftth"],
        "goals": [{"min_mbps": 1000, "share": shares}, {"min_mbps": 100, "share": {2030: 0.9, 2036: 0.99}}],
        "budget": dict.fromkeys(years, 3e9),
    }


def _incumbent() -> dict[str, Any]:
    """An incumbent's rules at a country's scale: closing the copper for the best NPV."""
    years, most = list(range(2027, 2036)), {"topology": "fibre", "passes": 0.95, "rest": "fwa"}
    return {
        "years": years,
        "value_until": 2056,
        "objective": "npv",
        "technologies": [
            *TECHNOLOGIES[:2],
            {"name": "ftth-95", **most},
            {"name": "closed-95", **most, "copper": "closed"},
            "ftth",
            {"name": "fibre-only", "topology": "fibre", "copper": "closed"},
        ],
        "revenue": REVENUE,
        "take_up_ramp": [0.4, 0.7, 0.9],
        "connections": {"cost": 300, "paid_from": "operations"},
        "price_change": {"capex": 0.02, "opex": 0.02, "revenue": 0.01},
        "subsidies": [{"regions": ["R000", "R001"], "technology": "ftth-95", "per_premises": 400}],
        "copper": {
            "line_opex": 15,
            "area_opex": 1800,
            "coverage": 0.95,
            "notice_years": 2,
            "last_customers": 0.08,
            "move_cost": 250,
            "goals": [{"share": {2030: 0.3, 2033: 0.7, 2035: 0.98}}],
        },
        "budget": dict.fromkeys(years, 2e9),
        "carry_over": True,
        "total_budget": 16e9,
        "crew_change": {"today": 1e6, "max_growth": 0.25, "max_shrink": 0.4, "step": 150_000},
    }
