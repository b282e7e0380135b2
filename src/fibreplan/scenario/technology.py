"""The technologies on offer, and the geometry that turns an area into quantities."""

from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, field_validator, model_validator

from fibreplan.scenario.base import Amount, Positive, Section, Share, Text

Topology = Literal["copper", "cabinet", "hybrid", "fibre", "cable", "wireless"]
Count = Annotated[int, Field(ge=1, le=10**9)]
Metres = Annotated[int, Field(ge=0, le=10**7)]

OPEX_KEYS = ("node_opex", "line_opex")
PRICE_KEYS = (
    *("node_cost", "line_cost", "trench_cost", "fibre_cost"),
    *("node_effort", "line_effort", "trench_effort"),
    *OPEX_KEYS,
    *("drop_cost", "terminal_cost", "duct_cost", "pole_cost", "duct_effort", "pole_effort", "life_years"),
)
# What a metre of route takes, whichever technology digs it.
ROUTE_KEYS = (
    *("trench_cost", "duct_cost", "pole_cost", "fibre_cost"),
    *("trench_effort", "duct_effort", "pole_effort"),
)
# These say which state of an area a technology is, and not what it is made of.
STATE_KEYS = ("passes", "rest", "copper", "built_from")
SQUARE_CONSTANTS = {"dimension": 1.84, "detour": 1.28, "plot_m2": 200.0}


class Design(Section):
    """Place enough nodes to bring this share of the premises within this distance of one."""

    share: Annotated[Share, Field(gt=0)]
    within_m: Positive


