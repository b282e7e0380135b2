"""Lots: groups of areas that are let as one contract."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fibreplan import limits
from fibreplan.scenario.base import Amount, Positive, Section, Text


class Lots(Section):
    """From the column `by`, or made from neighbours to about so many `premises`."""

    by: Text | None = None
    premises: Positive | None = None
    setup_cost: Amount = 0.0  # of each campaign
    campaigns: Annotated[int, Field(ge=1, le=limits.PERIODS)] = 1  # the periods in which a lot's builds may begin

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.by is None) == (self.premises is None):
            raise ValueError("give either by, a column that names each area's lot, or premises, the size of a lot")
        return self
