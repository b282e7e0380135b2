"""Who has fibre, wireless and cable, in each state of each area."""

from typing import Any

import polars as pl

from fibreplan.case import SERVED, Case
from fibreplan.estimation.columns import whole
from fibreplan.estimation.network import Network, rank, start_rank
from fibreplan.matching import look_up
from fibreplan.scenario.technology import Technology

PREMISES = pl.col("premises")
CABLED = pl.col("cable_premises").fill_null(0.0).clip(upper_bound=PREMISES)


def with_fibre(technology: Technology, start: Technology) -> pl.Expr:
    """The premises that fibre passes: the state's share, and no fewer than today. They are whole."""
    share = max(technology.fibre_share, start.fibre_share)
    return whole(pl.max_horizontal(pl.col("fibred_premises").clip(upper_bound=PREMISES), PREMISES * share))


def served_table(network: Network, inventory: pl.DataFrame) -> pl.DataFrame:
    """It needs no geometry, so it is there beside given tables too."""
    technologies = network.technologies
    names = tuple(technology.name for technology in technologies)
    areas = inventory.select(
        "area_id",
        "premises",
        "fibred_premises",
        "cable_premises",
        start=start_rank(names),
        now=rank("technology", names),
    )
    frames = [SERVED.to_frame()]
    for (first,), group in areas.group_by("start", maintain_order=True):
        start = technologies[first]
        for number, technology in list(enumerate(technologies))[first:]:
            fibre, rest = with_fibre(technology, start), network.rest_of(technology, start)
            wireless = PREMISES - fibre if rest and rest.topology == "wireless" else pl.lit(0.0)
            cabled = PREMISES if "cable" in (technology.topology, start.topology) else CABLED
            states = group.filter(pl.col("now") <= number).select(
                "area_id",
                technology=pl.lit(technology.name),
                fibre=fibre,
                wireless=wireless,
                cable=(cabled - fibre - wireless).clip(lower_bound=0),
            )
            frames.append(states.cast(SERVED))
    return pl.concat(frames)


def network_today(case: Case) -> dict[str, Any]:
    """The manifest's figures for what is there before the plan. Each is None if the inventory does not give it."""
    inventory = case.inputs.inventory
    areas = inventory
    if inventory["fibred_premises"].count():
        areas = look_up(inventory, case.estimates.served["area_id", "technology", "fibre"], ["area_id", "technology"])
    laid = pl.sum_horizontal("duct_share", "pole_share")
    figures = {
        "fibred_premises": (pl.col("fibre").sum(), ["fibred_premises"]),
        "cable_premises": (pl.col("cable_premises").sum(), ["cable_premises"]),
        "duct_or_pole_share": ((laid * PREMISES).sum() / PREMISES.sum(), ["duct_share", "pole_share"]),
    }
    return {
        name: areas.select(figure).item() if any(areas[column].count() for column in columns) else None
        for name, (figure, columns) in figures.items()
    }
