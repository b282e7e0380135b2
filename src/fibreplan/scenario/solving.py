"""How a scenario is solved."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from fibreplan.scenario.base import Positive, Section, Share, Text

Method = Literal["auto", "decompose", "exact", "paper", "greedy", "anneal"]
Horizon = Literal["full", "per-period"] | PositiveInt


class Anneal(Section):
    """Simulated annealing's schedule. What is left out comes from the paper's Table IX."""

    seed: NonNegativeInt = 0
    moves: PositiveInt | None = None
    moves_per_temperature: PositiveInt | None = None
    start_temperature: Positive | None = None
    cooling: Annotated[float, Field(gt=0, lt=1)] | None = None


class SolveOptions(Section):
    """The scenario keys that choose and limit the method."""

    method: Method = "auto"
    horizon: Horizon = "full"
    solver: Text = "highs"
    gap: Share = 1e-4
    time_limit: Positive | None = None
    anneal: Anneal = Anneal()
