"""Our plain text as Markdown, in which a user's words stay words."""

import re
from collections.abc import Sequence
from itertools import groupby
from math import ceil

from fibreplan.text.figures import CONTROL

# Prefect's UI cuts off a table that is wider than its page, so one of more letters than this is continued below.
PAGE_WIDTH, NAMES_WIDTH = 68, 20
_SIGNS = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^[-+#=:]|(?<=\d)[.)](?= |$)")
_BARE_LINK = re.compile(r"(:(?=//)|www(?=\.)|@)", re.IGNORECASE)


def escaped(text: str) -> str:
    """On one line, and without markup. An empty comment keeps an address from turning into a link."""
    plain = _SIGNS.sub(r"\\\g<0>", CONTROL.sub(" ", text).strip())
    return _BARE_LINK.sub(r"\1<!---->", plain)


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row has the headings, and the first column the names of the rows."""
    columns = len(rows[0]) - 1
    widths = [2 + max(len(word) for row in rows for word in row[column].split(" ")) for column in range(1, columns + 1)]
    width = ceil(columns / min(columns, ceil(sum(widths) / (PAGE_WIDTH - NAMES_WIDTH))))
    parts = []
    for first in range(1, columns + 1, width):
        head, *body = [[_name(row[0]), *map(escaped, row[first : first + width])] for row in rows]
        rule = [":--", *["--:"] * (len(head) - 1)]
        parts.append("\n".join(f"| {' | '.join(cells)} |" for cells in (head, rule, *body)))
    return "\n\n".join(parts)


def from_text(text: str) -> str:
    """Each line becomes a paragraph or an item of a list, and lines in aligned columns become a table.

    Lines of YAML between fences stay as they are.
    """
    parts = re.split(r"^```yaml\n((?:.*\n)*?)```$", text, flags=re.MULTILINE)
    blocks = (_code(part) if place % 2 else _plain(part) for place, part in enumerate(parts))
    return "\n\n".join(filter(None, blocks))


def _code(lines: str) -> str:
    """Indented, so that nothing in it can end the block."""
    return "\n".join(f"    {CONTROL.sub(' ', line)}" for line in lines.splitlines())


def _plain(text: str) -> str:
    blocks: list[str] = []
    for is_indented, group in groupby(text.splitlines(), key=lambda line: line.startswith("  ")):
        lines = [line for line in group if line.strip()]
        if not is_indented:
            blocks += map(_prose, lines)
        elif len(lines) > 1 and len((rows := _cells(lines))[0]) > 1:
            blocks.append(table(rows))
        else:
            blocks.append("\n".join(f"- {_prose(line.strip().removeprefix('- '))}" for line in lines))
    return "\n\n".join(blocks)


def _name(cell: str) -> str:
    """An indented row belongs to the one above it."""
    return "&emsp;" * (cell.startswith(" ") and not cell.isspace()) + escaped(cell)


def _prose(line: str) -> str:
    """Our messages put keys and commands between backticks."""
    return re.sub(r"(?<!\S)\\`([\w .:=%{}-]+)\\`", r"`\1`", escaped(line))


def _cells(lines: Sequence[str]) -> list[list[str]]:
    """Columns are parted by two or more spaces that run through every line."""
    width = max(map(len, lines))
    ink = "".join(
        "x" if "".join(signs).strip() else " " for signs in zip(*(line.ljust(width) for line in lines), strict=True)
    )
    return [[line[slice(*column.span())].rstrip() for column in re.finditer("x+( x+)*", ink)] for line in lines]
