"""A night with a ledger against the first night, in time, CPU time and peak memory.

    python -m benchmarks.second_night SCENARIO

The first night is approved. Half of its first period's moves are then built, and the others that lay fibre get some.
The inventory must be a Parquet file with fibreplan's own column names. It is copied, and each night is a
process of its own.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import yaml

import fibreplan
from benchmarks.command import SETTINGS


def night(scenario: Path, as_of: str) -> tuple[float, float, float]:
    """The seconds, CPU seconds and peak megabytes of a `--direct` run. A new inventory finds no cache."""
    command = [str(Path(sys.executable).with_name("fibreplan")), "run", str(scenario), "--direct", "--as-of", as_of]
    environment = os.environ | SETTINGS | {"FIBREPLAN_CACHE": str(scenario.parent / f"cache-{as_of}")}
    began = time.perf_counter()
    process = subprocess.Popen([*command, "--out", str(scenario.parent / "out")], env=environment, stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The night of {as_of} failed.")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def build_half(inventory: Path, moves: pl.DataFrame) -> None:
    due = moves.filter(pl.col("year") == pl.col("year").min())
    areas = pl.read_parquet(inventory)
    areas = areas.update(due.gather_every(2).select("area_id", technology="to_technology"), on="area_id")
    if "fibred_premises" in areas:
        begun = due.gather_every(2, offset=1).select("area_id", more=pl.col("premises_passed") // 3)
        areas = areas.join(begun, on="area_id", how="left", maintain_order="left")
        areas = areas.with_columns(pl.col("fibred_premises") + pl.col("more").fill_null(0)).drop("more")
    areas.write_parquet(inventory)


def main(given: Path) -> None:
    keys = yaml.safe_load(given.read_text())
    year = keys["years"][0]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(given.parent, Path(scratch, "copy"), ignore=shutil.ignore_patterns("out")))
        first = night(folder / given.name, f"{year}-01-01")
        fibreplan.approve(folder / "out")
        build_half(folder / keys["inventory"], fibreplan.open_run(folder / "out").table("migrations"))
        second = night(folder / given.name, f"{year}-08-01")
    for label, before, after in zip(("Seconds", "CPU seconds", "Peak megabytes"), first, second, strict=True):
        print(f"{label}: {before:,.1f} on the first night, {after:,.1f} on the second, or {after / before:.2f} times")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
