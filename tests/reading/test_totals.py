"""A hierarchy in any order is never counted twice, and a flat table never loses a row."""

import os
import random

import polars as pl
import pytest
from support.input_files import parquet, table_of

# FIBREPLAN_FUZZ=50 searches fifty times as long.
EFFORT = int(os.environ.get("FIBREPLAN_FUZZ", "1"))
ORDERS = ["above", "below", "by level", "by size", "shuffled"]


def outcome(content, **source):
    """The premises that are read, and the errors and warnings."""
    table = table_of(content, **{"defaults": {"technology": "adsl"}} | source)
    found = table.findings.frame()
    errors, warnings = (found.filter(severity=kind)["message"].to_list() for kind in ("error", "warning"))
    return table.frame["premises"].to_list(), errors, warnings


def tree(chance, depth, order, ragged=False):
    """Rows of a country whose areas are split `depth` times, each with its true premises and land."""

    def split(code, level, parent):
        row = {"code": code, "level": level, "parent": parent, "leaf": True}
        if level == depth or (ragged and level and len(code) > 2 and chance.random() < 0.25):
            return [row | {"premises": int(chance.lognormvariate(6.3, 0.8)) + 20, "land": chance.randint(20, 900)}]
        count = chance.randint(3, 6) if level == 0 else chance.randint(1, 5)
        branches = [split(f"{code}{number:02}", level + 1, code) for number in range(1, count + 1)]
        rows = [each for branch in branches for each in branch]
        row |= {key: sum(each[key] for each in rows if each["leaf"]) for key in ("premises", "land")} | {"leaf": False}
        return [*rows, row] if order == "below" else [row, *rows]

    rows = split("", 0, None)
    if order == "shuffled":
        chance.shuffle(rows)
    elif order in ("by level", "by size"):
        rows.sort(key=lambda row: row["level"] if order == "by level" else -row["premises"])
    return rows


