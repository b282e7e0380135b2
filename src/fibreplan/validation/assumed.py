"""Warnings of what the estimate assumes or cannot do for an inventory."""

import polars as pl

from fibreplan.estimation.streets import Streets
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.table import Table
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.inventory_columns import COLUMNS
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing
from fibreplan.validation.inventory import LAND_AREA, MEAN_LENGTH

_PREMISES = pl.col("premises")
_FAR_APART = 8


def warn_of_estimate(scenario: Scenario, inventory: Table, estimated: tuple[str, ...], findings: Findings) -> None:
    """Add to the inventory's findings, and to the scenario's `findings`."""
    unused = [column.name for column in COLUMNS if column.prices_only and column.name in inventory.given]
    if unused and "migrations" not in estimated:
        message = "has no effect, because tables.migrations gives the costs."
        for column in unused:
            inventory.findings.note("warning", message, column)
    if "migrations" in estimated:
        _warn_of_route_prices(scenario, findings)
    if "migrations" in estimated and scenario.connections:
        _warn_of_connections(scenario, findings)
    if estimated and scenario.geometry.model == "streets" and not scenario.tables.addresses:
        _warn_of_assumed_nodes(scenario, inventory)
        _warn_of_sizes_apart(inventory)


def _warn_of_sizes_apart(inventory: Table) -> None:
    """Every size counts, so one in a wrong unit would spoil the others."""
    rows = inventory.frame.filter(_PREMISES > 0).with_columns(
        mean_cable_length_m=MEAN_LENGTH, land_area_ha=LAND_AREA, today_nodes=pl.col("nodes").fill_null(1).clip(1)
    )
    plots = pl.when(pl.col("buildings") > 0).then("buildings").otherwise(_PREMISES).cast(pl.Float64)
    trenches = [scale * plots**power for scale, power in Streets().trench_laws()]
    apart = rows.filter(pl.max_horizontal(trenches) > _FAR_APART * pl.min_horizontal(trenches))
    message = f"has sizes that give trenches over {_FAR_APART} times apart, and each of them counts. Check their units."
    inventory.findings.warning(apart, None, message)


def _warn_of_route_prices(scenario: Scenario, findings: Findings) -> None:
    built = completed_technologies(scenario.technologies)[1:]
    prices = {each.name: each.trench_cost or 0.0 for each in built if each.topology not in ("copper", "wireless")}
    if len(set(prices.values())) > 1:
        each = listing([f"{price:g} for {name}" for name, price in prices.items()], 20)
        message = (
            f"gives a metre of trench several prices: {each}. A later step that reuses cheaper trench pays the "
            "difference. For one price, give trench_cost on full fibre alone."
        )
        findings.note("warning", message, "technologies")


def _warn_of_connections(scenario: Scenario, findings: Findings) -> None:
    fibre = [each for each in completed_technologies(scenario.technologies) if each.topology == "fibre"]
    if unsplit := [each.name for each in fibre if each.line_cost and each.terminal_cost is None]:
        message = (
            f"is charged on top of the whole line_cost of {listing(unsplit)}. If that price includes connecting a "
            "home, give that part of it as terminal_cost. If not, write terminal_cost: 0."
        )
        findings.note("warning", message, "connections")
    if fibre and scenario.geometry.model != "streets":
        message = (
            f"pays for the drops, but the {scenario.geometry.model} geometry cannot tell them from the trench, so they "
            "count twice. The default geometry keeps them apart."
        )
        findings.note("warning", message, "connections")


def _warn_of_assumed_nodes(scenario: Scenario, inventory: Table) -> None:
    """Lengths that were measured from today's cabinets would make the area look far smaller than it is."""
    technologies = completed_technologies(scenario.technologies)
    designed = {each.name: each.design.within_m for each in technologies if each.design and each.on_copper}
    rows = inventory.frame.filter(
        pl.col("technology").replace_strict(designed, default=None, return_dtype=pl.Float64) >= MEAN_LENGTH,
        pl.col("nodes").is_null(),
        _PREMISES > 0,
    )
    message = (
        "is missing for an area on cabinets, so its cable length is taken to run from one central site. If it runs "
        "from today's cabinets, the area is larger than it seems: give their number."
    )
    inventory.findings.warning(rows.select(ROW, "area_id"), "nodes", message)
