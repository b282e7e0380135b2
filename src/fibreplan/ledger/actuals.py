"""The columns of the table `actuals`."""

import polars as pl

from fibreplan.case import Number, Whole

ACTUALS: dict[str, tuple[pl.DataType, str]] = {
    "year": (Whole, "The first year of the period"),
    "ended": (pl.Boolean(), "Whether the period ended before `as_of`"),
    "planned": (Whole, "Moves in the plan as it stood when work on the period began"),
    "planned_capex": (Number, "Their CapEx in that plan"),
    "built": (Whole, "Moves built in the period"),
    "spent": (Number, "CapEx spent in it, with the pieces of unfinished builds"),
    "effort_spent": (Number, "Crew-days spent in it"),
    "late": (Whole, "Moves that were due in it, and are not built"),
    "to_do": (Whole, "Moves still to do in it, with the late ones that it takes over"),
    "ordered": (Whole, "Those of them that are open orders"),
    "capex_left": (Number, "CapEx still to spend in it"),
    "budget": (Number, "The period's own budget, or null"),
    "budget_left": (Number, "The budget and what is carried over, less what finished work took; negative if overspent"),
    "capacity_left": (Number, "The same for the limit on crew-days, or null"),
}
