"""What differs between two runs: in inputs, areas and money."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl
from pydantic import ValidationError

from fibreplan.case import Case
from fibreplan.matching import look_up
from fibreplan.results.changes_by_year import by_year
from fibreplan.results.changes_in_fibre import fibre_change
from fibreplan.results.ledger.changes import beyond_plan, built_since
from fibreplan.results.manifest import BeyondPlan, Changes, FibreChange, MainFigures, Manifest
from fibreplan.results.run import Run, our_areas
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.edits import edits
from fibreplan.scenario.schema import Scenario


@dataclass(frozen=True)
class Difference:
    """The `changes` table, and the manifest's `changes`."""

    areas: pl.DataFrame
    facts: Changes


def compare_runs(previous: Run, run: Run, planned: Case | None = None) -> Difference:
    """`planned` is the case of a run that is not stored yet."""
    built = built_since(previous, run)
    areas = _changed_areas(previous, run, built)
    measure = previous.facts.scenario.objective
    before, now = _figures(previous.facts, measure), _figures(run.facts, measure)
    unexplained = beyond_plan(previous, run, built, planned)
    change, replanned = unexplained.objective or 0.0, areas.filter(change="replanned").height
    is_worse = (change < 0) == (measure == "npv")
    margin = _margin((run if is_worse else previous).facts, measure)
    fibre = fibre_change(previous, run)
    reasons = _material(areas.height, before, unexplained, fibre, run.facts.scenario.publish.material_change)
    if now.spent < before.spent * (1 - (share := run.facts.scenario.publish.material_change)) - 1e-6:
        reasons += (f"the money spent fell by more than {share * 100:g}%",)
    facts = Changes(
        previous_run_id=previous.run_id,
        inputs=_changed_keys(previous.facts.inputs.hashes, run.facts.inputs.hashes),
        scenario=_changed_keys(*comparable_scenarios(previous, run)),
        versions=_changed_keys(previous.facts.versions, run.facts.versions),
        areas_added=areas.filter(change="added").height,
        areas_removed=areas.filter(change="removed").height,
        areas_replanned=replanned,
        areas_edited=_edited_areas(previous, run, built),
        areas_built=built.height,
        previous=before,
        difference=MainFigures(**{name: value - getattr(before, name) for name, value in now}),
        beyond_plan=unexplained,
        material=bool(reasons),
        reasons=reasons,
        asked=_asked(previous, run),
        measure=measure,
        margin=margin,
        within_proofs=bool(replanned and margin and 0 < abs(change) <= margin),
        by_year=by_year(previous, run),
        fibre=fibre,
    )
    return Difference(areas, facts)


def _margin(worse: Manifest, measure: str) -> float | None:
    """How much a longer search could improve the worse plan. A smaller difference may have either sign."""
    if worse.scenario.objective != measure:
        return 0.0  # it was not searched for in this measure
    return None if worse.bound is None else abs(worse.objective - worse.bound)


def _asked(previous: Run, run: Run) -> tuple[str, ...]:
    # A table that comes is named below, without the defaults for reading it.
    lines = [line for line in edits(*comparable_scenarios(previous, run)) if not re.match(r"tables \w+ added", line)]
    was, now = previous.facts.scenario.as_of, run.facts.scenario.as_of
    if run.facts.what_if and was and now and now != was and now.isoformat() != run.facts.created[:10]:
        lines.append(f"as_of from {was} to {now}")
    before, after = previous.facts.inputs.hashes, run.facts.inputs.hashes
    for role in _changed_keys(before, after):
        if role != "previous_plan":  # `stability` reads another each night
            kind = "edited" if role in before and role in after else "added" if role in after else "removed"
            lines.append(f"the {role.replace('_', ' ')} file {kind}")
    return tuple(lines)


def _figures(manifest: Manifest, measure: str) -> MainFigures:
    totals = manifest.totals
    return MainFigures(
        areas=manifest.areas,
        premises=manifest.premises,
        objective=getattr(totals, measure),
        goals_missed=totals.goals - totals.goals_met,
        **totals.model_dump(include=set(MainFigures.model_fields)),
    )


