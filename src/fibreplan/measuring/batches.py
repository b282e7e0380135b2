"""What is to be measured: a spec and a key for each area, and batches of the areas that are new."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
import pyarrow as pa

from fibreplan.measuring.frames import STORED
from fibreplan.measuring.plane import Floats
from fibreplan.measuring.spec import AreaSpec, NodeRule
from fibreplan.scenario.technology import Technology

BATCH_POINTS = 200_000


@dataclass(frozen=True)
class NodeRules:
    """What is laid out in an area that starts on some technology."""

    today: NodeRule | None
    later: tuple[NodeRule, ...]

    @classmethod
    def of(cls, copper_today: Technology | None, later: Sequence[Technology]) -> Self:
        """Cable and wireless owe nothing to the streets, and are left to the formulas."""

        def rule(each: Technology) -> NodeRule:
            return NodeRule(each.name, not each.on_copper, each.nodes, each.design, each.ports)

        laid = tuple(rule(each) for each in later if each.on_copper or each.topology == "fibre")
        return cls(rule(copper_today) if copper_today else None, laid)


@dataclass(frozen=True)
class Batch:
    label: str
    keys: list[str]
    specs: list[AreaSpec]
    points: Floats  # as `measure_area` takes them, one area after another
    counts: list[int]


def measure_batch(batch: Batch) -> pl.DataFrame:
    """A STORED row for each area."""
    from fibreplan.measuring.area import measure_area  # SciPy's geometry is slow to import

    areas = zip(batch.keys, batch.specs, np.split(batch.points, np.cumsum(batch.counts)[:-1]), strict=True)
    rows = [{"key": key, **measure_area(spec, points)} for key, spec, points in areas]
    return pl.DataFrame(pa.Table.from_pylist(rows, STORED.to_frame().to_arrow().schema))


def specify_areas(
    inventory: pl.DataFrame, addresses: pl.DataFrame, node_rules: Mapping[str, NodeRules]
) -> tuple[pl.DataFrame, dict[str, AreaSpec]]:
    """The `area_id`, `points` and `key` of each area that can be measured, and the spec for each key.

    A key changes with whatever changes the measurement, and not with an area's id or the order of the rows.
    """
    content = pl.struct("latitude", "longitude", "premises", "fibred").hash()
    sums = (
        addresses.select("area_id", content=content).group_by("area_id").agg(pl.col("content").sum(), points=pl.len())
    )
    areas = inventory.filter(pl.col("premises") > 0).join(
        sums.cast({"area_id": pl.String}), "area_id", maintain_order="left"
    )
    start = pl.coalesce("sized_on", "technology").alias("start")

    @cache
    def laid_out(name: str, nodes: int | None) -> tuple[NodeRule | None, tuple[NodeRule, ...], str]:
        """Today's technology has the inventory's nodes, or else those of its design."""
        today, later = node_rules[name].today, node_rules[name].later
        today = NodeRule(today.name, nodes=nodes) if today and nodes is not None else today
        return today, later, f"{_code_version()} {today} {later}"

    keys, specs = [], {}
    for row in areas.select(start, "nodes", "premises", "site_latitude", "site_longitude", "content").iter_rows():
        today, later, text = laid_out(*row[:2])
        keys.append(hashlib.sha256(f"{text} {row[2:]}".encode()).hexdigest()[:32])
        specs[keys[-1]] = AreaSpec(row[2], None if None in row[3:5] else row[3:5], today, later)
    return areas.select("area_id", "points", key=pl.Series(keys, dtype=pl.String)), specs


@cache
def _code_version() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return " ".join([hashlib.sha256(sources).hexdigest(), *map(version, ("numpy", "scipy", "polars"))])


def batches(areas: pl.DataFrame, specs: dict[str, AreaSpec], addresses: pl.DataFrame) -> Iterator[Batch]:
    """Some of the areas that `specify_areas` gave, with their points."""
    areas = areas.with_row_index("turn").with_columns(
        batch=(pl.col("points").cum_sum() - pl.col("points")) // BATCH_POINTS
    )
    turns = areas.select(pl.col("area_id").cast(addresses.schema["area_id"]), "turn")
    rows = addresses.select("area_id").with_row_index().join(turns, "area_id").sort("turn")["index"]
    done = 0
    for some in areas.partition_by("batch"):
        keys, counts = some["key"].to_list(), some["points"].to_list()
        points = addresses.select("latitude", "longitude", "premises", "fibred")[rows.slice(done, sum(counts))]
        done += points.height
        label = f"areas {some['turn'][0] + 1:,} to {some['turn'][-1] + 1:,}"
        points = points.with_columns(fibred=pl.col("premises") * pl.col("fibred"))
        yield Batch(label, keys, [specs[key] for key in keys], points.to_numpy(), counts)
