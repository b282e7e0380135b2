"""Who is served by what, and what kind of work each move is.

A technology is a state of a whole area, and says little about its premises: an area on `adsl` may have fibre to every
home, and its move to a fibre technology may bring nothing but dishes. These tables say what the premises have and get.
"""

import polars as pl

from fibreplan.case import Case
from fibreplan.scenario.catalogue import completed_technologies

# A premises counts once: under the first of fibre, wireless, cable and copper that it can get.
MEDIA = ("fibre", "cable", "wireless", "copper")
KINDS = ("fibre", "cable", "cabinets", "wireless", "closure")
# Counts of premises are estimates, and less than this rounds to none.
HALF_A_PREMISES = 0.5


def served_by_year(case: Case, plan: pl.DataFrame, moves: pl.DataFrame | None = None) -> pl.DataFrame:
    """The table `served`: each area today, and in each period of `plan`, whose `moves` may be unfinished."""
    today = case.inputs.inventory.select("area_id", year=pl.lit(None, pl.Int64), technology="technology")
    rows = pl.concat([today, plan.select(today.columns)]).lazy()
    joined = rows.join(_media(case), on=["area_id", "technology"], how="left", maintain_order="left")
    served = joined.select("area_id", "year", *MEDIA).collect()
    if moves is None or moves["finishes"].all():
        return served
    pieces = moves.remove("finishes").with_columns(copper=_on_copper(case, "from_technology"))
    return served.update(pieces.select(served.columns), on=["area_id", "year"])


def _on_copper(case: Case, technology: str) -> pl.Expr:
    is_open = ~pl.col(technology).is_in(list(case.scenario.closed_technologies))
    return (pl.col("premises") - pl.sum_horizontal("fibre", "wireless", "cable")).clip(lower_bound=0) * is_open


def _media(case: Case) -> pl.LazyFrame:
    """The premises on each medium, for each area and technology. Where copper closes, none is left on it."""
    states = case.estimates.served.lazy().join(case.inputs.inventory.lazy().select("area_id", "premises"), on="area_id")
    return states.select("area_id", "technology", "fibre", "wireless", "cable", copper=_on_copper(case, "technology"))


def with_kinds(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """The moves with their `kind`: the first of `KINDS` that each brings to any premises."""
    served, rows = case.estimates.served.lazy(), moves.lazy()
    for end in ("from", "to"):
        named = {medium: f"{medium}_{end}" for medium in ("fibre", "wireless")}
        state = served.select("area_id", pl.col("technology").alias(f"{end}_technology"), *named).rename(named)
        rows = rows.join(state, on=["area_id", f"{end}_technology"], how="left", maintain_order="left")

    def gains(medium: str) -> pl.Expr:
        return pl.col(f"{medium}_to") - pl.col(f"{medium}_from") >= HALF_A_PREMISES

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
    return moves.with_columns(rows.select(kind=kind).collect())


def _named(case: Case, topology: str) -> list[str]:
    return [each.name for each in completed_technologies(case.scenario.technologies) if each.topology == topology]
