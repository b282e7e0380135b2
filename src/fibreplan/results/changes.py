"""What differs between two runs: in inputs, areas and money."""

from dataclasses import dataclass
from typing import Any

import polars as pl
from pydantic import ValidationError

from fibreplan.case import Case
from fibreplan.results.ledger.changes import beyond_plan, built_since, spent
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.schema import Scenario

MONEY = ("cost", "capex", "opex", "subsidy", "revenue", "npv")


@dataclass(frozen=True)
class Changes:
    """The `changes` table, and the manifest's `changes`."""

    areas: pl.DataFrame
    facts: dict[str, Any]


def compare_runs(previous: Run, run: Run, planned: Case | None = None) -> Changes:
    """`planned` is the case of a run that is not stored yet."""
    built = built_since(previous, run)
    areas = _changed_areas(previous, run, built)
    before, now = previous.manifest, run.manifest
    facts = {
        "previous_run_id": previous.run_id,
        "inputs": _changed_keys(before["inputs"]["hashes"], now["inputs"]["hashes"]),
        "scenario": _changed_keys(*comparable_scenarios(previous, run)),
        "versions": _changed_keys(before["versions"], now["versions"]),
        **{f"areas_{change}": (areas["change"] == change).sum() for change in ("added", "removed", "replanned")},
        "areas_edited": _edited_areas(previous, run, built),
        "areas_built": built.height,
        "previous": _figures(before),
        "difference": {name: value - _figures(before)[name] for name, value in _figures(now).items()},
        "beyond_plan": beyond_plan(previous, run, built, planned),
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
        "spent": spent(manifest),
    }


def _material(facts: dict[str, Any], share: float) -> list[str]:
    """Why someone should look at the new plan, if anyone should. Building to plan is no reason."""
    previous, difference = facts["previous"], facts["beyond_plan"]
    reasons = []
    changed = facts["areas_added"] + facts["areas_removed"] + facts["areas_replanned"]
    if changed > share * previous["areas"]:
        reasons.append(f"more than {share * 100:g}% of the areas changed")
    for name, label in (("cost", "the cost"), ("capex", "CapEx")):
        if abs(difference[name]) > max(share, 1e-9) * (abs(previous[name]) + previous["spent"]):
            reasons.append(f"{label} {'rose' if difference[name] > 0 else 'fell'} by more than {share * 100:g}%")
    if difference["goals_missed"] > 0:
        reasons.append("more goals are missed")
    return reasons


def _changed_keys(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    return [key for key in before | now if before.get(key) != now.get(key)]


def comparable_scenarios(previous: Run, run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """The two scenarios, without what changes by itself: the day, and the keys that a later release has added."""
    before, now = (_without_paths(_with_todays_keys(each.manifest["scenario"])) for each in (previous, run))
    if before.get("as_of") and now.get("as_of"):
        before["as_of"] = now["as_of"]
    return before, now


def _with_todays_keys(scenario: dict[str, Any]) -> dict[str, Any]:
    if scenario.keys() >= Scenario.model_fields.keys():
        return scenario
    try:
        return Scenario.model_validate(scenario).model_dump(mode="json")
    except ValidationError:
        return scenario


def _without_paths(value: Any) -> Any:
    """A file counts as changed when its content does, which the hashes tell, and not when it moves."""
    if not isinstance(value, dict):
        return value
    return {key: _without_paths(item) for key, item in value.items() if key not in ("path", "plan", "suite")}


def _edited_areas(previous: Run, run: Run, built: pl.DataFrame) -> int:
    """How many areas of both runs have other premises, another region, or another technology that was not built."""
    both = run.table("areas").join(previous.table("areas").update(built, on="area_id"), on="area_id")
    edited = (pl.col(name).ne_missing(pl.col(f"{name}_right")) for name in ("premises", "region", "technology"))
    return both.filter(pl.any_horizontal(edited)).height


def _changed_areas(previous: Run, run: Run, built: pl.DataFrame) -> pl.DataFrame:
    before, now = previous.table("areas").select("area_id"), run.table("areas").select("area_id")
    changed = pl.concat(
        [
            now.join(before, on="area_id", how="anti", maintain_order="left").with_columns(change=pl.lit("added")),
            before.join(now, on="area_id", how="anti", maintain_order="left").with_columns(change=pl.lit("removed")),
            _replanned(previous, run, built).with_columns(change=pl.lit("replanned")),
        ]
    )
    for column, source in (("previous_path", previous), ("path", run)):
        paths = _paths(source, changed).rename({"path": column})
        changed = changed.join(paths, on="area_id", how="left", maintain_order="left")
    return TABLES["changes"].conform(changed)


def _replanned(previous: Run, run: Run, built: pl.DataFrame) -> pl.DataFrame:
    """The areas that in some open period are not on what the previous plan had them on by then, or has been built."""
    expected = []
    for year in run.manifest["scenario"]["years"]:
        earlier = [other for other in previous.manifest["scenario"]["years"] if other <= year]
        state = previous.plan.filter(year=max(earlier)) if earlier else previous.table("areas")
        expected.append(state.select("area_id", year=pl.lit(year, pl.Int64), expected="technology"))
    both = run.plan.join(pl.concat(expected), on=["area_id", "year"], maintain_order="left")
    both = both.join(built.rename({"technology": "built"}), on="area_id", how="left", maintain_order="left")
    names = [technology["name"] for technology in run.manifest["scenario"]["technologies"]]
    place = {name: pl.col(name).cast(pl.Enum(names), strict=False).to_physical() for name in ("built", "expected")}
    by_then = pl.when(place["built"] > place["expected"]).then("built").otherwise("expected")
    is_open = ~pl.col("year").is_in(run.table("actuals").filter("ended")["year"].implode())
    return both.filter(is_open, pl.col("technology") != by_then).select("area_id").unique(maintain_order=True)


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
