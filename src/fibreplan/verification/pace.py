"""The evaluator's own reading of builds that take time. The model has another."""

import polars as pl

from fibreplan.case import MEDIA, Case, Number, Whole
from fibreplan.scenario.timing import first_service, most_passed, period_ends

SHARED = ("capex", "effort", "trench_m", "fibre_m")


def divided(case: Case, builds: pl.DataFrame, passes: pl.Series) -> pl.DataFrame:
    """Planned rows with their own part of their whole build's estimate, which `passes` so many premises."""
    pieces = case.estimates.pieces
    assert pieces is not None
    before, after = (pieces.select(pl.all().gather(builds[name])) for name in ("piece_before", "piece"))
    to_do, left = (before["left"] / passes).fill_null(1.0), (after["left"] / passes).fill_null(0.0)
    nodes = pl.col("nodes").cast(Number)
    return builds.with_columns(
        pl.col(SHARED) * (to_do - left),
        nodes=((nodes * to_do).round() - (nodes * left).round()).cast(Whole),
        equipment=pl.col("equipment")
        * (before["equipment_left"].fill_null(1.0) - after["equipment_left"].fill_null(0)),
        rest_equipment=pl.when(pl.col("piece").is_null()).then("rest_equipment"),
    )


def too_fast(case: Case, moves: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    """The rows that break the pace or the lead time. A build that starts too late has too much in its first period."""
    scenario, faults = case.scenario, []
    if scenario.has_ended:
        return []
    if scenario.pace:
        most = pl.col("year").replace_strict(scenario.open_years, most_passed(scenario))
        fault = f"more premises are passed than the pace of {scenario.pace.premises:,.0f} a year allows"
        faults.append((fault, moves.filter(pl.col("premises_passed") > most + 1e-6)))
    if service := first_service(scenario):
        end = pl.col("year").replace_strict(scenario.open_years, period_ends(scenario))
        early = moves.filter(pl.col("order_by").is_not_null(), end <= service.year)
        faults.append(
            (f"a build that is not ordered comes within the lead time of {scenario.lead_months} months", early)
        )
    return faults


def with_order_dates(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """Adds `order_by`: the last day to order a build that is neither ordered nor begun, under a lead time."""
    scenario = case.scenario
    if not scenario.lead_months:
        return moves.with_columns(order_by=pl.lit(None, pl.Date))
    job = ["area_id", "toward"]
    under_way = [case.inputs.past.select(job), moves.filter("ordered").select(job)]
    moves = moves.join(pl.concat(under_way).unique().with_columns(under_way=True), job, "left", maintain_order="left")
    new_lines = pl.any_horizontal(pl.col(name) > pl.col(f"{name}_before") + 1e-6 for name in MEDIA)
    is_a_build = new_lines | ((pl.col("build") > 0) & ~pl.col("closes"))
    end = pl.col("year").min().over(job).replace_strict(scenario.open_years, period_ends(scenario))
    last_day = pl.date(end, 1, 1).dt.offset_by(f"-{scenario.lead_months}mo").dt.offset_by("-1d")
    return moves.with_columns(order_by=pl.when(is_a_build, pl.col("under_way").is_null()).then(last_day))
