"""The names that the trade has for each technology."""

from difflib import SequenceMatcher

from fibreplan.text.messages import fold, listing, quoted, suggestion

# By medium, the names that mean one technology. Folded.
_NAMES = {
    "copper": (
        "adsl adsl1 adsl2 adsl2+ adsl2plus readsl readsl2",
        "vdsl vdsl2 vvdsl vectoring vectoredvdsl vectoredvdsl2 vdslvectoring vdsl2vectoring vdsl217a fttc fttcab fttn "
        "fibretothecabinet fibretothenode fibretothecurb",
        "vplus v+ 35b vdsl35b vdsl235b svdsl supervectoring",
        "gfast fttdp",
    ),
    "fibre": ("ftth fttp fttho gpon xgpon xgspon epon fullfibre fibretothehome fibretothepremises",),
    "coax": ("cable hfc coax docsis docsis30 docsis31 docsis40 fttla",),
    "radio": ("fwa fixedwireless fixedwirelessaccess",),
}
_MEANINGS = {name: names for groups in _NAMES.values() for names in groups for name in names.split()}
_MEDIA = {name: medium for medium, groups in _NAMES.items() for names in groups for name in names.split()}
# These say too little to be read as one technology. Fibre to the building ends in copper, coax or fibre.
_MEDIA |= {"dsl": "copper", "copper": "copper", "wireless": "radio", "fttb": "any", "fttx": "any"}
_MEDIA |= {"ftto": "any"}  # to the office, which passes no homes


def _plain(name: str) -> str:
    return fold(name[:100]).replace("fiber", "fibre")


def by_trade_name(name: str, technologies: tuple[str, ...]) -> str | None:
    """The one technology of the scenario for which `name` is another name."""
    meaning = _MEANINGS.get(_plain(name))
    same = [each for each in technologies if meaning and _MEANINGS.get(_plain(each)) == meaning]
    return same[0] if len(same) == 1 else None


def _media(name: str) -> set[str]:
    """The media of the trade's names that stand in `name`, or else of those most like it."""
    plain = _plain(name)
    if plain in _MEDIA:
        return {_MEDIA[plain]}
    if within := {medium for known, medium in _MEDIA.items() if known in plain}:
        return within
    likeness = {
        known: 1 if sorted(known) == sorted(plain) else SequenceMatcher(None, plain, known).ratio() for known in _MEDIA
    }
    best = max(0.7, *likeness.values())
    return {_MEDIA[known] for known, ratio in likeness.items() if ratio >= best}


def unknown_technology(name: str, names: tuple[str, ...], key: str | None = None) -> str:
    """Why a name is refused. A suggestion never changes the medium, which could mark copper as fibre."""
    media = _media(name)
    alike = [each for each in names if len(media) <= 1 and _media(each) == media]
    hint = f" Did you mean {quoted(meant)}?" if (meant := by_trade_name(name, names)) else suggestion(name, alike)
    if key and not hint:
        hint = f" Add it to technologies, or say which it is in {key}."
    return f"{quoted(name)} is not one of the technologies ({listing(names, 20)}).{hint}"
