"""Score the measuring along streets against routes that were modelled independently on the same maps.

    python -m benchmarks.streets_accuracy FOLDER

FOLDER is that of `addresses_fit`, with `maps/PLACE.osm.pbf` for some of its places. Nothing is fitted.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from benchmarks.addresses_fit import DISTANCES, median
from benchmarks.geometry import nodes_needed, ranges
from fibreplan.case import Measured
from fibreplan.pipeline.measuring import measure
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.validation.validate import validate


def measured(scratch: Path, streets: Path, **keys: Any) -> Measured:
    tables = {"addresses": "addresses.parquet", "streets": str(streets.resolve())}
    goals = [{"within_m": 400, "share": {2030: 0.5}}]
    written = {"inventory": "areas.csv", "tables": tables, "years": [2030], "goals": goals, **keys}
    (scratch / "place.yaml").write_text(yaml.safe_dump(written))
    scenario = load_scenario(scratch / "place.yaml")
    found = measure(scenario, validate(scenario, take_snapshot(scenario))).measured
    assert found is not None
    return found


def compared(scratch: Path, streets: Path, reference: pl.DataFrame, addresses: pl.DataFrame) -> pl.DataFrame:
    """One place's rows, beside the trench with the default technologies, and a design with the row's nodes."""
    areas = reference.select("area_id", technology=pl.lit("adsl")).unique(maintain_order=True)
    areas.write_csv(scratch / "areas.csv")
    addresses.join(areas, "area_id", "semi").write_parquet(scratch / "addresses.parquet")
    curves = {area["area_id"]: area for area in measured(scratch, streets).areas.iter_rows(named=True)}
    rows = []
    for (nodes,), some in reference.group_by("nodes", maintain_order=True):
        designs = measured(scratch, streets, technologies=["adsl", {"name": "new", "nodes": nodes}]).designs
        for row in some.join(designs.filter(technology="new"), "area_id", suffix="_ours").iter_rows(named=True):
            curve = curves[row["area_id"]]
            whole, cheapest = np.interp([1, 0.8], curve["passed"], curve["trench_m"])
            reach = np.interp(DISTANCES, row.pop("line_m"), row["within"])
            error = np.abs(reach - [row[f"share_within_{metres}m"] for metres in DISTANCES]).mean()
            rows.append(row | {"ftth": whole, "last_fifth": whole - cheapest, "within": reach[2], "reach": error})
    return pl.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    reference, addresses = pl.read_csv(folder / "streets.csv"), pl.read_parquet(folder / "addresses.parquet")
    with tempfile.TemporaryDirectory(prefix="fibreplan-benchmarks-") as scratch:
        rows = pl.concat(
            compared(Path(scratch), path, reference.filter(place=path.name.split(".")[0]), addresses)
            for path in sorted(folder.glob("maps/*.osm.pbf"))
        )
    print(f"{rows['area_id'].n_unique()} areas in {rows['place'].n_unique()} places")
    for name, some, error in (
        ("FttH trench, %", rows.filter(nodes=1), pl.col("ftth") / pl.col("ftth_trench_m") - 1),
        ("Node trench, %", rows.filter(pl.col("nodes") > 1), pl.col("trench_m_ours") / pl.col("trench_m") - 1),
        ("Reach, points", rows, pl.col("reach")),
    ):
        errors = some.select("place", error=100 * error.abs())
        by_place = errors.group_by("place").agg(median=pl.median("error"), mean=pl.mean("error")).sort("median")
        place, worst, _ = by_place.row(-1)
        figures = (
            f"median {median(errors['error'].to_numpy(), some):.1f}, mean {by_place['mean'].to_numpy().mean():.1f}"
        )
        print(f"{name:<15} {figures}; worst place {place}, {worst:.1f}")
    rows = rows.with_columns(
        cabinets=nodes_needed(pl.col("within")),
        cabinets_measured=nodes_needed(pl.col("share_within_400m")),
        last_fifth_m=pl.col("ftth_trench_m") - pl.col("ftth_trench_80_m"),
    )
    found = ranges(rows)  # the allowance for unseen places here stands for all that a survey would change
    print("A place's trench, dearest fifth and cabinets, the reference's over ours:", "; ".join(found))


if __name__ == "__main__":
    main()
