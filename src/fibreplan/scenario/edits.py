"""How one scenario differs from another, in a planner's words. Both are given as JSON."""

from collections.abc import Iterator
from typing import Any

from fibreplan.text.figures import percent
from fibreplan.text.messages import listing

LONGEST_VALUE, NAMES_SHOWN = 80, 5
SHARES = {"share", "take_up", "discount_rate", "max_growth", "max_shrink", "coverage", "last_customers", "passes"}
# The keys that tell one item of a list from the others, each with its wording.
NAMING = {"name": "{}", "min_mbps": "{} Mb/s", "within_m": "within {} m", "by": "by {}", "regions": "in {}"}
# Lists whose items stand or fall whole.
RULES = ("commitments", "switch_off", "subsidies")


def edits(before: dict[str, Any], now: dict[str, Any], place: tuple[str, ...] = ()) -> Iterator[str]:
    """Each value that differs, such as `goals 100 Mb/s share 2030 from 70% to 80%`."""
    for key in before | now:
        was, is_now = before.get(key), now.get(key)
        if was == is_now:
            continue
        here = (*place, key)
        label = " ".join(filter(None, here))
        if key in RULES:
            yield from (f"{key} added: {rule_in_words(rule)}" for rule in is_now or () if rule not in (was or ()))
            yield from (f"{key} dropped: {rule_in_words(rule)}" for rule in was or () if rule not in (is_now or ()))
            continue
        was, is_now = _by_name(was), _by_name(is_now)
        if isinstance(was, dict) and isinstance(is_now, dict):
            yield from edits(was, is_now, here)
        elif isinstance(was, dict) and not is_now:
            yield f"{label} dropped"
        elif isinstance(is_now, dict) and not was:
            yield f"{label} added: {_shown(is_now, here)}".removesuffix(": ")
        else:
            yield f"{label} from {_shown(was, here)} to {_shown(is_now, here)}"


def losses(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """The edits that take something away."""
    return (line for line in edits(before, now) if " dropped" in line or line.endswith(" to none"))


def rule_in_words(rule: dict[str, Any]) -> str:
    """A commitment, a switch-off or a subsidy, such as `build ftth in 2027 in areas A1, A2`."""
    terms = {key: value for key, value in rule.items() if value not in (None, [], ())}
    places = [f"{key} {_shown(terms.pop(key), ())}" for key in ("areas", "lots", "regions") if key in terms]
    forms = {"build": "build {technology} in {year}", "freeze": "freeze until {year}", "bar": "bar {technology}"}
    what = forms[terms["rule"]].format(**terms) if terms.get("rule") in forms else _values(terms, ())
    by = f" of {terms['by']}" if "by" in terms and "rule" in terms else ""
    return f"{what} in {' and '.join(places)}{by}"


def _by_name(value: Any) -> Any:
    """A list of sections as a mapping, so that adding one does not look like a change to all that follow."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return value
    named: dict[str, Any] = {}
    for number, item in enumerate(value, 1):
        keys = ["name"] if "name" in item else [key for key in NAMING if item.get(key)]
        name = " ".join(NAMING[key].format(_shown(item[key], ())) for key in keys)
        named[f"{name} ({number})" if name in named else name] = {k: v for k, v in item.items() if k not in keys}
    return named


def _values(section: dict[str, Any], place: tuple[str, ...]) -> str:
    given = {key: value for key, value in section.items() if value not in (None, [], {})}
    return ", ".join(f"{key} {_shown(value, (*place, key))}".strip() for key, value in given.items())


def _shown(value: Any, place: tuple[str, ...]) -> str:
    if value is None or value == []:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return percent(value) if SHARES.intersection(place[-2:]) else f"{value:,.12g}"
    if isinstance(value, list):
        return listing([_shown(item, place) for item in value], NAMES_SHOWN)
    text = _values(value, place) if isinstance(value, dict) else str(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."
