"""What is to be measured in one area."""

from dataclasses import dataclass

from fibreplan.scenario.technology import Design


@dataclass(frozen=True)
class NodeRule:
    """All of a technology that says where its nodes go."""

    name: str
    is_fibre: bool = False
    nodes: int | None = None  # at least this many
    design: Design | None = None  # enough to bring a share of the premises within a line length
    ports: int | None = None  # enough that none serves more premises than this


@dataclass(frozen=True)
class AreaSpec:
    """All that an area's measurement depends on, besides its points."""

    premises: float
    site: tuple[float, float] | None  # today's, as latitude and longitude
    today: NodeRule | None  # None if it has no copper lines
    later: tuple[NodeRule, ...]  # the technologies that it can move to, in their order
    margin_m: float = 0.0  # how far around its points it is given the streets, if there are any
