"""The tutorial, done as it is written."""

import re
import shlex
from pathlib import Path

import openpyxl

from fibreplan.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "start" / "tutorial.md").read_text(encoding="utf-8")


def save_spreadsheet(page):
    """The page's first table, with numbers where a spreadsheet would make them."""
    lines = re.search(r"(^\|.*\n)+", page, re.M)[0].splitlines()
    book = openpyxl.Workbook()
    for line in lines[:1] + lines[2:]:
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        book.active.append([float(cell) if re.fullmatch(r"[1-9][\d.]*", cell) else cell for cell in cells])
    book.save("areas.xlsx")


def test_each_command_prints_what_the_tutorial_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_spreadsheet(PAGE)
    Path("valley.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.S)[1])
    printed = {}
    for command, shown in re.findall(r"```console\n\$ fibreplan (.*?)\n(.*?)```", PAGE, re.S):
        words = shlex.split(command)
        assert main(words) == (2 if shown.startswith("Error") else 0)
        printed[words[0]] = "".join(reversed(capsys.readouterr()))
        assert [line for line in shown.splitlines() if line != "..." and line not in printed[words[0]]] == []
        save_spreadsheet(PAGE.replace(*re.search(r"Change `(\w+)` to `(\w+)`", PAGE).groups()))

    assert list(printed) == ["validate", "run", "explain", "sweep"]
    report = Path(printed["run"].splitlines()[-1].removeprefix("Report: "))
    assert "Room for a better plan" in report.read_text(encoding="utf-8")
    assert "Work orders" in openpyxl.load_workbook(report.with_name("plan.xlsx"))
    assert "safe to order" in printed["sweep"] and "Placing the" in printed["sweep"]
