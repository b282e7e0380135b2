"""Who has fibre, and who has wireless, in each state of each area."""

import polars as pl

from fibreplan.case import SERVED, Case
from fibreplan.estimation.network import Network, rank, start_rank
from fibreplan.scenario.technology import Technology

PREMISES = pl.col("premises")


def with_fibre(technology: Technology, start: Technology) -> pl.Expr:
    """The premises that fibre passes: the state's share, and no fewer than today."""
    share = max(technology.fibre_share, start.fibre_share)
    return pl.max_horizontal(pl.col("fibred_premises").clip(upper_bound=PREMISES), PREMISES * share)


def served_table(network: Network, inventory: pl.DataFrame) -> pl.DataFrame:
    """It needs no geometry, so it is there beside given tables too."""
    technologies = network.technologies
    names = tuple(technology.name for technology in technologies)
    areas = inventory.select(
        "area_id", "premises", "fibred_premises", start=start_rank(names), now=rank("technology", names)
    )
    frames = [SERVED.to_frame()]
    for (first,), group in areas.group_by("start", maintain_order=True):
        start = technologies[first]
        for number, technology in list(enumerate(technologies))[first:]:
            fibre, rest = with_fibre(technology, start), network.rest_of(technology, start)
            wireless = PREMISES - fibre if rest and rest.topology == "wireless" else pl.lit(0.0)
            states = group.filter(pl.col("now") <= number).with_columns(
                technology=pl.lit(technology.name), fibre=fibre, wireless=wireless
            )
            frames.append(states.select(SERVED.names()).cast(SERVED))
    return pl.concat(frames)


def fibred_today(case: Case) -> float | None:
    """The premises that fibre passes before the plan. None if the inventory does not count them."""
    inventory = case.inputs.inventory
    if not inventory["fibred_premises"].count():
        return None
    return float(inventory.join(case.estimates.served, on=["area_id", "technology"])["fibre"].sum())
