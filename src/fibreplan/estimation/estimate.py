"""The estimate stage: every table that the scenario does not give comes from the geometry."""

import polars as pl

from fibreplan.case import DESIGNS, OPEX, REACH, Estimates, Inputs
from fibreplan.estimation.costs import migration_table, opex_table
from fibreplan.estimation.designs import geometry_model, lay_out, reach_table
from fibreplan.estimation.needs import check_needs, tables_to_estimate
from fibreplan.estimation.served import served_table
from fibreplan.scenario.schema import Scenario


def estimate(scenario: Scenario, inputs: Inputs) -> Estimates:
    """Reach, CapEx, effort and OpEx for each area and technology."""
    tables = {
        "reach": REACH.to_frame() if inputs.reach is None else inputs.reach,
        "migrations": inputs.migrations,
        "opex": inputs.opex if scenario.include_opex and inputs.opex is not None else OPEX.to_frame(),
        "designs": DESIGNS.to_frame(),
        "served": served_table(scenario, inputs.inventory),
    }
    wanted = tables_to_estimate(scenario, inputs)
    if wanted:
        check_needs(scenario, inputs.inventory, wanted)
        tables |= _from_geometry(scenario, inputs.inventory, wanted)
    return Estimates(**{name: table for name, table in tables.items() if table is not None}, estimated=wanted)


def _from_geometry(scenario: Scenario, inventory: pl.DataFrame, wanted: tuple[str, ...]) -> dict[str, pl.DataFrame]:
    technologies = [technology.completed() for technology in scenario.technologies]
    model = geometry_model(scenario.geometry)
    layouts = lay_out(inventory, technologies, model)
    tables = {"designs": pl.concat(each.filter("in_play").select(DESIGNS.names()) for each in layouts).cast(DESIGNS)}
    if "reach" in wanted:
        tables["reach"] = reach_table(layouts, technologies, scenario.measures, model)
    if "migrations" in wanted:
        tables["migrations"] = migration_table(layouts, technologies)
    if "opex" in wanted:
        tables["opex"] = opex_table(layouts, technologies)
    return tables
