"""What a run says of the goals and crews that gave way for lack of time."""

from collections.abc import Iterator

import polars as pl

from fibreplan.case import Case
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
