"""What is asked of the measuring of one area."""

from dataclasses import dataclass

from fibreplan.scenario.technology import Design


@dataclass(frozen=True)
class NodeRule:
    """All of a technology that says where its nodes go."""

    name: str
    is_fibre: bool = False
    nodes: int | None = None
    design: Design | None = None
    ports: int | None = None


@dataclass(frozen=True)
class AreaSpec:
    """All that an area's measurement depends on, besides its points."""

    premises: float
    site: tuple[float, float] | None  # today's, as latitude and longitude
    today: NodeRule | None  # None if it has no copper lines
    later: tuple[NodeRule, ...]
