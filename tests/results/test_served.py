"""Who is served by what, and the kinds of work, on areas that can be counted by hand."""

from pathlib import Path

import polars as pl
import pytest
from support.half_fibred import half_fibred_run

import fibreplan

STORED = Path(__file__).parents[1] / "api"


def test_premises_are_counted_by_what_they_can_get():
    served = {(area, year): tuple(media) for area, year, *media in half_fibred_run().table("served").rows()}
    # Fibre, cable, wireless and copper. Cable overlaps with fibre as far as it can.
    today = {
        "10053": (2000, 0, 0, 0),
        "10054": (0, 0, 0, 300),
        "11055": (2880, 0, 0, 120),
        "10056": (500, 200, 0, 300),
        "10057": (100, 0, 0, 300),
    }
    assert {area: served[area, None] for area in today} == today
    assert [served["10054", year] for year in (2027, 2028, 2029)] == [today["10054"], *[(285, 0, 15, 0)] * 2]
    assert served["11055", 2027] == (2880, 0, 120, 0)
    assert served["10056", 2029] == (1000, 0, 0, 0)
    assert served["10057", 2029] == today["10057"]
    assert len(served) == 5 * 4


def test_work_is_named_by_what_it_brings():
    moves = half_fibred_run().table("migrations").select("area_id", "year", "to_technology", "kind").rows()
    assert sorted(moves) == [
        ("10053", 2029, "fibre-only", "closure"),
        ("10054", 2028, "ftth-95", "fibre"),
        ("10056", 2027, "ftth", "fibre"),
        ("10056", 2029, "fibre-only", "closure"),
        ("10057", 2028, "vdsl", "cabinets"),
        ("11055", 2027, "ftth-95", "wireless"),
    ]


@pytest.mark.parametrize("folder", ["format-1", "format-1-ledger/out"])
def test_the_runs_of_earlier_releases_get_both(folder):
    run = fibreplan.open_run(STORED / folder)
    by_year = run.table("served").group_by("year").agg(everyone=pl.sum_horizontal(pl.exclude("area_id")).sum())
    assert by_year["everyone"].to_list() == pytest.approx([run.facts.premises] * by_year.height)
    kinds = dict(run.table("migrations").select("to_technology", "kind").rows())
    assert kinds == {name: "fibre" if name.startswith("ftth") else "cabinets" for name in kinds} != {}
