"""The technologies on offer, and the geometry that turns an area into quantities."""

from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, field_validator, model_validator

from fibreplan.scenario.base import Amount, Positive, Section, Share, Text

Topology = Literal["copper", "cabinet", "hybrid", "fibre"]
Count = Annotated[int, Field(ge=1, le=10**9)]
Metres = Annotated[int, Field(ge=0, le=10**7)]

OPEX_KEYS = ("node_opex", "line_opex")
PRICE_KEYS = (
    *("node_cost", "line_cost", "trench_cost", "fibre_cost"),
    *("node_effort", "line_effort", "trench_effort"),
    *OPEX_KEYS,
)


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
    life_years: Annotated[int, Field(ge=1, le=100)] | None = None
    node_cost: Amount | None = None
    line_cost: Amount | None = None
    trench_cost: Amount | None = None
    fibre_cost: Amount | None = None
    node_effort: Amount | None = None
    line_effort: Amount | None = None
    trench_effort: Amount | None = None
    node_opex: Amount | None = None
    line_opex: Amount | None = None
    rates: dict[Metres, Amount] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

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
        return self

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that were given, besides the name."""
        return {key: value for key, value in self if value is not None and key != "name"}

    def completed(self) -> "Technology":
        """This technology with its gaps filled from the catalogue.

        Its namesake gives prices and rates, and the layout unless it has one of its own.
        Without a namesake, the first entry of its topology gives the prices.
        """
        catalogue, keys = default_catalogue(), self.stated
        namesake = next((entry for entry in catalogue if _plain(entry.name) == _plain(self.name)), None)
        keeps_layout = namesake and not (self.nodes or self.design) and self.topology in (None, namesake.topology)
        if namesake and keeps_layout and not (self.ports and namesake.topology == "copper"):
            return namesake.model_copy(update=keys | {"name": self.name})
        topology = self.topology or self._implied_topology(namesake)
        model = namesake or next(entry for entry in catalogue if entry.topology == (topology or "copper"))
        inherited = {key: getattr(model, key) for key in PRICE_KEYS}
        if namesake or topology == "fibre":
            inherited["rates"] = model.rates
        if topology == "fibre" == model.topology and not self.nodes:
            inherited["ports"] = model.ports
        return self.model_copy(update=inherited | keys | {"topology": topology})

    def _implied_topology(self, namesake: "Technology | None") -> Topology | None:
        if namesake and namesake.topology == "fibre" and self.nodes:
            return "fibre"
        if self.design or self.ports or (self.nodes or 1) > 1:
            return "cabinet"
        return "copper" if self.nodes else None


class Geometry(Section):
    """How nodes, reach and trench are estimated."""

    model: Literal["square", "paper"] = "square"
    dimension: Annotated[float, Field(ge=1.1, le=2)] = 1.84
    detour: Positive = 1.28
    plot_m2: Positive = 200


def _plain(name: str) -> str:
    """G.fast, G-Fast and gfast are one name."""
    return "".join(filter(str.isalnum, name.casefold()))


@cache
def default_catalogue() -> tuple[Technology, ...]:
    """The technologies of a scenario that lists none."""
    text = files("fibreplan.configs").joinpath("catalogue.yaml").read_text(encoding="utf-8")
    return tuple(Technology.model_validate(entry) for entry in yaml.safe_load(text)["technologies"])
