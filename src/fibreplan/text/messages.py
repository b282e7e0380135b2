"""Small pieces of the messages about a user's input."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from fibreplan.text.secrets import redact_address


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """A header or a technology without its case, accents, spacing and punctuation: `G.fast` is `gfast`."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[^\w+]|_", "", plain) or plain.strip()


def quoted(value: object) -> str:
    """A user's value on one short line, without the control characters that a terminal would obey."""
    text = redact_address(str(value))  # once it is cut short, a password can no longer be told
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(sign if sign.isprintable() else " " for sign in text) + '"'


def listing(items: Sequence[object], most: int = 10) -> str:
    """`a, b, c and 4 more`."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """` Did you mean "x"?`, or nothing when no choice is close."""
    folded = {fold(choice): choice for choice in choices}
    wanted = fold(wrong[:100])
    close = difflib.get_close_matches(wanted, folded, 1, 0.7)
    close = close or [choice for choice in folded if len(wanted) > 3 and wanted in choice][:1]
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""
