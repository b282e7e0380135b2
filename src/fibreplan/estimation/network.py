"""The technologies of one case: which are in use, what today's lines are, and what serves those without fibre."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fibreplan.case import Inputs
from fibreplan.regions import region_in
from fibreplan.scenario.catalogue import completed_technologies, is_allowed
from fibreplan.scenario.handover import rest_built
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import Technology, whole_catalogue
from fibreplan.text.messages import fold


@dataclass(frozen=True)
class Network:
    """`technologies` are completed. Only those `in_use`, which some area has or may take, bear on any other."""

    technologies: tuple[Technology, ...]
    in_use: frozenset[str]

    @cached_property
    def fibre(self) -> Technology:
        """What the inventory's `fibred_premises` have."""
        return self._todays("ftth", "fibre")

    @cached_property
    def cable(self) -> Technology:
        """What the inventory's `cable_premises` have."""
        return self._todays("cable", "cable")

    def _todays(self, name: str, topology: str) -> Technology:
        listed = [each for each in self.technologies if each.topology == topology]
        candidates = [each for each in listed if fold(each.name) == name]
        candidates += [each for each in listed if each.name in self.in_use]
        return candidates[0] if candidates else next(each for each in whole_catalogue() if each.name == name)

    def rest_today(self, start: Technology) -> Technology | None:
        """What serves the premises without fibre in an area that is on `start`."""
        return self.rest_built(start) or self.copper_today(start)

    def copper_today(self, start: Technology) -> Technology | None:
        """An area that is partly fibred, and says no more, has `adsl` beside it, or else the first copper listed."""
        if start.on_copper:
            return start
        if start.copper or start.fibre_share in (0, 1):
            return None
        earlier = [each for each in self.technologies[: self.technologies.index(start)] if each.on_copper]
        return min(earlier, key=lambda each: fold(each.name) != "adsl", default=None)

    def rest_built(self, technology: Technology) -> Technology | None:
        """What a technology itself gives the premises without fibre."""
        return rest_built(technology, self.technologies)

    def rest_of(self, technology: Technology, start: Technology) -> Technology | None:
        """What serves the premises without fibre, in an area that was on `start` and is on `technology`."""
        rest = self.rest_built(technology) or self.rest_today(start)
        return None if rest and rest.on_copper and technology.copper else rest


def may_move(old: Technology, new: Technology) -> bool:
    """Whether the estimate offers a move up the list. None gives up fibre."""
    return is_allowed(old, new) and new.fibre_share >= old.fibre_share


def rank(column: str, names: tuple[str, ...]) -> pl.Expr:
    return pl.col(column).cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64)


def start_rank(names: tuple[str, ...]) -> pl.Expr:
    """The technology that an area's nodes and lengths describe."""
    return pl.min_horizontal(rank("sized_on", names), rank("technology", names))


def network_of(scenario: Scenario, inputs: Inputs) -> Network:
    technologies, names = completed_technologies(scenario.technologies), scenario.technology_names
    areas = inputs.inventory.select("area_id", "region", "premises", "technology", start=start_rank(names))
    given = None if inputs.migrations is None else set(inputs.migrations["to_technology"].unique())
    for number, new in enumerate(technologies):
        origins = [pl.col(f"on_{n}") for n, old in enumerate(technologies[:number]) if may_move(old, new)]
        takes = pl.any_horizontal(False, *origins) & (pl.col("premises") > 0) & ~_is_barred(new.name, scenario, inputs)
        has = (pl.col("start") == number) | (pl.col("technology") == new.name)
        areas = areas.with_columns((has | (takes & (given is None or new.name in given))).alias(f"on_{number}"))
    return Network(technologies, frozenset(name for n, name in enumerate(names) if areas[f"on_{n}"].any()))


def _is_barred(name: str, scenario: Scenario, inputs: Inputs) -> pl.Expr:
    rules = [rule for rule in scenario.commitments if rule.rule == "bar" and rule.technology == name]
    if any(rule.everywhere for rule in rules):
        return pl.lit(True)
    ids = [area_id for rule in rules for area_id in rule.areas]
    if inputs.commitments is not None:
        ids += inputs.commitments.filter(rule="bar", technology=name)["area_id"].to_list()
    is_barred = pl.col("area_id").is_in(ids)
    for rule in (rule for rule in rules if rule.regions):
        region = region_in(scenario, inputs, rule.by)
        is_barred |= region.is_not_null() if rule.regions == "each" else region.is_in(list(rule.regions))
    return is_barred.fill_null(False)
