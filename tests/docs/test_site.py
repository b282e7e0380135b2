"""The site, built as `make docs` builds it."""

import re
from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder)))
    return folder


def test_the_reference_has_every_command_with_its_flags(site):
    page = (site / "reference" / "commands.html").read_text(encoding="utf-8")
    commands = {file.stem for file in (ROOT / "src" / "fibreplan" / "cli" / "commands").glob("[a-z]*.py")}
    assert set(re.findall(r'<h2 id="(\w+)"', page)) == commands
    assert "<code>--accept-inventory</code>" in page


def test_the_reference_gives_a_columns_type_and_meaning(site):
    page = (site / "reference" / "outputs.html").read_text(encoding="utf-8")
    assert "<td><code>effort</code></td>\n<td>Float64</td>\n<td>Crew-days</td>" in page


def test_no_page_loads_anything_from_elsewhere(site):
    pages = list(site.rglob("*.html"))
    outside = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*')
    assert site / "index.html" in pages
    assert [found for page in pages for found in outside.findall(page.read_text(encoding="utf-8"))] == []
