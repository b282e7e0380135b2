"""Seeded property tests: one inventory in many forms gives one frame, and no file ends in a traceback."""

import contextlib
import csv
import io
import os
import random
import zipfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.input_files import AREAS, parquet, read, workbook, write_scenario

from fibreplan.errors import InputError
from fibreplan.reading.plans import read_plan
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.sources import Source
from fibreplan.validation.validate import validate

# FIBREPLAN_FUZZ=50 searches fifty times as long.
EFFORT = int(os.environ.get("FIBREPLAN_FUZZ", "1"))
seeded = settings(derandomize=True, database=None, deadline=None)
COLUMNS = ["area_id", "name", "region", "premises", "technology", "cable_length_m"]

areas = st.lists(
    st.tuples(
        st.sampled_from(["01001", "2A004", "1E5", "NA", "1001", "-", "null", "1,250", "TRUE", "Den Haag", "0"]),
        st.sampled_from([None, "Abbécourt", "L’Île; d'Yeu", 'De "Hoek", noord', "two\nlines", "=1+1", "a\tb"]),
        st.sampled_from([None, "NO", "NA", "01", "Côte d'Or"]),
        st.integers(0, 3_000_000),
        st.sampled_from(["adsl", "vdsl", "g.fast"]),
        st.integers(0, 10**10).map(lambda cents: cents / 100),
    ),
    min_size=1,
    max_size=8,
    unique_by=lambda area: area[0],
)
spellings = st.sampled_from([str, str.upper, str.title, lambda name: f" {name.replace('_', ' ').replace('.', ' ')} "])


@st.composite
def pages(draw, rows, number):
    """The rows as a person lays them out: titles, gaps, columns in any order, and a foot."""
    spell, order = draw(spellings), draw(st.permutations(range(len(COLUMNS) + 1)))
    table = [[*map(spell, COLUMNS), None]]
    for area_id, name, region, premises, technology, length in rows:
        table += [[area_id, name, region, number(premises, 0), spell(technology), number(length, 2), None]]
        table += [[None] * 7] * draw(st.integers(0, 1))
    if draw(st.booleans()):
        table.append(["Total", None, None, number(sum(row[3] for row in rows), 0), None, None, None])
    titles = draw(st.lists(st.sampled_from([["Areas, by exchange; 2026"], [], ["Premises"]]), max_size=3))
    foot = draw(st.sampled_from([[], [["Source: land register, 2026"]], [[], ["Figures are provisional"]]]))
    return titles + [[row[index] for index in order] for row in table] + foot


