"""Whether the given tables cover every area, technology, goal and year that a plan could need."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import polars as pl

from fibreplan.estimation.network import may_move
from fibreplan.reading.findings import ROW
from fibreplan.reading.table import Table
from fibreplan.scenario.catalogue import completed_technologies, is_allowed
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import counted
from fibreplan.text.messages import listing, quoted
from fibreplan.validation.tables import rank

_STATE = pl.col("area").cast(pl.Int64) * 64 + pl.col("rank")  # one number for an area on a technology


def check_completeness(tables: dict[str, Table], scenario: Scenario, areas: pl.DataFrame) -> dict[str, Table]:
    """Report what is missing. What an area without premises lacks is filled in as zero."""
    if scenario.tables.migrations and "migrations" not in tables:
        return tables
    if tables.keys().isdisjoint(("migrations", "reach", "opex")):
        return tables
    areas = areas.select(
        "area_id", "premises", area=pl.int_range(pl.len(), dtype=pl.UInt32), start=rank("technology", scenario)
    )
    states = _possible_states(areas, tables.get("migrations"), scenario)
    tables = dict(tables)
    if "migrations" in tables:
        _warn_of_stuck_areas(tables["migrations"], areas, states, scenario)
    if "reach" in tables and tables["reach"].given & {"within_m", "min_mbps"}:
        for measure in scenario.measures:
            column = "within_m" if measure.within_m is not None else "min_mbps"
            key = {column: getattr(measure, column)}
            tables["reach"] = _complete(tables["reach"], states, key, "premises", scenario)
    if "opex" in tables:
        by_year = tables["opex"].frame["year"].is_not_null().any()
        for key in [{"year": year} for year in scenario.years] if by_year else [{}]:
            tables["opex"] = _complete(tables["opex"], states, key, "opex", scenario)
    return tables


def _possible_states(areas: pl.DataFrame, migrations: Table | None, scenario: Scenario) -> pl.DataFrame:
    """Each area with today's technology and with every one that a migration leads to."""
    today = areas.select("area", rank="start")
    allows = may_move if migrations is None else is_allowed
    pairs = combinations(enumerate(completed_technologies(scenario.technologies)), 2)
    allowed = pl.DataFrame(
        [(origin, target) for (origin, old), (target, new) in pairs if allows(old, new)],
        dict.fromkeys(("origin", "rank"), today["rank"].dtype),
        orient="row",
    )
    if migrations is None:
        moves = today.select("area").join(allowed.group_by("rank").agg(pl.col("origin").max()), how="cross")
    else:
        origin, target = rank("from_technology", scenario), rank("to_technology", scenario)
        moves = migrations.frame.select("area", rank=target, origin=origin).drop_nulls()
        if allowed.height < math.comb(len(scenario.technologies), 2):
            moves = moves.join(allowed, on=["origin", "rank"], how="semi")
    start, premises = (areas[column].gather(moves["area"]) for column in ("start", "premises"))
    ahead = moves.filter((moves["origin"] >= start) & (premises > 0)).drop("origin")
    return (
        pl.concat([today.drop_nulls(), ahead])
        .with_columns(state=_STATE)
        .unique("state")
        .sort("state")
        .join(areas, on="area", maintain_order="left")
    )


def _warn_of_stuck_areas(migrations: Table, areas: pl.DataFrame, states: pl.DataFrame, scenario: Scenario) -> None:
    movers = states.filter(pl.col("rank") > pl.col("start"))["area"]
    could_move = (pl.col("premises") > 0) & (pl.col("start") < len(scenario.technologies) - 1)
    stuck = areas.filter(could_move, ~pl.col("area").is_in(movers.implode()))["area_id"]
    if stuck.len():
        named = ", ".join(map(quoted, stuck.head(5))) + (", ..." if stuck.len() > 5 else "")
        message = f"offers no migration to {counted(stuck.len(), 'area')} ({named}), which will not be upgraded."
        migrations.findings.note("warning", message)


def _complete(table: Table, states: pl.DataFrame, key: Mapping[str, float], value: str, scenario: Scenario) -> Table:
    """Check that the table has a row with `key` for each of `states`."""
    names, wanted = scenario.technology_names, "".join(f" with {column} {x:g}" for column, x in key.items())
    rows = table.frame.select("area", "technology", *key).filter(True, **key)
    if rows.is_empty():
        present = [f"{x:g}" for column in key for x in table.frame[column].drop_nulls().unique().sort()]
        has = f" It has {listing(present)}." if present else ""
        table.findings.note("error", f"has no rows{wanted}, which the scenario needs.{has}")
        return table
    covered = rows.with_columns(rank=rank("technology", scenario)).select(_STATE).to_series()
    missing = states.filter(~pl.col("state").is_in(covered.implode()))
    if missing.is_empty():
        return table
    missing = missing.with_columns(technology=pl.Series(names).gather(missing["rank"]))
    # A row that is there but could not be read has its own error.
    unread = table.findings.row_errors().filter(pl.col(ROW).is_not_null())["area_id"]
    table.findings.errors(
        missing.filter(pl.col("premises") > 0, ~pl.col("area_id").is_in(unread.implode())),
        None,
        lambda area, technology: f"has no row for area {quoted(area)} on {technology}{wanted}.",
        "area_id",
        "technology",
    )
    zeros = missing.filter(pl.col("premises") == 0).select("area_id", "area", "technology")
    zeros = zeros.with_columns(
        pl.lit(x, table.frame[column].dtype).alias(column) for column, x in {**key, value: 0}.items()
    )
    return replace(table, frame=pl.concat([table.frame, zeros], how="diagonal"))
