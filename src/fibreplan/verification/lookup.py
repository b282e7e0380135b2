"""The estimates of any area on any technology.

A plan asks for them many times over. So each table is laid out once with a row for every technology and area, in which
a state is found by its number. Joining on names each time would take most of the evaluator's time.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, PIECE, PIECES, PIECES_REACH, Case
from fibreplan.sharing import once_for_each
from fibreplan.verification.states import rank

# Beside each column of technologies, the one that numbers the piece of an unfinished build that the area is at.
_PIECE = {"technology": "piece", "to_technology": "piece", "before": "piece_before", "from_technology": "piece_before"}


def state_numbers(case: Case, rows: pl.DataFrame, technology: str = "technology") -> pl.Series:
    """Each row's number in the tables below. After the states come zeros, for an unknown one, and then the pieces."""
    area = rows["area"] if "area" in rows else rows["area_id"].cast(_area_ids(case), strict=False).to_physical()
    number = rank(case, technology) * case.inputs.inventory.height + area
    if _PIECE[technology] in rows:
        number = pl.coalesce(pl.col(_PIECE[technology]) + _states(case) + 1, number)
    return rows.select(number.fill_null(_states(case))).to_series()


@once_for_each
def served(case: Case) -> pl.DataFrame:
    """The premises that are on each of MEDIA."""
    return pl.concat([_laid_out(case, case.estimates.served, MEDIA), _pieces(case).select(MEDIA)])


@once_for_each
def reached(case: Case, within_m: float | None, min_mbps: float | None) -> pl.Series:
    """The premises within a distance, or at a speed."""
    is_measure = pl.col("within_m").eq_missing(within_m) & pl.col("min_mbps").eq_missing(min_mbps)
    reach = PIECES_REACH.to_frame() if case.estimates.pieces_reach is None else case.estimates.pieces_reach
    of_pieces = _pieces(case).join(reach.filter(is_measure), on=PIECE, how="left", maintain_order="left")
    of_states = _laid_out(case, case.estimates.reach.filter(is_measure), ["premises"]).to_series()
    return pl.concat([of_states, of_pieces["premises"].fill_null(0)])


@once_for_each
def opex(case: Case, period: int | None) -> pl.Series:
    """A year's OpEx in a period, or in all of them alike. Beside a given table, a piece has its old technology's."""
    of_states = _laid_out(case, case.estimates.opex.filter(pl.col("year").eq_missing(period)), ["opex"]).to_series()
    of_old = of_states.gather(state_numbers(case, _pieces(case), "from_technology"))
    return pl.concat([of_states, _pieces(case)["opex"].fill_null(of_old)])


def _pieces(case: Case) -> pl.DataFrame:
    return PIECES.to_frame() if case.estimates.pieces is None else case.estimates.pieces


def _laid_out(case: Case, table: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """What the table lacks is 0."""
    numbers, values = state_numbers(case, table).to_numpy(), np.zeros((len(columns), _states(case) + 1))
    for row, column in zip(values, columns, strict=True):
        row[numbers] = table[column].fill_null(0).to_numpy()
    values[:, -1] = 0.0
    return pl.DataFrame(dict(zip(columns, values, strict=True)))


def _states(case: Case) -> int:
    return len(case.scenario.technologies) * case.inputs.inventory.height


@once_for_each
def _area_ids(case: Case) -> pl.Enum:
    return pl.Enum(case.inputs.inventory["area_id"])
