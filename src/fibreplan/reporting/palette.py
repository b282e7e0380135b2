"""One colour for each medium, kind of work and technology, the same in every chart, on the map and in the workbook."""

from collections.abc import Sequence

INK, MUTED, GRID, SLATE, ALERT = "#1c2733", "#5b6877", "#e6e9ed", "#8394a7", "#b3261e"

# Okabe and Ito's colours, which the colour-blind can tell apart, between grey for the oldest and blue for the newest.
OLDEST, NEWEST = "#b4b9c0", "#08519c"
BETWEEN = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#222222")

BLANK = "#dfe3e8"
KIND_COLOURS = {"fibre": NEWEST, "cable": "#56b4e9", "cabinets": "#e69f00", "wireless": "#009e73", "closure": "#cc79a7"}
MEDIUM_COLOURS = {name: KIND_COLOURS[name] for name in ("fibre", "cable", "wireless")} | {"copper": OLDEST}


def technology_colours(names: Sequence[str]) -> dict[str, str]:
    """By the place in the catalogue, so that a colour does not depend on which technologies a plan uses."""
    paler = [blend(colour, "#ffffff", 0.55) for colour in BETWEEN]
    darker = [blend(colour, "#000000", 0.45) for colour in BETWEEN]
    colours = [OLDEST, *[*BETWEEN, *paler, *darker][: max(len(names) - 2, 0)], NEWEST]
    return dict(zip(names, colours, strict=False))


def channels(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def blend(start: str, end: str, share: float) -> str:
    """The colour this share of the way from one to another."""
    pairs = zip(channels(start), channels(end), strict=True)
    return "#" + bytes(round(here + share * (there - here)) for here, there in pairs).hex()


def ramp(through: tuple[str, str, str], count: int) -> list[str]:
    """Colours in even steps from the first of three, through the second, to the last."""
    places = (2 * step / max(count - 1, 1) for step in range(count))
    return [blend(*through[:2], place) if place < 1 else blend(*through[1:], place - 1) for place in places]


def text_on(colour: str) -> str:
    """White or ink, whichever can be read on this colour."""
    red, green, blue = channels(colour)
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#ffffff"
