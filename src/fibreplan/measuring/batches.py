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
    counts: list[int]  # [area], of points


def measure_batch(batch: Batch) -> pl.DataFrame:
    """A STORED row for each area."""
    from fibreplan.measuring.area import measure_area  # SciPy's geometry is slow to import

    points_by_area = np.split(batch.points, np.cumsum(batch.counts)[:-1])
    areas = zip(batch.keys, batch.specs, points_by_area, strict=True)
    rows = [{"key": key, **measure_area(spec, points)} for key, spec, points in areas]
    return pl.DataFrame(pa.Table.from_pylist(rows, STORED.to_frame().to_arrow().schema))


def specify_areas(
    inventory: pl.DataFrame, addresses: pl.DataFrame, node_rules: Mapping[str, NodeRules]
) -> tuple[pl.DataFrame, dict[str, AreaSpec]]:
    """The `area_id`, `points` and `key` of each area that can be measured, and the spec for each key.

    A key changes with whatever changes the measurement, and not with an area's id or the order of the rows.
    """
    content = pl.struct("latitude", "longitude", "premises", "fibred").hash()
    hashes = addresses.select("area_id", content=content)
    sums = hashes.group_by("area_id").agg(pl.col("content").sum(), points=pl.len())  # a sum ignores the order
    sums = sums.cast({"area_id": pl.String})
    areas = inventory.filter(pl.col("premises") > 0).join(sums, "area_id", maintain_order="left")
    start = pl.coalesce("sized_on", "technology").alias("start")

    @cache
    def rules_for(name: str, nodes: int | None) -> tuple[NodeRule | None, tuple[NodeRule, ...], str]:
        """Today's technology has the inventory's nodes, or else those of its design."""
        today, later = node_rules[name].today, node_rules[name].later
        today = NodeRule(today.name, nodes=nodes) if today and nodes is not None else today
        return today, later, f"{_code_version()} {today} {later}"

    keys, specs = [], {}
    rows = areas.select(start, "nodes", "premises", "site_latitude", "site_longitude", "content").iter_rows()
    for technology, nodes, premises, latitude, longitude, points_hash in rows:
        today, later, rules_text = rules_for(technology, nodes)
        area_facts = (premises, latitude, longitude, points_hash)
        key = hashlib.sha256(f"{rules_text} {area_facts}".encode()).hexdigest()[:32]
        site = None if latitude is None or longitude is None else (latitude, longitude)
        keys.append(key)
        specs[key] = AreaSpec(premises, site, today, later)
    return areas.select("area_id", "points", key=pl.Series(keys, dtype=pl.String)), specs


@cache
def _code_version() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return " ".join([hashlib.sha256(sources).hexdigest(), *map(version, ("numpy", "scipy", "polars"))])


def batches(areas: pl.DataFrame, specs: dict[str, AreaSpec], addresses: pl.DataFrame) -> Iterator[Batch]:
    """Some of the areas that `specify_areas` gave, with their points."""
    points_before = pl.col("points").cum_sum() - pl.col("points")
    areas = areas.with_row_index("position").with_columns(batch=points_before // BATCH_POINTS)
    positions = areas.select(pl.col("area_id").cast(addresses.schema["area_id"]), "position")
    # The addresses' row numbers, area after area, so that each batch is one slice of them.
    rows = addresses.select("area_id").with_row_index().join(positions, "area_id").sort("position")["index"]
    done = 0
    for some in areas.partition_by("batch"):
        keys, counts = some["key"].to_list(), some["points"].to_list()
        points = addresses.select("latitude", "longitude", "premises", "fibred")[rows.slice(done, sum(counts))]
        done += points.height
        label = f"areas {some['position'][0] + 1:,} to {some['position'][-1] + 1:,}"
        points = points.with_columns(fibred=pl.col("premises") * pl.col("fibred"))
        yield Batch(label, keys, [specs[key] for key in keys], points.to_numpy(), counts)
