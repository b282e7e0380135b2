"""A synthetic country's programme in lots, and how scattered its first year is."""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml
from scipy import sparse
from scipy.spatial import KDTree

from benchmarks.countries import write_country
from fibreplan.model.compile import compile_problem
from fibreplan.model.neighbours import points_in_space
from fibreplan.pipeline.order import load_case
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.load import load_scenario
from fibreplan.solving.solve import load_solvers, solve

# For each scenario: how many times sooner than the peer on E-base it must end, and the share of the gain left unproved.
TARGETS = {"lots-none": None, "lots-column": (8, 1e-3), "lots-automatic": (8, 1e-3), "lots-contracted": (2, 3e-3)}
NEIGHBOURS = 6


def write_lots(name: str, folder: Path, seed: int) -> Path:
    """`country-programme` with one of TARGETS' kinds of lots. Those of the column are 1,400 squares of the map."""
    path = write_country("country-programme", folder, seed)
    scenario, file = yaml.safe_load(path.read_text()), folder / "inventory.parquet"
    north, east = (pl.col("latitude") / 0.2).floor(), (pl.col("longitude") / 0.25).floor()
    is_rural = pl.col("premises") / pl.col("land_area_km2") < 60
    inventory = pl.read_parquet(file).with_columns(
        lot=pl.format("{}/{}", north.cast(int), east.cast(int)),
        zone=pl.when(is_rural).then(pl.lit("rural")).otherwise(pl.lit("urban")),
    )
    inventory.write_parquet(file)
    if name != "lots-none":
        scenario["lots"] = {"by": "lot"} if name == "lots-column" else {"premises": 30_000}
    if name == "lots-contracted":
        most_to_pass = inventory.select((pl.col("premises") - pl.col("fibred_premises")).max()).item()
        scenario["pace"] = {"premises": most_to_pass // 3}
        scenario["copper"]["max_moved"] = 0.04 * int(inventory["premises"].sum())
        rural = {year: 0.6 * amount for year, amount in scenario["budget"].items()}
        scenario["regional_budget"] = [{"by": "zone", "regions": "rural", "budget": rural}]
    path.write_text(yaml.safe_dump(scenario | {"name": name}))
    return path


def patches(inventory: pl.DataFrame, moves: pl.DataFrame) -> int:
    """Those of the first year's builds, dishes included, joined through each area's nearest neighbours."""
    points = points_in_space(inventory["latitude"].to_numpy(), inventory["longitude"].to_numpy())
    first = moves.filter(pl.col("year") == pl.col("year").min(), pl.col("build") > 0)
    is_built = inventory["area_id"].is_in(first["area_id"].implode()).to_numpy()
    near = KDTree(points).query(points, k=NEIGHBOURS + 1)[1].ravel()
    links = sparse.csr_array((np.ones(len(near)), (np.arange(len(near)) // (NEIGHBOURS + 1), near)))
    return int(sparse.csgraph.connected_components(links[is_built][:, is_built], directed=False)[0])


def measure(scenario: str) -> dict[str, Any]:
    """From the problem to the plan, which is then verified."""
    case = load_case(load_scenario(scenario))
    problem = compile_problem(case)
    load_solvers()
    began, began_cpu = time.perf_counter(), time.process_time()
    plan = solve(problem, case.scenario.options)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
    verified = verify_plan(case, problem, plan)
    gain, cost = verified.score.cash_flow["discounted_gain"].sum(), verified.cost_of_lots or 0.0
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "lots": len(problem.lots or ()),
        "room": (plan.objective - (plan.bound or 0.0)) / float(gain),
        "cost": cost / (float(gain) + cost),
        "patches": patches(case.inputs.inventory, verified.score.migrations),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
    }


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1])))
