"""What is to be measured: a spec and a key for each area, and batches of the areas that are new."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
import pyarrow as pa

from fibreplan.measuring.frames import STORED
from fibreplan.measuring.plane import Floats, Ints
from fibreplan.measuring.spec import AreaSpec, NodeRule
from fibreplan.measuring.street_map import Lines, lines_around
from fibreplan.scenario.technology import Technology

BATCH_POINTS = 200_000
BATCH_POINTS_ON_STREETS = 50_000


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
    streets: pl.DataFrame | None = None  # the lines around any of the areas
    around: list[Ints] | None = None  # [area], its rows of `streets`


def measure_batch(batch: Batch) -> pl.DataFrame:
    """A STORED row for each area."""
    from fibreplan.measuring.area import measure_area  # SciPy's geometry is slow to import

    points_by_area = np.split(batch.points, np.cumsum(batch.counts)[:-1])
    lines_by_area: Iterable[Lines | None] = [None] * len(batch.keys)
    if batch.streets is not None and batch.around is not None:
        lines = Lines.of(batch.streets)
        lines_by_area = (lines.some(numbers) if len(numbers) else None for numbers in batch.around)
    areas = zip(batch.keys, batch.specs, points_by_area, lines_by_area, strict=True)
    rows = [{"key": key, **measure_area(spec, points, lines)} for key, spec, points, lines in areas]
    return pl.DataFrame(pa.Table.from_pylist(rows, STORED.to_frame().to_arrow().schema))


def specify_areas(
    inventory: pl.DataFrame,
    addresses: pl.DataFrame,
    node_rules: Mapping[str, NodeRules],
    streets: pl.DataFrame | None,
    margin_m: float,
) -> tuple[pl.DataFrame, dict[str, AreaSpec]]:
    """The `area_id`, `points` and `key` of each area that can be measured, the `lines` near it, and each key's spec.

    A key changes with whatever changes the measurement, and not with an area's id or the order of the rows.
    """
    content = pl.struct("latitude", "longitude", "premises", "fibred").hash()
    hashes = addresses.select("area_id", content=content)
    sums = hashes.group_by("area_id").agg(pl.col("content").sum(), points=pl.len())  # a sum ignores the order
    sums = sums.cast({"area_id": pl.String})
    areas = inventory.filter(pl.col("premises") > 0).join(sums, "area_id", maintain_order="left")
    if streets is None:
        areas = areas.with_columns(lines=None, streets=None)
    else:
        areas = areas.hstack(lines_around(streets, _boxes(areas, addresses), margin_m))
    start = pl.coalesce("sized_on", "technology").alias("start")

    @cache
    def rules_for(name: str, nodes: int | None) -> tuple[NodeRule | None, tuple[NodeRule, ...], str]:
        """Today's technology has the inventory's nodes, or else those of its design."""
        today, later = node_rules[name].today, node_rules[name].later
        today = NodeRule(today.name, nodes=nodes) if today and nodes is not None else today
        return today, later, f"{_code_version()} {today} {later}"

    keys, specs = [], {}
    rows = areas.select(start, "nodes", "premises", "site_latitude", "site_longitude", "content", "streets")
    for technology, nodes, premises, latitude, longitude, points_hash, streets_hash in rows.iter_rows():
        today, later, rules_text = rules_for(technology, nodes)
        area_facts = (premises, latitude, longitude, points_hash, streets_hash, margin_m)
        key = hashlib.sha256(f"{rules_text} {area_facts}".encode()).hexdigest()[:32]
        site = None if latitude is None or longitude is None else (latitude, longitude)
        keys.append(key)
        specs[key] = AreaSpec(premises, site, today, later, margin_m)
    return areas.select("area_id", "points", "lines", key=pl.Series(keys, dtype=pl.String)), specs


def _boxes(areas: pl.DataFrame, addresses: pl.DataFrame) -> pl.DataFrame:
    """Around each area's points and its site."""
    latitude, longitude = pl.col("latitude"), pl.col("longitude")
    boxes = addresses.group_by("area_id").agg(
        west=longitude.min(), south=latitude.min(), east=longitude.max(), north=latitude.max()
    )
    return areas.join(boxes.cast({"area_id": pl.String}), "area_id", maintain_order="left").select(
        pl.min_horizontal("west", "site_longitude"),
        pl.min_horizontal("south", "site_latitude"),
        pl.max_horizontal("east", "site_longitude"),
        pl.max_horizontal("north", "site_latitude"),
    )


@cache
def _code_version() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return " ".join([hashlib.sha256(sources).hexdigest(), *map(version, ("numpy", "scipy", "polars", "shapely"))])


def batches(
    areas: pl.DataFrame, specs: dict[str, AreaSpec], addresses: pl.DataFrame, streets: pl.DataFrame | None
) -> Iterator[Batch]:
    """Some of the areas that `specify_areas` gave, with their points and streets."""
    size = BATCH_POINTS if streets is None else BATCH_POINTS_ON_STREETS
    points_before = pl.col("points").cum_sum() - pl.col("points")
    areas = areas.with_row_index("position").with_columns(batch=points_before // size)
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
        yield Batch(label, keys, [specs[key] for key in keys], points.to_numpy(), counts, *_near(some, streets))


def _near(areas: pl.DataFrame, streets: pl.DataFrame | None) -> tuple[pl.DataFrame | None, list[Ints] | None]:
    """A line that is near several of the areas is sent once."""
    if streets is None:
        return None, None
    around = [each.to_numpy() for each in areas["lines"].fill_null([])]
    sent = np.unique(np.concatenate(around))
    return streets[sent], [sent.searchsorted(numbers).astype(np.int32) for numbers in around]
