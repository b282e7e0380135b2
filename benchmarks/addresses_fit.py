"""Fit the constants of the measuring to real streets, and score it with each place left out of the fit.

    python -m benchmarks.addresses_fit FOLDER

FOLDER has `addresses.parquet` and `streets.csv`, whose columns docs/background/measuring.md describes.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from benchmarks.geometry import nodes_needed, ranges
from fibreplan.measuring import lines, trench
from fibreplan.measuring.area import measure_area
from fibreplan.measuring.plane import Floats, on_plane
from fibreplan.measuring.spec import AreaSpec, NodeRule

DISTANCES = np.array([100, 200, 400, 600])
CROW_M = np.geomspace(1, 50_000, 400)


def measure(streets: pl.DataFrame, addresses: pl.DataFrame) -> pl.DataFrame:
    """Each row of `streets` with its points, and with what is measured from them alone."""
    by_area, rows = addresses.partition_by("area_id", as_dict=True), []
    for area_id, nodes in streets.select("area_id", "nodes").iter_rows():
        points = by_area[area_id,].select("latitude", "longitude", premises=1.0, fibred=0.0).to_numpy()
        count = len(points)
        area = measure_area(AreaSpec(count, None, NodeRule("today"), (NodeRule("new", nodes=nodes),)), points)
        sites = np.column_stack([area["sites"][0]["latitude"], area["sites"][0]["longitude"]])
        xy = on_plane(*np.vstack([points[:, :2], sites]).T)
        crow_m = cKDTree(xy[count:]).query(xy[:count])[0]
        bins = np.searchsorted(np.sqrt(CROW_M[1:] * CROW_M[:-1]), crow_m)
        rows.append(
            {
                "points": points.ravel().tolist(),
                "node_tree_m": area["designs"][1]["trench_m"] / trench.NODE_FACTOR,
                "crow": (np.bincount(bins, minlength=len(CROW_M)) / count).tolist(),
            }
        )
    return streets.hstack(pl.DataFrame(rows))


def street_trench_m(areas: pl.DataFrame, winding: float, share: float = 1.0) -> Floats:
    """For each area, the trench that passes its cheapest premises up to `share`."""
    with patch.object(trench, "WINDING", winding):
        points = [flat.to_numpy().reshape(-1, 4) for flat in areas["points"]]
        measured = [measure_area(AreaSpec(len(each), None, None, ()), each) for each in points]
    return np.array([np.interp(share, area["passed"], area["trench_m"]) for area in measured])


def weights(rows: pl.DataFrame) -> Floats:
    """Each place weighs the same."""
    return rows.select(1 / pl.len().over("place") / pl.col("place").n_unique()).to_series().to_numpy()


def median(values: Floats, rows: pl.DataFrame) -> float:
    return float(np.quantile(values, 0.5, weights=weights(rows), method="inverted_cdf"))


def score(
    name: str, rows: pl.DataFrame, fit: Callable[[pl.DataFrame], Any], errors: Callable[..., Floats], unit: str
) -> None:
    left_out = np.zeros(rows.height)
    for place in rows["place"].unique():
        here = rows["place"] == place
        left_out[here.to_numpy()] = errors(rows.filter(here), fit(rows.filter(~here)))
    place, worst = rows.select("place", error=left_out).group_by("place").median().sort("error").row(-1)
    figures = f"median {100 * median(left_out, rows):.1f}{unit}, mean {100 * weights(rows) @ left_out:.1f}{unit}"
    print(f"{name:<13} {figures}; worst place {place}, {100 * worst:.1f}{unit}; fitted {np.round(fit(rows), 2)}")


def fit_winding(areas: pl.DataFrame) -> float:
    """The winding at which as many areas come out too long as too short."""
    return median(((areas["ftth_trench_m"] - areas["straight_m"]) / areas["bends_m"].clip(1)).to_numpy(), areas)


def street_errors(areas: pl.DataFrame, winding: float) -> Floats:
    return np.abs(street_trench_m(areas, winding) / areas["ftth_trench_m"].to_numpy() - 1)


def curve_errors(percent: int, areas: pl.DataFrame, winding: float) -> Floats:
    real = (areas[f"ftth_trench_{percent}_m"] / areas["ftth_trench_m"]).to_numpy()
    return np.abs(street_trench_m(areas, winding, percent / 100) / street_trench_m(areas, winding) - real)


def fit_node_factor(rows: pl.DataFrame) -> float:
    return median((rows["trench_m"] / rows["node_tree_m"]).to_numpy(), rows)


def node_errors(rows: pl.DataFrame, factor: float) -> Floats:
    return np.abs((factor * rows["node_tree_m"] / rows["trench_m"]).to_numpy() - 1)


def reach(rows: pl.DataFrame, constants: Floats) -> Floats:
    """For a drop and the largest detour, the share within each distance, [row, distance]."""
    drop_m, most = constants
    chance = (((DISTANCES - drop_m) / CROW_M[:, None] - lines.LEAST_DETOUR) / (most - lines.LEAST_DETOUR)).clip(0, 1)
    return rows["crow"].list.to_array(len(CROW_M)).to_numpy() @ chance


def reach_errors(rows: pl.DataFrame, constants: Floats) -> Floats:
    real = rows.select(f"share_within_{metres}m" for metres in DISTANCES).to_numpy()
    return np.abs(reach(rows, constants) - real).mean(axis=1)


def fit_lines(rows: pl.DataFrame) -> Floats:
    weight = weights(rows)
    return minimize(lambda constants: weight @ reach_errors(rows, constants), [20, 1.6], method="Nelder-Mead").x


def place_ranges(rows: pl.DataFrame) -> list[str]:
    """The ranges of results/cost_range.py, with the constants in use."""
    within_400_m = reach(rows, np.array([lines.DROP_M, lines.MOST_DETOUR]))[:, DISTANCES.searchsorted(400)]
    areas = rows.with_columns(within=within_400_m).with_columns(
        cabinets=nodes_needed(pl.col("within")), cabinets_measured=nodes_needed(pl.col("share_within_400m"))
    )
    areas = areas.filter(nodes=1)
    whole, cheapest = (street_trench_m(areas, trench.WINDING, share) for share in (1.0, 0.8))
    last_fifth_m = pl.col("ftth_trench_m") - pl.col("ftth_trench_80_m")
    return ranges(areas.with_columns(ftth=whole, last_fifth=whole - cheapest, last_fifth_m=last_fifth_m))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    rows = measure(pl.read_csv(folder / "streets.csv"), pl.read_parquet(folder / "addresses.parquet"))
    areas = rows.filter(nodes=1)
    straight_m = street_trench_m(areas, 0)
    areas = areas.with_columns(straight_m=straight_m, bends_m=street_trench_m(areas, 1) - straight_m)
    print(f"{areas.height} areas in {areas['place'].n_unique()} places")
    score("FttH trench", areas, fit_winding, street_errors, "%")
    score("Node trench", rows.filter(pl.col("nodes") > 1), fit_node_factor, node_errors, "%")
    score("Reach", rows, fit_lines, reach_errors, " points")
    for percent in (50, 80, 90, 95):
        score(f"Cheapest {percent}%", areas, fit_winding, partial(curve_errors, percent), " points")
    print("A place's trench, dearest fifth and cabinets, real over measured:", "; ".join(place_ranges(rows)))


if __name__ == "__main__":
    main()
