"""Each area's first move across the cases of a sweep, and whether it is safe to order."""

from collections.abc import Sequence

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.results.business import short_valuation_warning
from fibreplan.results.studies import FIRST_MOVES, listed_cases
from fibreplan.studies.regret import orders_in
from fibreplan.studies.trial import Trial


def why_nothing_is_safe(case: Case, trials: Sequence[Trial], cases: pl.DataFrame) -> str | None:
    """Why agreement among these plans would prove nothing, if it would not."""
    if sum(done.plan is not None for done in trials) < 2:
        return "Fewer than two cases have a plan, which is too few to tell."
    # A case that failed or ran out of time may have a plan that disagrees. One that is impossible has none.
    if not all(done.plan or done.status == InfeasibleError.status for done in trials):
        return "Some cases were left undecided. One of them may have a plan that disagrees."
    if broken := cases.filter(regret_status="breaks_limits")["label"].to_list():
        return (
            f"The orders break the limits of {listed_cases(broken)}. "
            "Such a case has no plan to agree with, and the orders could not be carried out in it."
        )
    return short_valuation_warning(case)


def first_moves(case: Case, trials: Sequence[Trial], year: int, *, can_be_safe: bool) -> pl.DataFrame:
    """The first moves, from `year` on, of the first case with a plan, and how many of the others make the same."""
    areas = case.inputs.inventory.select("area_id", "name", "region", "premises")
    plans = [_first(areas, done.score.migrations.filter(pl.col("year") >= year)) for done in trials if done.score]
    if not plans:
        return FIRST_MOVES.to_frame()
    leading, orders = plans[0], orders_in(year, next(done for done in trials if done.score))
    same = [
        plan["year"].eq_missing(leading["year"]) & plan["technology"].eq_missing(leading["technology"])
        for plan in plans
    ]
    agreeing = pl.DataFrame({str(number): flags for number, flags in enumerate(same)}).sum_horizontal()
    return (
        leading.with_columns(agreement=agreeing / len(plans), holds=agreeing == len(plans))
        .with_columns(to_order=pl.col("area_id").is_in(orders["area_id"].implode()))
        .with_columns(safe_to_order=pl.col("holds") & pl.col("to_order") & can_be_safe)
        .select(FIRST_MOVES.names())
    )


def _first(areas: pl.DataFrame, migrations: pl.DataFrame) -> pl.DataFrame:
    first = migrations.sort("year", maintain_order=True).unique("area_id", keep="first")
    moves = first.select("area_id", "year", "capex", technology="to_technology")
    return areas.join(moves, "area_id", "left", maintain_order="left")
