"""What is said of bad points, and of an inventory that disagrees with its addresses."""

import numpy as np
import polars as pl
import pytest
import shapely
from pytest import approx
from support.addresses import case_of, degrees, design, grid, points, site_at, street, warnings_of

from fibreplan.errors import InputError

FIBRE = {"technologies": ["adsl", "ftth"]}
VILLAGE = points(grid(10, 60))
TRENCH_M = approx(99 * 60, rel=0.002)


def with_point(latitude, longitude, area_id="A"):
    row = pl.DataFrame([(latitude, longitude, area_id)], VILLAGE.schema, orient="row")
    return pl.concat([VILLAGE, row])


def outline(west, south, east, north):
    latitude, longitude = degrees([west, east, east, west], [south, south, north, north])
    return shapely.Polygon(np.column_stack([longitude, latitude])).wkt


def test_sound_points_have_no_findings(tmp_path):
    assert case_of(tmp_path, VILLAGE, **FIBRE).inputs.findings.is_empty()


@pytest.mark.parametrize(
    ("latitude", "longitude", "words"),
    [
        (5.001, 52.001, "swapped"),
        (0, 0, "at 0, 0"),
        (52.3, 5, "far from"),
        (None, 5, "no latitude"),
        (152, 5, "swapped"),
    ],
)
def test_a_bad_point_is_named_and_adds_no_trench(tmp_path, latitude, longitude, words):
    case = case_of(tmp_path, with_point(latitude, longitude), **FIBRE)
    (finding,) = case.inputs.findings.to_dicts()
    assert (finding["file"], finding["row"], finding["area_id"]) == ("addresses.csv", 102, "A")
    assert words in finding["message"]
    assert design(case, "ftth")["trench_m"] == TRENCH_M
    assert case.inputs.inventory.select("premises", "buildings").row(0) == (101, 100)


def test_a_point_that_could_be_a_farm_is_kept_and_named_with_its_trench(tmp_path):
    case = case_of(tmp_path, with_point(*degrees(0, 3540)), **FIBRE)
    (finding,) = case.inputs.findings.to_dicts()
    assert (finding["row"], finding["area_id"]) == (102, "A")
    assert "add 4.0 km to its 10.0 km" in finding["message"]


def test_a_distant_hamlet_is_no_stray(tmp_path):
    case = case_of(tmp_path, points(np.vstack([grid(10, 60), grid(3, 60, y=12_540)])), **FIBRE)
    assert design(case, "ftth")["trench_m"] > 12_000 + 99 * 60
    assert "They are kept" in warnings_of(case)


def test_repeated_points_are_named(tmp_path):
    case = case_of(tmp_path, pl.concat([VILLAGE, VILLAGE.head(1)]), **FIBRE)
    assert case.inputs.findings["row"].to_list() == [102]
    assert "repeats an earlier point" in warnings_of(case)
    assert design(case, "ftth")["trench_m"] == TRENCH_M
    twice = pl.concat([VILLAGE, VILLAGE.head(1).with_columns(area_id=pl.lit("B"))])
    assert "another area" in warnings_of(case_of(tmp_path, twice, [{"area_id": "A"}, {"area_id": "B"}], **FIBRE))


@pytest.mark.parametrize(
    ("addresses", "area", "words"),
    [
        (
            VILLAGE.rename({"latitude": "longitude", "longitude": "latitude"}),
            {"latitude": 52, "longitude": 5},
            "swapped",
        ),
        (VILLAGE.with_columns(pl.col("latitude", "longitude") * 9000), {}, "metres of a grid"),
        (VILLAGE.with_columns(latitude=pl.col("latitude") + 300 * (pl.int_range(pl.len()) == 0)), {}, "WGS 84"),
        (VILLAGE.drop("area_id"), {}, "fibreplan cut"),
        (VILLAGE.drop("area_id"), {"outline": outline(5000, 0, 6000, 1000)}, "no point in any outline"),
        (VILLAGE.with_columns(area_id=pl.lit("a")), {}, 'It has "A"'),
        (VILLAGE.clear(), {}, "no addresses"),
        (VILLAGE.with_columns(premises=-1), {}, "row 2, premises"),
        (VILLAGE.with_columns(latitude=0, longitude=0), {}, "no point that can be used"),
    ],
)
def test_a_file_of_no_use_is_refused(tmp_path, addresses, area, words):
    with pytest.raises(InputError, match=words):
        case_of(tmp_path, addresses, [{"area_id": "A", **area}], **FIBRE)


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("fibreplan.limits.ADDRESSES", 99)
    with pytest.raises(InputError, match="limit of 99"):
        case_of(tmp_path, VILLAGE, **FIBRE)