def _material(
    areas_changed: int, previous: MainFigures, unexplained: BeyondPlan, fibre: FibreChange, share: float
) -> tuple[str, ...]:
    """Why someone should look at the new plan, if anyone should. Building to plan is no reason."""
    reasons = []
    if areas_changed > share * previous.areas:
        reasons.append(f"more than {share * 100:g}% of the areas changed")
    amounts = {"the cost": (previous.cost, unexplained.cost), "CapEx": (previous.capex, unexplained.capex)}
    for label, (before, change) in amounts.items():
        if abs(change) > max(share, 1e-9) * (abs(before) + previous.spent):
            less = ", with less fibre" * (change < 0 and fibre.premises_lost > fibre.premises_gained)
            reasons.append(f"{label} {'rose' if change > 0 else 'fell'} by more than {share * 100:g}%{less}")
    if unexplained.goals_missed > 0:
        reasons.append("more goals are missed")
    return tuple(reasons)


def _changed_keys(before: dict[str, Any], now: dict[str, Any]) -> tuple[str, ...]:
    return tuple(key for key in before | now if before.get(key) != now.get(key))


def comparable_scenarios(previous: Run, run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """The two scenarios, without what changes by itself: the day, and the keys that a later release has added."""
    before, now = (_without_paths(_with_todays_keys(each.facts.scenario.whole)) for each in (previous, run))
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
    names = ("premises", "region", "technology")
    before = previous.table("areas").update(built, on="area_id") if built.height else previous.table("areas")
    both = look_up(our_areas(run), before.select("area_id", pl.col(names).name.prefix("was_"), is_known=True))
    edited = (pl.col(name).ne_missing(pl.col(f"was_{name}")) for name in names)
    return int(both.select((pl.col("is_known") & pl.any_horizontal(edited)).sum()).item())


def _changed_areas(previous: Run, run: Run, built: pl.DataFrame) -> pl.DataFrame:
    before, now = previous.table("areas").select("area_id"), run.table("areas").select("area_id")
    kinds = {
        "added": _beyond(now, before),
        "removed": _beyond(before, now),
        "replanned": _replanned(previous, run, built),
    }
    changed = pl.concat(areas.with_columns(change=pl.lit(kind)) for kind, areas in kinds.items())
    if changed.is_empty():
        return TABLES["changes"].schema.to_frame()
    for column, source in (("previous_path", previous), ("path", run)):
        paths = _paths(source, changed).rename({"path": column})
        changed = changed.join(paths, on="area_id", how="left", maintain_order="left")
    known = pl.concat(each.table("areas").select("area_id", "name", "premises") for each in (run, previous))
    known = known.join(changed, on="area_id", how="semi", maintain_order="left").unique("area_id", keep="first")
    return TABLES["changes"].conform(look_up(changed, known))


def _beyond(areas: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return look_up(areas, others.with_columns(is_known=True)).filter(pl.col("is_known").is_null()).drop("is_known")


def _replanned(previous: Run, run: Run, built: pl.DataFrame) -> pl.DataFrame:
    """The areas that in some open period are not on what the previous plan had them on by then, or has been built."""
    plan, doubtful = run.plan.with_row_index("row"), []
    may_differ = (pl.col("technology") != pl.col("expected")) | pl.col("area_id").is_in(built["area_id"].implode())
    for year in run.facts.scenario.years:
        earlier = [other for other in previous.facts.scenario.years if other <= year]
        state = previous.plan.filter(year=max(earlier)) if earlier else previous.table("areas")
        doubtful.append(
            look_up(plan.filter(year=year), state.select("area_id", expected="technology")).filter(may_differ)
        )
    both = look_up(pl.concat(doubtful).drop_nulls("expected").sort("row"), built.rename({"technology": "built"}))
    names = run.facts.scenario.technology_names
    place = {name: pl.col(name).cast(pl.Enum(names), strict=False).to_physical() for name in ("built", "expected")}
    by_then = pl.when(place["built"] > place["expected"]).then("built").otherwise("expected")
    is_open = ~pl.col("year").is_in(run.table("actuals").filter("ended")["year"].implode())
    return both.filter(is_open, pl.col("technology") != by_then).select("area_id").unique(maintain_order=True)


def _paths(run: Run, areas: pl.DataFrame) -> pl.DataFrame:
    """These areas' paths, written like `adsl > vplus 2027 > ftth 2033`."""
    moves = (
        run.table("migrations")
        .select("area_id", "year", "to_technology", "finishes")
        .filter("finishes")
        .join(areas, on="area_id", how="semi")
        .sort("year")
        .with_columns(move=pl.format("{} {}", "to_technology", "year"))
        .group_by("area_id")
        .agg(pl.col("move").str.join(" > "))
    )
    return (
        our_areas(run)
        .join(areas, on="area_id", how="semi")
        .join(moves, on="area_id", how="left")
        .select("area_id", path=pl.concat_str("technology", "move", separator=" > ", ignore_nulls=True))
    )