@st.composite
def text_files(draw, rows):
    decimal = draw(st.sampled_from(".,"))
    thousands = draw(st.sampled_from(["", " ", "\u00a0", "'", "’", "," if decimal == "." else "."]))
    padding = draw(st.sampled_from(["", "  "]))

    def number(value, decimals):
        # A count of 12,000 alone could be twelve, so round thousands are written plainly.
        marks = {",": thousands if decimals or value % 1000 else "", ".": decimal}
        return padding + f"{value:,.{decimals}f}".translate(str.maketrans(marks)) + padding

    delimiter, end = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    stream = io.StringIO()
    stream.write(draw(st.sampled_from(["", f"sep={delimiter}{end}"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(draw(pages(rows, number)))
    text = stream.getvalue().replace("\r\n", end).removesuffix(draw(st.sampled_from(["", end])))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))


def assert_reads_back(content, rows):
    frame, findings = read(content)
    assert frame.select(COLUMNS).rows() == rows
    assert [line for line in findings if not any(word in line for word in ("left out", "UTF-8", "is kept"))] == []


@settings(seeded, max_examples=80 * EFFORT)
@given(st.data(), areas)
def test_any_text_form_reads_back(data, rows):
    assert_reads_back(data.draw(text_files(rows)), rows)


@settings(seeded, max_examples=15 * EFFORT)
@given(st.data(), areas)
def test_any_workbook_or_parquet_form_reads_back(data, rows):
    rows = [tuple("one" if cell == "=1+1" else cell for cell in row) for row in rows]  # openpyxl would write a formula
    number = data.draw(st.sampled_from([lambda value, _: value, lambda value, decimals: f"{value:.{decimals}f}"]))
    assert_reads_back(workbook({"About": [["Our areas"]], "Areas": data.draw(pages(rows, number))}), rows)
    frame = pl.DataFrame(rows, COLUMNS, orient="row")
    kind = data.draw(st.sampled_from([pl.Int32, pl.Float64, pl.String]))
    assert_reads_back(parquet(frame.cast({"premises": kind}).rename(data.draw(spellings))), rows)


PIECES = [
    *b"\0\n\r\t\",;.-:[]{}&*!#%|'=\xff\xe9 09e",
    b"",
    b"NaN",
    b"1e999",
    b"Total",
    b"9" * 30,
    b"\n\n",
    b"\xef\xbb\xbf",
]


def damaged(data, chance):
    """The bytes with a few cuts, copies and insertions."""
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        piece = chance.choice([*PIECES, data[chance.randrange(len(data) + 1) :][:20], chance.randrange(256)])
        piece = bytes([piece]) if isinstance(piece, int) else piece
        data = data[:start] + piece + data[start + chance.choice([0, 1, len(piece), len(piece), 12, len(data)]) :]
    return data


def damaged_inside(book, chance):
    with zipfile.ZipFile(io.BytesIO(book)) as archive, zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        victim = chance.choice([*archive.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
        for name in archive.namelist():
            copy.writestr(name, damaged(archive.read(name), chance) if name == victim else archive.read(name))
    return stream.getvalue()


@pytest.mark.parametrize("form", ["csv", "utf-16", "parquet", "xlsx", "inside xlsx", "noise"])
@pytest.mark.slow
def test_a_damaged_file_ends_in_a_frame_or_our_own_error(form):
    frame = pl.read_csv(AREAS.encode())
    book = workbook({"s": [frame.columns, *frame.rows()]})
    frame.write_parquet(stream := io.BytesIO(), compression="uncompressed")
    whole = {"csv": AREAS.encode(), "utf-16": AREAS.encode("utf-16"), "parquet": stream.getvalue(), "xlsx": book}
    chance, refused = random.Random(form), 0
    for _ in range(60 * EFFORT):
        content = damaged(whole.get(form) or chance.randbytes(60), chance)
        try:
            assert (
                read(damaged_inside(book, chance) if form == "inside xlsx" else content)[0]["area_id"].dtype
                == pl.String
            )
        except InputError as error:
            assert str(error).startswith("areas.csv")
            refused += 1
    assert refused


FILES = {
    "areas.csv": "area_id,region,premises,technology\nA,N,10,adsl\nB,S,0,adsl\n",
    "reach.csv": "area_id,technology,within_m,premises\nA,adsl,400,2\nA,ftth,400,10\n",
    "migrations.csv": "area_id,from_technology,to_technology,capex,effort\nA,adsl,ftth,900.5,3\n",
    "opex.csv": "area_id,technology,opex\nA,adsl,5\nA,ftth,3\n",
    "commitments.csv": "area_id,rule,technology,year\nA,build,ftth,2030\n",
    "subsidies.csv": "area_id,technology,amount\nA,ftth,100\n",
    "plan.csv": "area_id,2027,2030\nA,adsl,ftth\n",
    "suite.json": '{"expectations": [{"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "region"}}]}',
}


def full_scenario(folder):
    return write_scenario(
        folder,
        FILES,
        technologies=[{"name": "adsl"}, {"name": "ftth"}],
        tables={role: f"{role}.csv" for role in ("reach", "migrations", "opex", "commitments", "subsidies")},
        goals=[{"within_m": 400, "share": {2030: 0.5}, "regions": ["N"]}],
        capacity={2027: 5, 2030: 5},
        stability={"min_saving": 1, "plan": "plan.csv"},
        validation={"set_aside": 0.5, "suite": "suite.json"},
    )


def test_a_damaged_scenario_ends_in_a_scenario_or_our_own_error(tmp_path):
    path, chance, loaded = full_scenario(tmp_path), random.Random(1), 0
    whole = path.read_bytes()
    for _ in range(600 * EFFORT):
        path.write_bytes(damaged(whole, chance))
        with contextlib.suppress(InputError):
            loaded += "inventory" in take_snapshot(load_scenario(path)).hashes
    assert 0 < loaded < 600 * EFFORT


def test_damage_to_any_table_ends_in_inputs_or_our_own_error(tmp_path):
    scenario, chance, passed = load_scenario(full_scenario(tmp_path)), random.Random(2), 0
    for name in [*FILES] * EFFORT:
        (tmp_path / name).write_bytes(damaged(FILES[name].encode(), chance))
        with contextlib.suppress(InputError):
            passed += validate(scenario, take_snapshot(scenario)).inventory.height > 0
        with contextlib.suppress(InputError):
            read_plan(Source(path=tmp_path / name), scenario)
        (tmp_path / name).write_text(FILES[name])
    assert validate(scenario, take_snapshot(scenario)).inventory.height == 2
    assert passed < len(FILES) * EFFORT