def test_points_belong_to_the_outline_that_they_lie_in(tmp_path):
    areas = [
        {"area_id": "west", "outline": outline(-50, -50, 210, 600)},
        {"area_id": "east", "outline": outline(210, -50, 600, 600)},
    ]
    extra = pl.DataFrame({"latitude": [52.1, 5.001], "longitude": [5.0, 52.001]})
    case = case_of(tmp_path, pl.concat([VILLAGE.drop("area_id"), extra]), areas, **FIBRE)
    assert case.inputs.inventory["premises"].to_list() == [40, 60]
    said = dict(case.inputs.findings.select("row", "message").rows())
    assert "no area's outline" in said[102] and "swapped" in said[103]


def test_a_point_well_outside_its_own_outline_is_left_out(tmp_path):
    areas = [{"area_id": "A", "outline": outline(-50, -50, 600, 600)}]
    case = case_of(tmp_path, with_point(*degrees(0, 3000)), areas, **FIBRE)
    assert "outside its outline" in warnings_of(case)
    assert design(case, "ftth")["trench_m"] == TRENCH_M


def test_the_inventorys_counts_win_and_the_points_give_the_shape(tmp_path):
    area = {"area_id": "A", "premises": 400, "mean_cable_length_m": 3000, "fibred_share": 0}
    case = case_of(tmp_path, VILLAGE.with_columns(fibred=pl.int_range(100) < 50), [area], **FIBRE)
    assert case.inputs.inventory.select("premises", "buildings", "fibred_premises").row(0) == (400, 100, 0)
    assert design(case, "ftth")["trench_m"] == TRENCH_M
    for words in ("is 400, but addresses.csv gives 100", "is 0, but addresses.csv gives 200", "mean line of 3,000 m"):
        assert words in warnings_of(case)


def test_areas_without_points_fall_back_on_the_formulas(tmp_path):
    others = [{"area_id": name, "premises": 500, "land_area_ha": 80} for name in ("none", "few")]
    addresses = pl.concat([VILLAGE, points(street(20, y=9000), "few"), points([(0, 7000)], "unknown")])
    case = case_of(tmp_path, addresses, [{"area_id": "A"}, *others], **FIBRE)
    plain = case_of(tmp_path, addresses, others, tables={}, **FIBRE)
    assert [design(case, "ftth", name)["basis"] for name in ("A", "none")] == ["addresses", "land area"]
    assert all(design(case, "ftth", name) == design(plain, "ftth", name) for name in ("none", "few"))
    assert "estimated from its size" in warnings_of(case) and "1 point of 1 unknown area" in warnings_of(case)


def test_an_area_with_neither_points_nor_figures_is_an_error_that_can_be_set_aside(tmp_path):
    areas = [{"area_id": "A"}, {"area_id": "B"}, {"area_id": "C", "premises": 5, "land_area_ha": 1}]
    with pytest.raises(InputError, match=r"row 3, premises: is missing, and addresses\.csv has no address"):
        case_of(tmp_path, VILLAGE, areas, **FIBRE)
    case = case_of(tmp_path, VILLAGE, areas, validation={"set_aside": 0.5}, **FIBRE)
    assert case.inputs.set_aside["area_id"].to_list() == ["B"]


def test_a_site_far_from_its_points_is_not_used(tmp_path):
    case = case_of(tmp_path, VILLAGE, [{"area_id": "A", **site_at(0, 60_000)}], **FIBRE)
    assert "the site is taken to be in their middle" in warnings_of(case)
    assert design(case, "ftth")["trench_m"] == TRENCH_M
    case = case_of(tmp_path, VILLAGE, [{"area_id": "A", **site_at(0, 3540)}], **FIBRE)
    assert "the site at" in warnings_of(case)


def test_points_that_stand_for_whole_villages_are_named(tmp_path):
    block = points([(0, 0)], premises=[300])
    assert "middles of postcodes" in warnings_of(case_of(tmp_path, block, [{"area_id": "A", "land_area_ha": 900}]))
    assert not warnings_of(case_of(tmp_path, block, [{"area_id": "A", "land_area_ha": 2}]))
