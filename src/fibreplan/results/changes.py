"""What differs between two runs: in inputs, areas and money."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES

MONEY = ("cost", "capex", "opex", "subsidy", "revenue", "npv")


@dataclass(frozen=True)
class Changes:
    """The `changes` table, and the manifest's `changes`."""

    areas: pl.DataFrame
    facts: dict[str, Any]


def compare_runs(previous: Run, run: Run) -> Changes:
    areas = _changed_areas(previous, run)
    before, now = previous.manifest, run.manifest
    facts = {
        "previous_run_id": previous.run_id,
        "inputs": _changed_keys(before["inputs"]["hashes"], now["inputs"]["hashes"]),
        "scenario": _changed_keys(without_paths(before["scenario"]), without_paths(now["scenario"])),
        "versions": _changed_keys(before["versions"], now["versions"]),
        **{f"areas_{change}": (areas["change"] == change).sum() for change in ("added", "removed", "replanned")},
        "areas_edited": _edited_areas(previous, run),
        "previous": _figures(before),
        "difference": {name: value - _figures(before)[name] for name, value in _figures(now).items()},
    }
    reasons = _material(facts, now["scenario"]["publish"]["material_change"])
    return Changes(areas, facts | {"material": bool(reasons), "reasons": reasons})


def _figures(manifest: dict[str, Any]) -> dict[str, Any]:
    totals = manifest["totals"]
    return {
        "areas": manifest["areas"],
        "premises": manifest["premises"],
        **{name: totals[name] for name in (*MONEY, "shortfall", "premises_upgraded")},
        "goals_missed": totals["goals"] - totals["goals_met"],
    }


def _material(facts: dict[str, Any], share: float) -> list[str]:
    """Why someone should look at the new plan, if anyone should."""
    previous, difference = facts["previous"], facts["difference"]
    reasons = []
    changed = facts["areas_added"] + facts["areas_removed"] + facts["areas_replanned"]
    if changed > share * previous["areas"]:
        reasons.append(f"more than {share * 100:g}% of the areas changed")
    for name, label in (("cost", "the cost"), ("capex", "CapEx")):
        if abs(difference[name]) > max(share, 1e-9) * abs(previous[name]):
            reasons.append(f"{label} {'rose' if difference[name] > 0 else 'fell'} by more than {share * 100:g}%")
    if difference["goals_missed"] > 0:
        reasons.append("more goals are missed")
    return reasons


def _changed_keys(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    return [key for key in before | now if before.get(key) != now.get(key)]


def without_paths(value: Any) -> Any:
    """A file counts as changed when its content does, which the hashes tell, and not when it moves."""
    if not isinstance(value, dict):
        return value
    return {key: without_paths(item) for key, item in value.items() if key not in ("path", "plan", "suite")}


def _edited_areas(previous: Run, run: Run) -> int:
    """How many areas of both runs have other premises, another region or another technology today."""
    both = run.table("areas").join(previous.table("areas"), on="area_id")
    edited = (pl.col(name).ne_missing(pl.col(f"{name}_right")) for name in ("premises", "region", "technology"))
    return both.filter(pl.any_horizontal(edited)).height


def _changed_areas(previous: Run, run: Run) -> pl.DataFrame:
    before, now = previous.table("areas").select("area_id"), run.table("areas").select("area_id")
    changed = pl.concat(
        [
            now.join(before, on="area_id", how="anti", maintain_order="left").with_columns(change=pl.lit("added")),
            before.join(now, on="area_id", how="anti", maintain_order="left").with_columns(change=pl.lit("removed")),
            _replanned(previous, run).with_columns(change=pl.lit("replanned")),
        ]
    )
    for column, source in (("previous_path", previous), ("path", run)):
        paths = _paths(source, changed).rename({"path": column})
        changed = changed.join(paths, on="area_id", how="left", maintain_order="left")
    return TABLES["changes"].conform(changed)


def _replanned(previous: Run, run: Run) -> pl.DataFrame:
    """The areas that in some year of this run are not on what the previous plan had them on by then."""
    expected = []
    for year in run.manifest["scenario"]["years"]:
        earlier = [other for other in previous.manifest["scenario"]["years"] if other <= year]
        state = previous.plan.filter(year=max(earlier)) if earlier else previous.table("areas")
        expected.append(state.select("area_id", year=pl.lit(year, pl.Int64), expected="technology"))
    both = run.plan.join(pl.concat(expected), on=["area_id", "year"], maintain_order="left")
    return both.filter(pl.col("technology") != pl.col("expected")).select("area_id").unique(maintain_order=True)


def _paths(run: Run, areas: pl.DataFrame) -> pl.DataFrame:
    """These areas' paths, written like `adsl > vplus 2027 > ftth 2033`."""
    moves = (
        run.table("migrations")
        .join(areas, on="area_id", how="semi")
        .sort("year")
        .with_columns(move=pl.format("{} {}", "to_technology", "year"))
        .group_by("area_id")
        .agg(pl.col("move").str.join(" > "))
    )
    return (
        run.table("areas")
        .join(areas, on="area_id", how="semi")
        .join(moves, on="area_id", how="left")
        .select("area_id", path=pl.concat_str("technology", "move", separator=" > ", ignore_nulls=True))
    )
