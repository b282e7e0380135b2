"""How reading grows with the rows, and what a second run saves: python -m benchmarks.reading [--addresses]

All inputs are synthetic. Times are CPU seconds, the least of three, and each ratio is measured in one run.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from fibreplan.reading.table import read_table
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File

FRANCE = 35_361
ADDRESSES = 8_000_000
MOST_GROWTH, MOST_SECOND_RUN = 12, 0.4


def communes(count: int) -> pl.DataFrame:
    """As many columns to search for totals in as a regulator's file has."""
    chance = np.random.default_rng(1)
    district = np.sort(chance.integers(0, count // 300, count))
    return pl.DataFrame(
        {
            "area_id": [f"{code:04}{number % 1000:03}" for number, code in enumerate(district)],
            "name": [f"Saint-Exemple {number}" for number in chance.permutation(count)],
            "region": district // 8,
            "district": district,
            "union": chance.integers(0, count // 30, count),
            "premises": chance.lognormal(5.6, 1.4, count).astype(int),
            "shops": chance.poisson(20, count),
            "rural": chance.integers(0, 2, count),
            "technology": chance.choice(["adsl", "vdsl"], count),
            "land_area_ha": chance.lognormal(7, 0.8, count).round(1),
        }
    )


def with_subtotals(frame: pl.DataFrame) -> pl.DataFrame:
    sums = frame.group_by("district").agg(pl.col("premises", "land_area_ha").sum(), pl.col("technology").first())
    sums = sums.with_columns(area_id=pl.format("D{}", "district"))
    return pl.concat([sums, frame], how="diagonal").sort("district", maintain_order=True)


def addresses(count: int) -> pl.DataFrame:
    chance = np.random.default_rng(2)
    return pl.DataFrame(
        {
            "area_id": "A" + pl.Series(np.sort(chance.integers(0, 3_000, count))).cast(pl.String),
            "latitude": chance.uniform(51, 53, count).round(6),
            "longitude": chance.uniform(4, 7, count).round(6),
            "premises": chance.geometric(0.7, count),
            "fibred": chance.random(count) < 0.3,
        }
    )


def as_csv(frame: pl.DataFrame) -> bytes:
    return frame.write_csv().encode()


def as_parquet(frame: pl.DataFrame) -> bytes:
    frame.write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def seconds_to_read(role: str, data: bytes, rows: int, repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        table = read_table(role, (File("table", data),), Source(path="table"), ("adsl", "vdsl"))
        times.append(time.process_time() - start)
        if table.frame.height != rows or table.findings.frame().filter(severity="error").height:
            raise SystemExit(
                f"{table.frame.height:,} rows of {rows:,} were read: {table.findings.frame()['message'].to_list()}"
            )
    return min(times)


def growth() -> bool:
    forms: dict[str, Callable[[pl.DataFrame], bytes]] = {
        "CSV": as_csv,
        "CSV with subtotals": lambda frame: as_csv(with_subtotals(frame)),
        "Parquet": as_parquet,
    }
    frames, ratios = [communes(count) for count in (FRANCE, 10 * FRANCE)], []
    for name, write in forms.items():
        once, tenfold = (seconds_to_read("inventory", write(frame), frame.height) for frame in frames)
        ratios.append(tenfold / once)
        print(f"{name}: {once:.2f} s, and {tenfold:.2f} s for ten times the rows: {ratios[-1]:.1f} times as long")
    return max(ratios) <= MOST_GROWTH


def second_run() -> bool:
    """The demo with --direct, before and after its inventory has passed. The run before those warms the disk."""
    demo, times = Path(__file__).parent.parent / "configs" / "demo.yaml", []
    with tempfile.TemporaryDirectory() as folder:
        for number, cache in enumerate(("off", folder, folder)):
            start = sum(os.times()[2:4])
            arguments = ["run", str(demo), "--direct", "--out", f"{folder}/{number}"]
            command = [str(Path(sys.executable).with_name("fibreplan")), *arguments]
            subprocess.run(command, env=os.environ | {"FIBREPLAN_CACHE": cache}, check=True, capture_output=True)
            times.append(sum(os.times()[2:4]) - start)
    print(f"The demo: {times[1]:.1f} s, and {times[2]:.1f} s the second time: {times[2] / times[1]:.0%}")
    return times[2] <= MOST_SECOND_RUN * times[1]


def many_addresses() -> None:
    for name, write in (("Parquet", as_parquet), ("CSV", as_csv)):
        seconds = seconds_to_read("addresses", write(addresses(ADDRESSES)), ADDRESSES, 1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        print(f"{ADDRESSES:,} addresses from {name}: {seconds:.1f} s; at most {peak:.1f} GB so far, with making them")


if __name__ == "__main__":
    if "--addresses" in sys.argv:
        many_addresses()
    else:
        sys.exit(not all([growth(), second_run()]))
