"""The estimates of any area on any technology.

A plan asks for them many times over. So each table is laid out once with a row for every technology and area, in which
a state is found by its number. Joining on names each time would take most of the evaluator's time.
"""

from collections.abc import Sequence

import polars as pl

from fibreplan.case import MEDIA, PIECE, PIECES, PIECES_REACH, Case, Number
from fibreplan.matching import look_up, null_if_absent, positions
from fibreplan.sharing import once_for_each
from fibreplan.verification.states import rank

# Beside each column of technologies, the one that numbers the piece of an unfinished build that the area is at.
_PIECE = {"technology": "piece", "to_technology": "piece", "before": "piece_before", "from_technology": "piece_before"}
# And the one that has its place in the scenario's list, where that is worked out already.
_RANK = {"technology": "rank", "to_technology": "rank", "before": "rank_before", "from_technology": "rank_before"}


def state_numbers(case: Case, rows: pl.DataFrame, technology: str = "technology") -> pl.Series:
    """Each row's number in the tables below. After the states come zeros, for an unknown one, and then the pieces."""
    area = pl.col("area") if "area" in rows else places(case, rows["area_id"])
    place = pl.col(_RANK[technology]) if _RANK[technology] in rows else rank(case, technology)
    number = (place.cast(pl.UInt32) * case.inputs.inventory.height + area).cast(pl.UInt32)
    if _PIECE[technology] in rows and rows[_PIECE[technology]].count():
        number = pl.coalesce(pl.col(_PIECE[technology]) + _states(case) + 1, number)
    return rows.select(number.fill_null(_states(case))).to_series()


def places(case: Case, area_ids: pl.Series) -> pl.Series:
    """Where each area is in the inventory, or null. A plan has each several times running, and it is sought once."""
    lengths, ids = area_ids.rle().struct.unnest()
    return null_if_absent(positions(ids, case.inputs.inventory["area_id"]).repeat(lengths.to_numpy()))


@once_for_each
def served(case: Case) -> pl.DataFrame:
    """The premises that are on each of MEDIA."""
    return pl.concat([_laid_out(case, case.estimates.served, MEDIA), _pieces(case).select(MEDIA)]).rechunk()


@once_for_each
def reached(case: Case, within_m: float | None, min_mbps: float | None) -> pl.Series:
    """The premises within a distance, or at a speed."""
    is_measure = pl.col("within_m").eq_missing(within_m) & pl.col("min_mbps").eq_missing(min_mbps)
    reach = PIECES_REACH.to_frame() if case.estimates.pieces_reach is None else case.estimates.pieces_reach
    of_pieces = _pieces(case).join(reach.filter(is_measure), on=PIECE, how="left", maintain_order="left")
    of_states = _laid_out(case, case.estimates.reach, ["premises"], is_measure).to_series()
    return pl.concat([of_states, of_pieces["premises"].fill_null(0)]).rechunk()


@once_for_each
def opex(case: Case, period: int | None) -> pl.Series:
    """A year's OpEx in a period, or in all of them alike. Beside a given table, a piece has its old technology's."""
    of_states = _laid_out(case, case.estimates.opex, ["opex"], pl.col("year").eq_missing(period)).to_series()
    of_old = of_states.gather(state_numbers(case, _pieces(case), "from_technology"))
    return pl.concat([of_states, _pieces(case)["opex"].fill_null(of_old)]).rechunk()


def _pieces(case: Case) -> pl.DataFrame:
    return PIECES.to_frame() if case.estimates.pieces is None else case.estimates.pieces


def _laid_out(case: Case, table: pl.DataFrame, columns: Sequence[str], *conditions: pl.Expr) -> pl.DataFrame:
    """From the rows that meet the conditions. What they lack is 0."""
    areas, listed = case.inputs.inventory[["area_id"]], table[["area_id", *columns]]
    counts = table.select(pl.all_horizontal(pl.col("area_id").is_not_null(), *conditions)).to_series()
    blocks = [
        look_up(areas, listed.filter(counts & (table["technology"] == name))) for name in case.scenario.technology_names
    ]
    return pl.concat([*blocks, listed.clear(1)]).select(pl.col(columns).cast(Number).fill_null(0))


def _states(case: Case) -> int:
    return len(case.scenario.technologies) * case.inputs.inventory.height
