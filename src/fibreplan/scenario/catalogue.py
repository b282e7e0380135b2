"""A scenario's list of technologies as a whole: what each takes from the others, and which moves it allows."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from fibreplan.scenario.technology import ROUTE_KEYS, STATE_KEYS, Technology, whole_catalogue
from fibreplan.text.messages import fold, listing, quoted, suggestion


def completed_technologies(technologies: Sequence[Technology]) -> tuple[Technology, ...]:
    """Each with its gaps filled: a closed state from its twin, a fibre step from the listed `ftth`, or as usual."""
    return _completed(tuple(technologies))


@lru_cache(maxsize=32)
def _completed(technologies: tuple[Technology, ...]) -> tuple[Technology, ...]:
    plain = _with_fibres_route(technologies)
    ftth = [each for each in plain if fold(each.name) == "ftth" and each.topology == "fibre"]
    done: list[Technology] = []
    for stated, own in zip(technologies, plain, strict=True):
        models = [each for each in reversed(done) if own.copper and _are_twins(each, own)]
        if own.topology == "fibre" and (own.passes or own.copper):
            models += ftth
        if models:
            left_out = {"name", *STATE_KEYS}
            if stated.nodes or stated.design:
                left_out |= {"nodes", "design", "ports"}
            own = stated.filled_from(models[0], tuple(key for key in Technology.model_fields if key not in left_out))
        done.append(own)
    return tuple(done)


def _with_fibres_route(technologies: Sequence[Technology]) -> list[Technology]:
    """Each completed. A route has one price, so what full fibre states of it holds for those that state nothing."""
    plain = [technology.completed() for technology in technologies]
    fibres = [stated for stated, own in zip(technologies, plain, strict=True) if own.fibre_share == 1]
    fibre = min(fibres, key=lambda each: fold(each.name) != "ftth", default=None)
    route = {key: value for key, value in fibre.stated.items() if key in ROUTE_KEYS} if fibre else {}

    def with_route(stated: Technology) -> Technology:
        taken = dict(route)
        for kind in ("cost", "effort"):
            if f"trench_{kind}" in stated.stated:  # its duct and poles follow its own trench
                taken |= {f"duct_{kind}": None, f"pole_{kind}": None}
        return stated.model_copy(update=taken | stated.stated).completed()

    pairs = zip(technologies, plain, strict=True)
    return [with_route(stated) if route and own.topology != "wireless" else own for stated, own in pairs]


def _state(technology: Technology) -> tuple[str | None, float, str]:
    return technology.topology, technology.fibre_share, fold(technology.rest or "")


def _are_twins(one: Technology, other: Technology) -> bool:
    is_its_own = fold(other.name) in (fold(entry.name) for entry in whole_catalogue())
    return _state(one) == _state(other) and not is_its_own


def with_closed_twins(technologies: Sequence[Technology]) -> list[Technology]:
    """After each technology that needs no copper, the same with the copper closed, unless that is listed already."""
    completed, every = completed_technologies(technologies), []
    for stated, own in zip(technologies, completed, strict=True):
        every.append(stated)
        has_twin = any(each.copper and _state(each) == _state(own) and each.rates == own.rates for each in completed)
        if not (own.on_copper or has_twin):
            state = {"topology": own.topology, "passes": own.passes, "rest": own.rest, "copper": "closed"}
            every.append(Technology.model_validate({"name": f"{own.name}-closed", **state}))
    return every


def named(name: str, technologies: Sequence[Technology]) -> Technology | None:
    """The listed technology of that name, or else the catalogue's."""
    return next((each for each in (*technologies, *whole_catalogue()) if fold(each.name) == fold(name)), None)


def is_allowed(old: Technology, new: Technology) -> bool:
    """Whether the scenario's own words allow a move up the list. Closed copper never opens again."""
    listed = new.built_from is None or fold(old.name) in map(fold, new.built_from)
    return listed and (bool(new.copper) or not old.copper)


def technology_faults(technologies: Sequence[Technology]) -> Iterator[tuple[tuple[str | int, ...], str]]:
    """Where the keys of a technology contradict each other or the list, and what to do about it."""
    completed = completed_technologies(technologies)
    for index, technology in enumerate(completed):
        for key, message in (*_state_faults(technology, completed), *_order_faults(technology, completed[:index])):
            yield ("technologies", index, key), message


def _state_faults(technology: Technology, technologies: Sequence[Technology]) -> Iterator[tuple[str, str]]:
    if technology.passes and technology.topology != "fibre":
        yield "passes", "is the share that fibre passes, so it needs topology: fibre."
    if technology.topology in ("fibre", "cable") and technology.design:
        yield "design", f"places nodes near the homes, and {technology.topology} runs to them. Leave it out."
    if technology.copper and technology.on_copper:
        yield "copper", "cannot be closed under a technology that runs on it. Give topology: fibre or wireless."
    if (technology.terminal_cost or 0) > (technology.line_cost or 0):
        yield "terminal_cost", f"is a part of line_cost, so it cannot be more than its {technology.line_cost or 0:g}."
    if technology.rest is None:
        return
    rest = named(technology.rest, technologies)
    if technology.fibre_share in (0, 1):
        yield "rest", "is for the premises that fibre leaves out, so it needs passes below 100%."
    elif rest is None or rest.topology != "wireless":
        wireless = [each.name for each in (*technologies, *whole_catalogue()) if each.topology == "wireless"]
        hint = " Give it topology: wireless." if rest and rest.name not in ("cable", "ftth") else ""
        hint = hint if fold(technology.rest) in map(fold, wireless) else suggestion(technology.rest, wireless)
        choices = listing(list(dict.fromkeys(wireless)))
        yield "rest", f"{quoted(technology.rest)} is not a wireless technology ({choices}).{hint}"


def _order_faults(technology: Technology, earlier: Sequence[Technology]) -> Iterator[tuple[str, str]]:
    names = [each.name for each in earlier]
    for name in technology.built_from or ():
        if fold(name) not in map(fold, names):
            message = f"{quoted(name)} is not listed before {quoted(technology.name)}, and areas only move up the list."
            yield "built_from", message + suggestion(name, names)
    if technology.topology == "fibre" and not technology.copper:
        wider = [each for each in earlier if each.fibre_share > technology.fibre_share and not each.copper]
        if wider := [each for each in wider if each.top_mbps >= technology.top_mbps]:
            yield "passes", f"is less than that of {quoted(wider[0].name)}. List fibre steps from the smallest up."
