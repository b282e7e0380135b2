"""Builds as rows: what the area had before each, and what it has after. Planned and finished ones look the same.

The columns of a state are MEDIA and `reach_0`, `reach_1`, ... for the revenue tiers from the slowest. Those of the
state before end in `_before`. `area` is a place in the inventory, and `built` a calendar year. `rank_before` and `rank`
are the places of `from_technology` and `to_technology` in the scenario's list.
"""

from itertools import product

import polars as pl

from fibreplan.case import MEDIA, Case, Number, Text, Whole
from fibreplan.matching import look_up
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.handover import Rest, handover
from fibreplan.sharing import once_for_each
from fibreplan.verification.lookup import reached, served, state_numbers
from fibreplan.verification.pace import divided
from fibreplan.verification.states import WORKS, has_closed, rank


def reach_columns(case: Case) -> list[str]:
    return [f"reach_{number}" for number in range(len(case.scenario.tiers))]


def gained(column: str) -> pl.Expr:
    return pl.col(column) - pl.col(f"{column}_before")


def covered(when: str = "") -> pl.Expr:
    """The premises that have a line other than copper: after a build, or `_before` it."""
    return pl.sum_horizontal(f"{medium}{when}" for medium in MEDIA)


@once_for_each
def has_topology(case: Case, column: str, topology: str) -> pl.Expr:
    technologies = completed_technologies(case.scenario.technologies)
    return pl.col(column).is_in([each.name for each in technologies if each.topology == topology])


def todays_network(case: Case) -> pl.DataFrame:
    """Each area as if it had been built from nothing in the first year."""
    areas = _areas(case).with_columns(technology=case.inputs.inventory["technology"])
    areas = areas.with_columns(rank=rank(case, "technology"), rank_before=pl.lit(None, pl.Int16))
    lines = _lines(case, areas, "technology")
    return areas.rename({"technology": "to_technology"}).with_columns(
        *lines,
        **{f"{name}_before": 0.0 for name in lines.columns},
        from_technology=pl.lit(None, Text),
        built=pl.lit(case.scenario.years[0], Whole),
    )


def planned_builds(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """A plan's moves and pieces with their estimates, which are null if the move is not on offer."""
    scenario = case.scenario
    moves = states.filter(WORKS)
    before = _lines(case, moves, "before").select(pl.all().name.suffix("_before"))
    moves = moves.select(
        *("area_id", "area", "year", "toward", "finished_in", "piece", "piece_before", "rank", "rank_before"),
        built=pl.col("year").replace_strict(scenario.open_years, scenario.build_years, return_dtype=Whole),
        from_technology=pl.Series(scenario.technology_names).gather(moves["rank_before"]),
        to_technology="technology",
    ).hstack([*_lines(case, moves, "technology"), *before])
    estimates = case.estimates.migrations.drop("life_years", "rest_life_years").rename({"to_technology": "toward"})
    moves = look_up(moves, estimates, ["area_id", "from_technology", "toward"])
    if moves["piece"].count():
        whole = moves.select("area", "rank_before", technology="toward")
        passes = _lines(case, whole, "technology")["fibre"] - _lines(case, whole, "before")["fibre"]
        moves = divided(case, moves, passes)
    return _described(case, moves)


@once_for_each
def past_builds(case: Case) -> pl.DataFrame:
    """What the ledger has as built. `capex` is what was spent."""
    rows = case.inputs.past.sort("step", maintain_order=True)
    for column, tier in zip(reach_columns(case), case.scenario.tiers, strict=True):
        reach = case.inputs.past_reach.filter(pl.col("min_mbps") == tier.min_mbps).drop("min_mbps")
        rows = rows.join(reach, on=["area_id", "step"], how="left", maintain_order="left").with_columns(
            pl.col("before").fill_null(0).alias(f"{column}_before"), pl.col("premises").fill_null(0).alias(column)
        )
        rows = rows.drop("before", "premises")
    rows = rows.with_columns(rank=rank(case, "to_technology"), rank_before=rank(case, "from_technology"))
    rows = look_up(rows, _areas(case)[["area_id", "area"]]).drop_nulls("area")
    return _described(case, rows).sort("area", maintain_order=True)


@once_for_each
def _areas(case: Case) -> pl.DataFrame:
    competitor = case.scenario.competitor
    share = pl.col("competitor_share").fill_null(competitor.wins[-1]) if competitor else pl.lit(0.0)
    share = share * pl.col("competitor_year").is_not_null()
    return case.inputs.inventory.select(
        "area_id",
        "region",
        "premises",
        pl.col("take_up_factor").fill_null(1.0),
        area=pl.int_range(pl.len(), dtype=pl.UInt32),
        competitor_year=pl.col("competitor_year").fill_null(0) * bool(competitor),
        competitor_share=share.cast(Number),
    )


def _lines(case: Case, areas: pl.DataFrame, technology: str) -> pl.DataFrame:
    """The columns of a state, for each area on the technology in that column."""
    states, tiers = state_numbers(case, areas, technology), zip(reach_columns(case), case.scenario.tiers, strict=True)
    reach = [reached(case, None, tier.min_mbps).gather(states).alias(column) for column, tier in tiers]
    return served(case)[states].hstack(reach)


def _described(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """With the area's facts, the move's handover, and the premises that it serves."""
    pair = (builds["rank_before"].cast(Whole) * len(case.scenario.technologies) + builds["rank"]).alias("pair")
    handovers = _handovers(case).select(pl.all().gather(pair))
    builds = builds.hstack([*_areas(case).drop("area_id", "area")[builds["area"]], *handovers])
    passed = gained("fibre").clip(lower_bound=0)
    cabled = gained("cable").clip(lower_bound=0) * has_topology(case, "to_technology", "cable")
    given_rest = (pl.col("premises") - pl.col("fibre")) * (pl.col("rest") == Rest.BOUGHT.value)
    return builds.with_columns(
        premises_passed=passed,
        premises_wired=passed + cabled,
        premises_upgraded=passed + given_rest,
        closes=has_closed(case, "rank") & ~has_closed(case, "rank_before"),
    )


@once_for_each
def _handovers(case: Case) -> pl.DataFrame:
    """A row for each old and new technology. A piece of a build stays on its technology, and takes nothing away."""
    technologies, rows = completed_technologies(case.scenario.technologies), []
    for old, new in product(technologies, repeat=2):
        replaces_fibre, rest, serves_all = (False, Rest.KEPT, False) if old is new else handover(old, new, technologies)
        rows.append((replaces_fibre, rest.value, serves_all))
    return pl.DataFrame(rows, schema=["replaces_fibre", "rest", "serves_all"], orient="row")
