"""A plan as the state of each area in each period, beside the state before it."""

from itertools import accumulate
from typing import Literal

import numpy as np
import polars as pl

from fibreplan.case import PIECE, Case, Number, Whole
from fibreplan.errors import VerificationError
from fibreplan.regions import region_in
from fibreplan.scenario.rules import AreaRule, Regions
from fibreplan.scenario.timing import most_passed
from fibreplan.sharing import once_for_each

NAMED = 5
MOVES = pl.col("rank") != pl.col("rank_before")
WORKS = MOVES | pl.col("piece").is_not_null()


class IncompletePlanError(VerificationError):
    """A plan does not have exactly one row for each area and year, so it has no score."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


def named(rows: pl.DataFrame) -> str:
    """Some rows' areas, in words."""
    ids = rows["area_id"].unique(maintain_order=True)
    listed = ", ".join(f'"{each}"' for each in ids.head(NAMED))
    return (
        f"area {listed}"
        if len(ids) == 1
        else f"areas {listed}" + (f" and {len(ids) - NAMED:,} more" if len(ids) > NAMED else "")
    )


@once_for_each
def rank(case: Case, column: str) -> pl.Expr:
    """A technology's place in the scenario's list, or null."""
    return pl.col(column).cast(pl.Enum(case.scenario.technology_names), strict=False).to_physical().cast(pl.Int16)


def carried(value: pl.Expr, direction: Literal["forward", "backward"]) -> pl.Expr:
    """Each null filled from the nearest row of its `area`, whose rows stand together. A window would be far slower."""
    filled_from = pl.when(value.is_not_null()).then("area").fill_null(strategy=direction)
    return pl.when(filled_from == pl.col("area")).then(value.fill_null(strategy=direction))


def shifted(value: pl.Expr, rows: int) -> pl.Expr:
    """The value so many rows before, or null where that row is of another `area`."""
    return pl.when(pl.col("area").shift(rows) == pl.col("area")).then(value.shift(rows))


def is_closed(case: Case, column: str) -> pl.Expr:
    return pl.col(column).is_in(list(case.scenario.closed_technologies))


def has_closed(case: Case, rank_column: str) -> pl.Expr:
    """The same for a column of ranks."""
    names = case.scenario.technology_names
    return pl.any_horizontal(False, *(pl.col(rank_column) == names.index(x) for x in case.scenario.closed_technologies))


def discount(case: Case, year: str = "year") -> pl.Expr:
    return (1 + case.scenario.discount_rate) ** (case.scenario.years[0] - pl.col(year)).cast(Number)


@once_for_each
def price_index(case: Case, kind: Literal["capex", "opex", "revenue"]) -> pl.Expr:
    """The prices of each row's `year` against those of the first year."""
    scenario = case.scenario
    rates = getattr(scenario.price_change, kind)
    indices = {scenario.years[0]: 1.0}
    for year in range(scenario.years[0] + 1, scenario.last_valued_year + 1):
        in_force = max((since for since in rates if since <= year), default=None)
        indices[year] = indices[year - 1] * (1 + rates.get(in_force, 0.0))
    return pl.col("year").replace_strict(indices, return_dtype=Number)


def chosen_by(case: Case, rule: AreaRule) -> pl.Expr:
    inside = within(rule.regions, region_in(case.scenario, case.inputs, rule.by))
    return (pl.col("area_id").is_in(list(rule.areas)) | inside).fill_null(False) | rule.everywhere


def within(regions: Regions, region: pl.Expr) -> pl.Expr:
    return region.is_not_null() if regions == "each" else region.is_in(list(regions))


def area_states(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """A row for each area and open period, in that order, with its `technology`.

    `area` is its place in the inventory. `rank`, `rank_before` and `rank_today` are the places in the scenario's list
    of the technologies that it has, had in the period before, and has today. `_with_pieces` has the other columns.
    """
    open_years, inventory = case.scenario.open_years, case.inputs.inventory
    if ended := [year for year in case.scenario.years if year not in open_years]:
        plan = plan.filter(~pl.col("year").is_in(ended))
    states = plan.select("area_id", pl.col("year").cast(Whole), "technology", rank=rank(case, "technology"))
    if not _is_in_order(case, states):
        states = _put_in_order(case, states)
    area = pl.Series("area", np.arange(inventory.height, dtype=np.uint32).repeat(len(open_years)))
    areas = inventory.select("premises", rank_today=rank(case, "technology"))
    states = states.hstack([area, *areas.rechunk()[area]])
    first = pl.col("year") == open_years[0]
    before = pl.when(first).then("rank_today").otherwise(pl.col("rank").shift())
    return _with_pieces(case, states.with_columns(rank_before=before))


def _is_in_order(case: Case, plan: pl.DataFrame) -> bool:
    """Whether a plan has a known technology for each area and open period, in that order, as a solver's does."""
    years, ids = case.scenario.open_years, case.inputs.inventory["area_id"]
    if plan.height != len(ids) * len(years) or plan["rank"].has_nulls():
        return False
    periods = (plan["area_id", "year"].gather_every(len(years), offset) for offset in range(len(years)))
    return all(
        rows["area_id"].equals(ids) and rows["year"].eq_missing(year).all()
        for rows, year in zip(periods, years, strict=True)
    )


def _put_in_order(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """Raises IncompletePlanError."""
    years, keys = pl.DataFrame({"year": case.scenario.open_years}, {"year": pl.Int64}), ["area_id", "year"]
    wanted = case.inputs.inventory.select("area_id").join(years, how="cross", maintain_order="left_right")
    states = wanted.join(plan, on=keys, how="left", maintain_order="left")
    if wanted.height == states.height == plan.height and not states["rank"].has_nulls():
        return states
    faults = {
        "has no known technology for": states.filter(pl.col("rank").is_null()),
        "has more than one row for": plan.filter(pl.struct(keys).is_duplicated()),
        "has rows that the scenario does not ask for, for": plan.join(wanted, on=keys, how="anti"),
    }
    raise IncompletePlanError(
        *(
            f"{year}: the plan {fault} {named(part)}. It needs one row for each area and year."
            for fault, rows in faults.items()
            for (year,), part in rows.group_by("year", maintain_order=True)
        )
    )


def with_region(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """What `chosen_by` needs beside the `area_id`."""
    return states.with_columns(case.inputs.inventory["region"].gather(states["area"]))


def _with_pieces(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """The states with the row of `estimates.pieces` at which each period ends and begins, if a build is unfinished.

    They are `piece` and `piece_before`. The area's next move is `toward` a technology, and is `finished_in` a period.
    Counting back from that period, each passes all that `pace` allows, until no premises remain.
    """
    pieces = case.estimates.pieces
    if case.scenario.pace is None or pieces is None:
        nothing = pl.lit(None, Whole)
        return states.with_columns(piece=nothing, piece_before=nothing, toward="technology", finished_in="year")
    so_far = pl.col("year").replace_strict(case.scenario.open_years, list(accumulate(most_passed(case.scenario))))
    ahead = {"toward": pl.col("technology"), "finished_in": pl.col("year"), "left": so_far}
    states = states.with_columns(**{name: carried(pl.when(MOVES).then(end), "backward") for name, end in ahead.items()})
    states = states.with_columns(left=pl.col("left") - so_far)
    numbered = pieces.select(
        "area_id", "left", rank_before=rank(case, PIECE[1]), toward=PIECE[2], piece=pl.int_range(pl.len())
    )
    states = states.join(numbered, on=numbered.columns[:-1], how="left", maintain_order="left")
    return states.with_columns(piece_before=shifted(pl.col("piece"), 1))
