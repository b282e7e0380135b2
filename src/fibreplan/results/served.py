"""Who is served by what, and what kind of work each move is.

A technology is a state of a whole area, and says little about its premises: an area on `adsl` may have fibre to every
home, and its move to a fibre technology may bring nothing but dishes. These tables say what the premises have and get.
"""

import polars as pl

from fibreplan.case import Case
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.verification import lookup

# A premises counts once: under the first of fibre, wireless, cable and copper that it can get.
MEDIA = ("fibre", "cable", "wireless", "copper")
KINDS = ("fibre", "cable", "cabinets", "wireless", "closure")
# Counts of premises are estimates, and less than this rounds to none.
HALF_A_PREMISES = 0.5
_ROWS_AT_ONCE = 500_000  # so that the same working memory serves again


def served_by_year(case: Case, plan: pl.DataFrame, moves: pl.DataFrame | None = None) -> pl.DataFrame:
    """The table `served`: each area today, and in each period of `plan`, whose `moves` may be unfinished."""
    today = case.inputs.inventory.select("area_id", year=pl.lit(None, pl.Int64), technology="technology")
    stages = (rows.with_columns(area=lookup.places(case, rows["area_id"])) for rows in (today, plan))
    served = pl.concat(_served(case, some) for rows in stages for some in rows.iter_slices(_ROWS_AT_ONCE))
    if moves is None or moves["finishes"].all():
        return served
    pieces = moves.remove("finishes").with_columns(copper=_on_copper(case, "from_technology"))
    return served.update(pieces.select(served.columns), on=["area_id", "year"])


def _served(case: Case, rows: pl.DataFrame) -> pl.DataFrame:
    states, premises = lookup.state_numbers(case, rows), case.inputs.inventory["premises"]
    rows = rows.with_columns(*lookup.served(case)[states], premises.gather(rows["area"]))
    return rows.with_columns(copper=_on_copper(case, "technology")).select("area_id", "year", *MEDIA)


def _on_copper(case: Case, technology: str) -> pl.Expr:
    """Where copper closes, none is left on it."""
    is_open = ~pl.col(technology).is_in(list(case.scenario.closed_technologies))
    return (pl.col("premises") - pl.sum_horizontal("fibre", "wireless", "cable")).clip(lower_bound=0) * is_open


def with_kinds(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """The moves with their `kind`: the first of `KINDS` that each brings to any premises."""
    before, after = (
        lookup.served(case)[lookup.state_numbers(case, moves, end)] for end in ("from_technology", "to_technology")
    )

    def gains(medium: str) -> pl.Expr:
        return pl.lit(after[medium] - before[medium]) >= HALF_A_PREMISES

    old, new, closed = pl.col("from_technology"), pl.col("to_technology"), list(case.scenario.closed_technologies)
    is_kind = [
        ("fibre", gains("fibre")),
        ("cable", new.is_in(_named(case, "cable")) & ~old.is_in(_named(case, "cable"))),
        ("wireless", gains("wireless")),
        ("closure", new.is_in(closed) & ~old.is_in(closed) & (pl.col("nodes").fill_null(0) == 0)),
        # What is left renews the equipment of lines that keep their medium.
        *((medium, new.is_in(_named(case, medium))) for medium in ("fibre", "cable", "wireless")),
    ]
    kind = pl.coalesce(*(pl.when(test).then(pl.lit(name)) for name, test in is_kind), pl.lit("cabinets"))
    return moves.with_columns(kind=kind)


def _named(case: Case, topology: str) -> list[str]:
    return [each.name for each in completed_technologies(case.scenario.technologies) if each.topology == topology]
