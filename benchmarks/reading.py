"""How the time to read a synthetic inventory grows with its rows, the search for totals included."""

import io
import time
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from fibreplan.reading.table import read_table
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File

FRANCE = 35_361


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


def as_csv(frame: pl.DataFrame) -> bytes:
    return frame.write_csv().encode()


def as_parquet(frame: pl.DataFrame) -> bytes:
    frame.write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def seconds_to_read(data: bytes, rows: int) -> float:
    """CPU seconds, the least of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        table = read_table("inventory", (File("table", data),), Source(path="table"), ("adsl", "vdsl"))
        times.append(time.process_time() - start)
        if table.frame.height != rows or table.findings.frame().filter(severity="error").height:
            raise SystemExit(
                f"{table.frame.height:,} rows of {rows:,} were read: {table.findings.frame()['message'].to_list()}"
            )
    return min(times)


def growth() -> Iterator[tuple[str, float, float]]:
    """Each form, with its seconds for France's rows and for ten times as many."""
    forms: dict[str, Callable[[pl.DataFrame], bytes]] = {
        "CSV": as_csv,
        "CSV with subtotals": lambda frame: as_csv(with_subtotals(frame)),
        "Parquet": as_parquet,
    }
    frames = [communes(count) for count in (FRANCE, 10 * FRANCE)]
    for name, write in forms.items():
        once, tenfold = (seconds_to_read(write(frame), frame.height) for frame in frames)
        yield name, once, tenfold
