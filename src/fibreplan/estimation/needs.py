"""Which tables the geometry must supply, and whether the scenario and the inventory give it enough."""

import polars as pl

from fibreplan.case import Inputs
from fibreplan.errors import InputError
from fibreplan.estimation.streets import SIZES
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import OPEX_KEYS, STATE_KEYS, Technology, default_catalogue, whole_catalogue

HAS_SIZE = pl.any_horizontal(pl.col(*SIZES).is_not_null())
SHOWN = 5


def tables_to_estimate(scenario: Scenario, inputs: Inputs) -> tuple[str, ...]:
    wanted = {
        "reach": inputs.reach is None and bool(scenario.measures),
        "migrations": inputs.migrations is None,
    }
    tables_alone = not any(wanted.values()) and _leaves_opex_out(scenario, inputs.inventory)
    wanted["opex"] = inputs.opex is None and scenario.include_opex and not tables_alone
    return tuple(table for table, is_wanted in wanted.items() if is_wanted)


def _leaves_opex_out(scenario: Scenario, inventory: pl.DataFrame) -> bool:
    """A scenario that runs on its own tables has no OpEx if it gives nothing to estimate it from."""
    stated = {key for technology in scenario.technologies for key in _describing(technology)}
    priced = stated & set(OPEX_KEYS) and scenario.technologies != default_catalogue()
    return not stated or not (priced or inventory.select(HAS_SIZE.any()).item())


def _describing(technology: Technology) -> set[str]:
    """The keys that say what it is made of. To name a state or a life asks for no estimate."""
    keys = set(technology.stated) - {*STATE_KEYS, "life_years"}
    is_a_state = technology.passes or technology.copper or technology.topology in ("cable", "wireless")
    return keys - {"topology"} if is_a_state else keys


def check_needs(
    scenario: Scenario, inventory: pl.DataFrame, tables: tuple[str, ...], unmeasured: pl.DataFrame | None = None
) -> None:
    """Raise one error that lists all that the estimate of these tables lacks. `unmeasured` areas need a size."""
    speeds = [measure.label for measure in scenario.measures if measure.min_mbps] if "reach" in tables else []
    in_use = {*inventory["technology"].unique(), *inventory["sized_on"].unique()}
    technologies = completed_technologies(scenario.technologies)
    first = next((n for n, technology in enumerate(technologies) if technology.name in in_use), len(technologies))
    problems = [_no_layout(technology) for technology in technologies[first + 1 :] if not _has_layout(technology)]
    problems += [_no_rates(each, speeds[0]) for each in technologies[first:] if speeds and not each.rates]

    # OpEx needs only the nodes, and those need the size only where they follow from a design.
    if tables != ("opex",) or any(technology.design for technology in technologies):
        areas = inventory if unmeasured is None else unmeasured
        unsized = areas.filter(~HAS_SIZE & (pl.col("premises") > 0))["area_id"]
        problems += [_no_size(scenario, unsized)] if len(unsized) else []
    if problems:
        off = ", or set include_opex: false" if tables == ("opex",) else ""
        instead = f"Or give {' and '.join(f'tables.{table}' for table in tables)} in place of the estimate{off}."
        raise InputError("\n".join([*problems, instead]))


def _has_layout(technology: Technology) -> bool:
    has_nodes = any((technology.nodes, technology.design, technology.ports))
    return has_nodes or technology.topology == "copper" or not technology.on_copper


def _no_layout(technology: Technology) -> str:
    known = ", ".join(entry.name for entry in whole_catalogue())
    return (
        f'technologies, "{technology.name}": nothing says where its nodes go. Give it nodes, ports, a design such as '
        f"{{share: 0.85, within_m: 400}}, or topology copper or fibre, or use a name from the catalogue ({known})."
    )


def _no_rates(technology: Technology, speed: str) -> str:
    return (
        f'technologies, "{technology.name}": its reach at {speed} needs rates, the Mb/s by line length in metres, '
        "such as {300: 250, 600: 100, 1500: 25}."
    )


def _no_size(scenario: Scenario, area_ids: pl.Series) -> str:
    named = ", ".join(f'"{area_id}"' for area_id in area_ids.head(SHOWN))
    more = f" and {len(area_ids) - SHOWN:,} more" if len(area_ids) > SHOWN else ""
    return (
        f"{scenario.inventory.path}: no size for area{'s' * (len(area_ids) > 1)} {named}{more}. Give cable_length_m, "
        "mean_cable_length_m, road_length_m, land_area_ha or land_area_km2, as a column or under inventory.defaults."
    )
