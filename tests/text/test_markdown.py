"""What a Markdown parser makes of our artifacts."""

import html
import re

from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from fibreplan.text.figures import aligned
from fibreplan.text.markdown import escaped, from_text

PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def rendered(markdown):
    return PARSER.render(markdown).replace("<!---->", "")


def tables(markdown):
    rows = [re.findall("<tr>(.*?)</tr>", table, re.DOTALL) for table in rendered(markdown).split("<table>")[1:]]
    return [[list(map(html.unescape, re.findall("<t[hd].*?>(.*?)</t", row))) for row in table] for table in rows]


@settings(derandomize=True, max_examples=300, database=None, deadline=None)
@given(st.text("ab1 \\`*_[]()<>|&~#!-+=.:;@/", min_size=1).map(str.strip).filter(bool))
@example("![x](http://host/a.png) <img src=x> www.example.com &amp;")
@example("@ann")
def test_a_name_stays_text(name):
    (inside,) = re.fullmatch("<p>([^<]*)</p>\n", rendered(escaped(name))).groups()
    assert html.unescape(inside) == name


def test_a_wide_table_keeps_every_column():
    rows = [["", *map(str, range(2027, 2037))], ["On a|b  *c* (goal)", *(f"{n}.0% ({n}.5%)" for n in range(10, 20))]]
    first, second = tables(
        from_text("\n".join(["Title", "", *aligned([*rows, ["A name as long as any", *"0123456789"]])]))
    )
    assert [left + right[1:] for left, right in zip(first[:2], second[:2], strict=True)] == rows


def test_lists_and_keys_are_kept():
    page = rendered(from_text("Extra would do:\n  - budget in 2027\n  - crews in _x_\nSet `time_limit: 5`."))
    assert re.findall("<li>(.*?)</li>", page) == ["budget in 2027", "crews in _x_"]
    assert "<code>time_limit: 5</code>" in page


def test_lines_of_a_scenario_stay_as_they_are():
    text = "Keys:\n```yaml\ngoals:\n- share: {2027: 0.5}\n  regions: ['``` <b>']\n```\nA *note*"
    assert (
        from_text(text) == "Keys:\n\n    goals:\n    - share: {2027: 0.5}\n      regions: ['``` <b>']\n\nA \\*note\\*"
    )