def published(chance, rows, clue, step):
    """The rows as an office writes them: rounded, and with one clue at most to the level of each."""
    opaque = dict(zip([row["code"] for row in rows], chance.sample(range(10_000, 99_999), len(rows)), strict=True))
    ids = {code: f"X{number}" for code, number in opaque.items()}
    if clue == "codes":
        ids = {code: f"9{code}" for code in opaque}
    elif clue == "letters":
        ids = {code: "LPGWB"[len(code) // 2] + str(number) for code, number in opaque.items()}
    columns = {
        "area_id": [ids[row["code"]] for row in rows],
        "premises": [step * round(x["premises"] / step) for x in rows],
    }
    if chance.random() < 0.5:
        columns["land_area_ha"] = [row["land"] for row in rows]
    if clue == "level":
        columns["level"] = [["country", "province", "town", "district", "ward"][row["level"]] for row in rows]
    elif clue == "parent":
        columns["within"] = [ids.get(row["parent"]) for row in rows]
    frame = pl.DataFrame(columns)
    return parquet(frame) if chance.random() < 0.2 else frame.write_csv()


def hierarchy(seed):
    chance = random.Random(seed)
    order, step = ORDERS[seed % len(ORDERS)], chance.choice([1, 1, 5])
    rows = tree(chance, chance.randint(2, 4), order)
    has_root = chance.random() < 0.5
    rows = [row for row in rows if has_root or row["level"]]
    clues = ["codes", "letters", "level", "parent", *[None] * (has_root or order in ("above", "below", "by level"))]
    return rows, published(chance, rows, chance.choice(clues), step), step


@pytest.mark.parametrize("seed", range(40 * EFFORT))
def test_a_hierarchy_in_any_order_is_never_counted_twice(seed):
    rows, content, step = hierarchy(seed)
    premises, errors, _ = outcome(content)
    if errors:
        assert "counted twice" in errors[0]
        assert "inventory.where" in errors[0]
    else:
        assert sorted(premises) == sorted(step * round(row["premises"] / step) for row in rows if row["leaf"])


@pytest.mark.parametrize("seed", range(10 * EFFORT))
def test_nor_is_one_whose_branches_differ_in_depth(seed):
    chance = random.Random(seed)
    order = ORDERS[seed % len(ORDERS)]
    rows = [row for row in tree(chance, 4, order, ragged=True) if row["level"]]
    clue = None if order in ("above", "below") else chance.choice(["codes", "parent"])
    premises, errors, _ = outcome(published(chance, rows, clue, 1))
    assert errors or sum(premises) == sum(row["premises"] for row in rows if row["leaf"])


@pytest.mark.parametrize(
    ("depth", "tops", "parts"), [(1, (4, 8), (2, 4)), (2, (3, 6), (2, 6)), (3, (3, 6), (1, 5)), (1, (13, 40), (15, 40))]
)
@pytest.mark.parametrize("seed", range(3 * EFFORT))
def test_nor_are_shuffled_totals_that_nothing_marks_but_their_land(seed, depth, tops, parts):
    chance, rows = random.Random(seed), []

    def place(level):
        below = [place(level - 1) for _ in range(chance.randint(*parts))] if level else []
        premises = sum(row[0] for row in below) or int(chance.lognormvariate(6.3, 0.8)) + 20
        rows.append((premises, round(sum(row[1] for row in below) or chance.uniform(20, 900), 1)))
        return rows[-1]

    for _ in range(chance.randint(*tops)):
        place(depth)
    chance.shuffle(rows)
    cells = [(f"X{number + 1000}", *row) for number, row in enumerate(rows)]
    assert "counted twice" in outcome(rows_of(*cells, header="area_id,premises,land_area_ha"))[1][0]


@pytest.mark.parametrize("count", [12, 40, 300])
@pytest.mark.parametrize(
    "pattern",
    [
        lambda i: (100 + i * 37 % 900, 20 + i * 13 % 80),
        lambda i: (i * 53 % 997 + 53, i * 7 % 90 + 7),
        lambda i: (i * i * 97 % 1009 + 40, round((i * i * 97 % 1009 + 40) * (0.05, 0.5, 2)[i % 3], 2)),
    ],
    ids=["cycles", "cycles in step", "three densities"],
)
def test_figures_that_follow_a_pattern_are_no_totals(pattern, count):
    cells = [(f"X{i + 1000}", *pattern(i)) for i in range(count)]
    random.Random(count).shuffle(cells)
    content = rows_of(*cells, header="area_id,premises,land_area_ha")
    assert outcome(content)[:2] == ([premises for _, premises, _ in cells], [])


def flat(seed):
    chance = random.Random(seed)
    count, step = chance.choice([3, 5, 8, 20, 60, 400, 2000]), chance.choice([1, 1, 5, 10, 100])
    size = chance.choice(
        [
            lambda: chance.lognormvariate(6, 1.5),
            lambda: chance.uniform(0, 3000),
            lambda: chance.choice([100, 200, 300, 55]),
            lambda: 30 * chance.paretovariate(1),
            lambda: chance.randint(0, 12),
        ]
    )
    premises = [step * round(size() / step) for _ in range(count)]
    premises = chance.choice([list, sorted, lambda values: sorted(values, reverse=True)])(premises)
    columns = {
        "closure": [chance.choice(["Total", "Partial", "None"]) for _ in premises],
        "area_id": [chance.choice(["", "A"]) + str(number + 1) for number in range(count)],
        "region": [f"R{chance.randrange(2 + count // 15)}" for _ in premises],
        "type": ["urban" if value > sum(premises) / count else "rural" for value in premises],
        "premises": premises,
        "land_area_ha": [chance.choice([value / 4 + 1, chance.randint(5, 900)]) for value in premises],
    }
    return premises, pl.DataFrame(columns, strict=False).drop(
        chance.sample(["closure", "type", "land_area_ha"], 1)
    ).write_csv()


@pytest.mark.parametrize("seed", sorted({*range(40 * EFFORT), 56, 194}))  # those two are long and sorted by size
def test_a_flat_table_never_loses_a_row(seed):
    premises, content = flat(seed)
    assert outcome(content)[:2] == (premises, [])


def rows_of(*pairs, header="area_id,premises"):
    return header + "\n" + "".join(",".join(map(str, pair)) + "\n" for pair in pairs)


PIVOT = [("East", 1907), ("E1", 733), ("E2", 1174), ("West", 2446), ("W1", 391), ("W2", 1468), ("W3", 587)]
WARDS = [(f"W{number}", 5 * (61 + number * number * 7 % 130)) for number in range(14)]


def test_the_subtotals_of_a_pivot_table_are_left_out():
    premises, errors, warnings = outcome(rows_of(*PIVOT, ("Grand Total", 4353)))
    assert (premises, errors) == ([733, 1174, 391, 1468, 587], [])
    assert not any("missing" in warning for warning in warnings)


def test_subtotals_with_a_name_at_two_levels():
    rows = [("A", 11), ("B", 23), ("Ost Total", 34), ("C", 47), ("West Total", 47), ("Nord Total", 81), ("D", 5)]
    assert outcome(rows_of(*rows, ("Sud Total", 5), ("Total", 86)))[:2] == ([11, 23, 47, 5], [])


def test_a_total_far_below_the_sum_of_the_rows_stops_the_run():
    _, (error,), _ = outcome(rows_of(("A", 700), ("North", 2000), ("B", 900), ("C", 1100), ("Total", 2700)))
    assert "counted twice" in error


@pytest.mark.parametrize("off", [-10, 0, 5])
@pytest.mark.parametrize("place", [0, 14])
def test_a_total_that_is_off_by_rounding(off, place):
    rows = [*WARDS[:place], ("Utopia", sum(value for _, value in WARDS) + off), *WARDS[place:]]
    assert outcome(rows_of(*rows))[:2] == ([value for _, value in WARDS], [])


def test_a_refusal_names_the_keys_that_settle_it():
    """Figures are withheld in the smallest areas, so the levels do not quite agree."""
    rows = tree(random.Random(3), 2, "shuffled")
    cells = [(f"X{at + 100}", row["level"], row["premises"] - 9 * row["leaf"]) for at, row in enumerate(rows)]
    content = rows_of(*cells, header="area_id,level,premises")
    assert 'inventory.where: {"level": "2"}' in outcome(content)[1][0]
    assert outcome(content, where={"level": 2}) == ([value for _, level, value in cells if level == 2], [], [])
    assert outcome(content, flat=True) == ([value for *_, value in cells], [], [])


def test_a_city_beside_its_own_districts_among_many_towns():
    chance = random.Random(1)
    towns = [(f"T{number:04}", int(chance.lognormvariate(6, 1.2)), chance.randint(200, 4000)) for number in range(3000)]
    districts = [(f"D{number:04}", chance.randint(9000, 90000), chance.randint(90, 800)) for number in range(20)]
    city = ("C0001", *(sum(row[at] for row in districts) for at in (1, 2)))
    content = rows_of(*towns[:900], city, *districts, *towns[900:], header="area_id,premises,land_area_ha")
    assert "is the sum of the rows below" in outcome(content)[1][0]


def test_total_in_a_column_that_is_not_read():
    rows = [("Total", "A", 40), ("Partial", "B", 75), ("Total", "C", 75), ("Total", "D", 900)]
    assert outcome(rows_of(*rows, header="closure,area_id,premises")) == ([40, 75, 75, 900], [], [])


@pytest.mark.parametrize(
    "rows",
    [
        [("North", 1500), ("K1", 300), ("K2", 1200), ("South", 1250), ("K3", 150), ("K4", 600), ("K5", 500)],
        [("Utopia", 2830), ("Ash", 310), ("Elm", 1275), ("Fir", 85), ("Oak", 640), ("Yew", 515)],
        list(zip("abcdefghi", [415, 1760, 530, 820, 3000, 610, 1240, 330, 295], strict=True)),
    ],
    ids=["round subtotals among codes", "a rounded total of few areas", "three levels by name"],
)
def test_a_small_hierarchy_is_refused(rows):
    assert "counted twice" in outcome(rows_of(*rows))[1][0]


@pytest.mark.parametrize("step", [1, -1])
def test_regions_and_then_their_towns(step):
    rows = list(zip("abcdefghi", [733, 2446, 1907, 412, 321, 978, 1468, 1320, 587], strict=True))
    assert "counted twice" in outcome(rows_of(*rows[::step]))[1][0]


def test_a_town_with_half_the_premises_but_little_of_the_land_is_an_area():
    wards = [(name, premises, 40 + premises % 97) for name, premises in WARDS]
    rows = [("W99", sum(premises for _, premises in WARDS) + 35, 120), *wards]
    assert outcome(rows_of(*rows, header="area_id,premises,land_area_ha"))[:2] == ([row[1] for row in rows], [])


def test_the_largest_rows_hold_half_of_the_premises_and_of_the_land():
    premises, land = [415, 1761, 530, 821, 610, 1240, 330, 295], [40, 310, 55, 120, 99, 130, 91, 35]
    content = rows_of(*zip("abcdefgh", premises, land, strict=True), header="area_id,premises,land_area_ha")
    assert outcome(content)[1][0].startswith("rows 3, 7 are as large as the smaller rows together")
    content = rows_of(*zip("abcdefgh", premises, land[::-1], strict=True), header="area_id,premises,land_area_ha")
    assert outcome(content) == (premises, [], [])


def test_regions_with_equal_premises_and_unequal_land_are_no_levels():
    rows = [("Mid", 1256, 230), ("Mid", 281, 41), ("Sud", 661, 160), ("Sud", 491, 164), ("Sud", 385, 125)]
    rows += [("West", 516, 161), ("West", 1029, 595), ("Ost", 502, 132), ("Ost", 327, 113), ("Nord", 574, 116)]
    cells = [(f"A{number}", *row) for number, row in enumerate(rows)]
    assert outcome(rows_of(*cells, header="area_id,region,premises,land_area_ha")) == ([row[1] for row in rows], [], [])
