"""Scenarios and tables written as files, for the tests of reading and validation."""

import io

import openpyxl
import polars as pl
import pytest
import yaml

from fibreplan.errors import InputError
from fibreplan.reading.findings import InvalidInputError, describe
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.reading.table import read_table
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File
from fibreplan.validation.validate import validate

TECHNOLOGIES = ("adsl", "vdsl", "g.fast", "ftth")
HEADER = "area_id,premises,technology,mean_cable_length_m\n"
AREAS = HEADER + "A,100,adsl,900\nB,250,adsl,1200\nC,70,vdsl,700\n"


def table_of(content, role="inventory", **source):
    data = content.encode() if isinstance(content, str) else content
    return read_table(role, (File("areas.csv", data),), Source(path="areas.csv", **source), TECHNOLOGIES)


def read(content, role="inventory", **source):
    """A table read from text or bytes, and the lines of its findings."""
    table = table_of(content, role, **source)
    return table.frame, describe(table.findings.frame())


def refusal(content, role="inventory", **source):
    with pytest.raises(InputError) as caught:
        read(content, role, **source)
    return str(caught.value)


def fetched(folder, inventory, files=None):
    """The inventory of a scenario as it is read, without validation, and the lines of its findings."""
    scenario = load_scenario(write_scenario(folder, files or {}, inventory=inventory))
    table = read_table("inventory", take_snapshot(scenario).files["inventory"], scenario.inventory, TECHNOLOGIES)
    return table.frame, describe(table.findings.frame())


def workbook(sheets, formats=None):
    """The bytes of an xlsx file. `formats` gives a number format by cell of the first sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        book.worksheets[0][cell].number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(frame):
    pl.DataFrame(frame).write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def write_scenario(folder, files, **keys):
    """Write `files` and a scenario with `keys`, whose inventory is areas.csv unless they say otherwise."""
    for name, content in ({"areas.csv": AREAS} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"inventory": "areas.csv", "years": [2027, 2030]} | keys), encoding="utf-8")
    return path


def validated(folder, files, **keys):
    scenario = load_scenario(write_scenario(folder, files, **keys))
    return validate(scenario, take_snapshot(scenario))


def errors_of(folder, files, **keys):
    """The lines of the errors with which validation must end."""
    with pytest.raises(InvalidInputError) as caught:
        validated(folder, files, **keys)
    return describe(caught.value.findings.filter(severity="error"))