class Technology(Section):
    """One technology on one topology. What is left out comes from the catalogue, see `completed`."""

    name: Text
    topology: Topology | None = None
    nodes: Count | None = None
    design: Design | None = None
    ports: Count | None = None
    passes: Annotated[Share, Field(gt=0)] | None = None
    rest: Text | None = None
    copper: Literal["closed"] | None = None
    built_from: tuple[Text, ...] | None = None
    life_years: Annotated[int, Field(ge=1, le=100)] | None = None
    node_cost: Amount | None = None
    line_cost: Amount | None = None
    trench_cost: Amount | None = None
    fibre_cost: Amount | None = None
    drop_cost: Amount | None = None
    terminal_cost: Amount | None = None
    duct_cost: Amount | None = None
    pole_cost: Amount | None = None
    node_effort: Amount | None = None
    line_effort: Amount | None = None
    trench_effort: Amount | None = None
    duct_effort: Amount | None = None
    pole_effort: Amount | None = None
    node_opex: Amount | None = None
    line_opex: Amount | None = None
    rates: dict[Metres, Amount] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @field_validator("built_from", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @field_validator("rates")
    @classmethod
    def _slower_with_distance(cls, rates: dict[int, float] | None) -> dict[int, float] | None:
        if rates is None:
            return None
        if not any(rates):
            raise ValueError("give at least one line length in metres with its rate in Mb/s, as in {600: 100}")
        for (near, fast), (far, slow) in pairwise(sorted(rates.items())):
            if slow > fast:
                raise ValueError(f"a longer line cannot be faster: {fast:g} Mb/s at {near} m, {slow:g} at {far} m")
        return dict(sorted(rates.items()))

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.nodes and self.design:
            raise ValueError("give either nodes or design, not both")
        if self.topology == "copper" and (self.design or self.ports or (self.nodes or 1) > 1):
            raise ValueError("topology copper keeps today's nodes: leave out nodes, design and ports, or use cabinet")
        if self.topology == "fibre" and self.design:
            raise ValueError("topology fibre reaches every home: leave out design, or use topology hybrid")
        if self.topology == "cable" and self.design:
            raise ValueError("topology cable reaches every home: leave out design")
        return self

    def __hash__(self) -> int:
        """Its rates are a mapping, which has no hash."""
        return hash(self.name)

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that were given, besides the name."""
        return {key: value for key, value in self if value is not None and key != "name"}

    @property
    def on_copper(self) -> bool:
        """Whether the last stretch of its lines is a copper pair. Ask it of a completed technology."""
        return self.topology not in ("fibre", "cable", "wireless")

    @property
    def fibre_share(self) -> float:
        """The share of an area that it passes with fibre. Ask it of a completed technology."""
        return (self.passes or 1.0) if self.topology == "fibre" else 0.0

    @property
    def top_mbps(self) -> float:
        return max((self.rates or {0: 0.0}).values())

    def completed(self) -> "Technology":
        """This technology with its gaps filled from the catalogue.

        Its namesake gives prices and rates, and the layout unless it has one of its own.
        Without a namesake, the first entry of its topology gives the prices.
        """
        namesake = self._namesake()
        keeps_layout = namesake and not (self.nodes or self.design) and self.topology in (None, namesake.topology)
        if namesake and keeps_layout and not (self.ports and namesake.topology == "copper"):
            return self.filled_from(namesake, tuple(namesake.stated))
        topology = self.topology or self._implied_topology(namesake)
        model = namesake or next(entry for entry in whole_catalogue() if entry.topology == (topology or "copper"))
        keys: tuple[str, ...] = PRICE_KEYS
        if namesake or not model.on_copper:
            keys += ("rates",)
        if topology == model.topology and not (model.on_copper or self.nodes):
            keys += ("ports", "design")
        return self.filled_from(model, keys).model_copy(update={"topology": topology})

    def filled_from(self, model: "Technology", keys: tuple[str, ...]) -> "Technology":
        """These keys of `model` where this one has none. Prices that go with one of its own follow that one."""
        taken = {key: getattr(model, key) for key in keys}
        if self.line_cost is not None:
            taken |= {"drop_cost": None, "terminal_cost": None}
        for kind in ("cost", "effort"):
            own, theirs = getattr(self, f"trench_{kind}"), getattr(model, f"trench_{kind}")
            for key in (f"duct_{kind}", f"pole_{kind}") if own is not None and theirs else ():
                taken[key] = getattr(model, key) * (own / theirs)
        return self.model_copy(update=taken | self.stated)

    def _namesake(self) -> "Technology | None":
        """Cable and wireless entries lend nothing to a namesake that is laid out as something else."""
        entry = next((entry for entry in whole_catalogue() if _plain(entry.name) == _plain(self.name)), None)
        if entry is None or entry in default_catalogue() or self.topology == entry.topology:
            return entry
        return None if self.topology or self.nodes or self.design or self.ports else entry

    def _implied_topology(self, namesake: "Technology | None") -> Topology | None:
        if namesake and namesake.topology == "fibre" and self.nodes:
            return "fibre"
        if not namesake and (self.passes or self.copper):
            return "fibre"
        if self.design or self.ports or (self.nodes or 1) > 1:
            return "cabinet"
        return "copper" if self.nodes else None


class Geometry(Section):
    """How nodes, reach and trench are estimated. The constants are `square`'s, so giving one chooses that model."""

    model: Literal["streets", "square", "paper"] = "streets"
    dimension: Annotated[float, Field(ge=1.1, le=2)] | None = None
    detour: Positive | None = None
    plot_m2: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _constants_mean_square(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"model": value}
        if not isinstance(value, dict):
            return value
        given = {key: each for key, each in value.items() if each is not None or key not in SQUARE_CONSTANTS}
        constants = [key for key in SQUARE_CONSTANTS if key in given]
        if given.get("model", "square" if constants else "streets") != "streets":
            return {"model": "square"} | SQUARE_CONSTANTS | given
        if constants:
            raise ValueError(f"{constants[0]} is a constant of the square model. Leave it out, or set model: square")
        return given


def _plain(name: str) -> str:
    """G.fast, G-Fast and gfast are one name."""
    return "".join(filter(str.isalnum, name.casefold()))


@cache
def _entries(file: str) -> tuple[Technology, ...]:
    text = files("fibreplan.configs").joinpath(file).read_text(encoding="utf-8")
    return tuple(Technology.model_validate(entry) for entry in yaml.safe_load(text)["technologies"])


def default_catalogue() -> tuple[Technology, ...]:
    """The technologies of a scenario that lists none."""
    return _entries("catalogue.yaml")


def whole_catalogue() -> tuple[Technology, ...]:
    """Those, and the ones that count only where a scenario lists them."""
    return default_catalogue() + _entries("catalogue-optional.yaml")
