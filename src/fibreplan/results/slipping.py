"""What a run says of the goals, crews and builds for which there is too little time."""

from collections.abc import Iterator

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.pieces import fibre_passed
from fibreplan.ledger.findings import areas_in_words
from fibreplan.scenario.timing import most_passed
from fibreplan.text.messages import listing
from fibreplan.verification.goals import of, slipping

MOST_NAMED = 5


def slipping_warnings(case: Case, coverage: pl.DataFrame) -> Iterator[str]:
    """`coverage` is the evaluator's table."""
    goals = [
        f"{row['goal']}{of(row)} reaches {row['share']:.1%} in {row['year']}, against {row['goal_share']:.1%}"
        for row in slipping(case, coverage).iter_rows(named=True)
    ]
    if goals:
        yield (
            f"{'Goals are' if goals[1:] else 'A goal is'} slipping, because too little time is left after "
            f"{case.scenario.as_of}: {listing(goals, MOST_NAMED)}. The plan comes as near as it can."
        )
    crews = [
        f"{row['limit']:,.0f} against {row['was']:,.0f}{of(row)}"
        for row in case.inputs.eased.filter(pl.col("goal").is_null()).iter_rows(named=True)
    ]
    if crews:
        yield (
            f"Work that is ordered, begun or committed for {case.scenario.open_years[0]} needs more crew-days than its "
            f"remaining days have: {listing(crews, MOST_NAMED)}. It stays in the plan, but expect it to be late."
        )
    yield from _too_large(case)


def _too_large(case: Case) -> Iterator[str]:
    if case.scenario.pace is None or case.scenario.has_ended:
        return
    most, today = sum(most_passed(case.scenario)), case.inputs.inventory.select("area_id", from_technology="technology")
    moves = fibre_passed(case.estimates).filter(pl.col("passes") > most + 1e-6)
    if (areas := today.join(moves, on=today.columns, how="semi", maintain_order="left")).height:
        yield (
            f"The pace passes at most {most:,} premises in an area by the plan's end. That is too few to finish the "
            f"fibre in {areas_in_words(areas)}, so it is not planned, even if it has begun. Add a period to `years`, "
            "raise `pace`, or split the area."
        )
