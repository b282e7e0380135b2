"""Present values."""

from collections.abc import Iterable
from typing import Literal

from fibreplan.scenario.schema import Scenario

Kind = Literal["capex", "opex", "revenue"]


class Worth:
    """What one unit of money in the first year's prices is worth in each year. Years that are not valued have none."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.years = range(scenario.build_years[0], scenario.last_valued_year + 1)
        kinds: tuple[Kind, ...] = ("capex", "opex", "revenue")
        self._of = {
            kind: {year: scenario.price_index(kind, year) * self.discount(year) for year in self.years}
            for kind in kinds
        }

    def discount(self, year: int) -> float:
        return float((1 + self._scenario.discount_rate) ** (self._scenario.years[0] - year))

    def of(self, kind: Kind, year: int) -> float:
        return self._of[kind].get(year, 0.0)

    def over(self, kind: Kind, years: Iterable[int]) -> float:
        return sum(self.of(kind, year) for year in years)
