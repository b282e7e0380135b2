"""The validate stage: from the bytes of a scenario's files to checked frames, or to every problem at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import polars as pl

from fibreplan import case, limits
from fibreplan.case import Inputs
from fibreplan.errors import InputError
from fibreplan.estimation.needs import HAS_SIZE, check_needs, tables_to_estimate
from fibreplan.matching import one_of_each
from fibreplan.reading.findings import ROW, Findings, gather
from fibreplan.reading.packs import read_progress
from fibreplan.reading.plans import parse_plan
from fibreplan.reading.snapshot import Snapshot
from fibreplan.reading.table import Table, read_table
from fibreplan.scenario.named_columns import named_columns
from fibreplan.scenario.schema import Scenario
from fibreplan.validation.addresses import Addresses, check_addresses
from fibreplan.validation.area_changes import check_area_changes
from fibreplan.validation.assumed import warn_of_estimate
from fibreplan.validation.completeness import check_completeness
from fibreplan.validation.inventory import as_inventory, check_inventory, check_sizes
from fibreplan.validation.own_columns import check_named_columns, own_columns_of
from fibreplan.validation.plausibility import warn_of_inventory
from fibreplan.validation.progress_table import check_progress
from fibreplan.validation.references import check_references, warn_of_scenario
from fibreplan.validation.regions import KnownRegions, check_limits
from fibreplan.validation.set_aside import set_aside
from fibreplan.validation.streets import check_streets
from fibreplan.validation.tables import check_table
from fibreplan.validation.team_suite import check_suite, load_suite

_SCHEMAS = {
    "reach": case.REACH,
    "migrations": case.MIGRATIONS,
    "opex": case.OPEX,
    "commitments": case.COMMITMENTS,
    "subsidies": case.SUBSIDIES,
    "switch_off": case.SWITCH_OFF,
}


def validate(scenario: Scenario, snapshot: Snapshot) -> Inputs:
    """The scenario's tables, checked. Raises InvalidInputError, whose `findings` hold every error and warning."""
    own = Findings("scenario")
    found = [own]
    warn_of_scenario(scenario, own)
    if scenario.inventory._scenario_warning:
        file, message = scenario.inventory._scenario_warning
        found.append(Findings(file))
        found[-1].note("warning", message)
    inventory, addresses = _inventory(scenario, snapshot, found)
    areas, regions = None, None
    if inventory is not None:
        regions = KnownRegions(scenario, inventory)
        check_references(scenario, inventory, regions, own)
        check_named_columns(scenario, inventory, own)
        _check_estimate(scenario, inventory, addresses, found)
        areas = one_of_each(inventory.frame.select("area_id", "premises", "technology"))
    tables = _tables(scenario, snapshot, areas, found)
    regional_limits = _limits(scenario, snapshot, regions, tables, found)
    previous_plan = _previous_plan(scenario, snapshot, areas, found)
    progress = _progress(scenario, snapshot, areas, found)
    area_changes = _area_changes(scenario, snapshot, areas, found)
    streets, credit = _streets(scenario, snapshot, found)

    inputs = Inputs(case.INVENTORY.to_frame())
    if inventory is not None:
        inputs = _without_bad_areas(scenario, inventory, tables, addresses)
        inputs = replace(inputs, own_columns=own_columns_of(inputs.inventory, inventory), limits=regional_limits)
    findings = gather(each.frame() for each in found)
    inputs = replace(inputs, streets=streets, credit=credit or (addresses.table.credit if addresses else None))
    return replace(inputs, previous_plan=previous_plan, progress=progress, area_changes=area_changes, findings=findings)


@contextmanager
def _recorded(file: str, found: list[Findings]) -> Iterator[None]:
    """Turn the refusal of a whole file into findings, so that the other files are still checked."""
    try:
        yield
    except InputError as error:
        for line in str(error).splitlines():
            place, _, message = line.partition(": ") if line.startswith(file) else (file, "", line)
            name, _, row = place.partition(", row ")
            found.append(Findings(name))
            found[-1].note("error", message, row=int(row) if row.isdigit() else None)


def _name(snapshot: Snapshot, role: str) -> str:
    return snapshot.files[role][0].name.split("/")[0]


def _inventory(scenario: Scenario, snapshot: Snapshot, found: list[Findings]) -> tuple[Table | None, Addresses | None]:
    inventory, addresses, names = None, None, scenario.technology_names
    optional = ("premises",) if scenario.tables.addresses else ()
    with _recorded(_name(snapshot, "inventory"), found):
        files, named = snapshot.files["inventory"], tuple(named_columns(scenario).values())
        table = read_table("inventory", files, scenario.inventory, names, "suite" in snapshot.files, optional, named)
        found.append(table.findings)
        _check_extent(table, scenario)
        if addresses := _addresses(scenario, snapshot, table, found):
            table = addresses.inventory
        check_inventory(table, names)
        warn_of_inventory(table)
        inventory = table
    if "suite" in snapshot.files:
        with _recorded(_name(snapshot, "suite"), found):
            expectations = load_suite(snapshot.files["suite"][0])
            if inventory is not None:
                check_suite(_name(snapshot, "suite"), expectations, inventory)
    return inventory, addresses


def _addresses(scenario: Scenario, snapshot: Snapshot, inventory: Table, found: list[Findings]) -> Addresses | None:
    addresses = None
    if source := scenario.tables.addresses:
        with _recorded(_name(snapshot, "addresses"), found):
            table = read_table("addresses", snapshot.files["addresses"], source, ())
            found.append(table.findings)
            addresses = check_addresses(table, inventory)
    return addresses


def _streets(scenario: Scenario, snapshot: Snapshot, found: list[Findings]) -> tuple[pl.DataFrame | None, str | None]:
    """The lines, and the credit for them."""
    streets, credit = None, None
    if source := scenario.tables.streets:
        with _recorded(_name(snapshot, "streets"), found):
            table = read_table("streets", snapshot.files["streets"], source, ())
            found.append(table.findings)
            streets, credit = check_streets(table, source), table.credit
    return streets, credit


def _check_extent(inventory: Table, scenario: Scenario) -> None:
    file, areas = inventory.findings.file, inventory.frame.height
    if not areas:
        raise InputError(f"{file}: has no areas below its header. Export it again.")
    periods, technologies = len(scenario.years), len(scenario.technologies)
    what = f"for areas x periods x technologies squared ({areas:,} x {periods} x {technologies} x {technologies})"
    fix = "Use fewer years or technologies, or plan it in parts."
    limits.check_limit(file, areas * periods * technologies**2, limits.ARCS, what, fix)


def _check_estimate(scenario: Scenario, inventory: Table, addresses: Addresses | None, found: list[Findings]) -> None:
    """Whether there is enough to estimate the tables that are not given."""
    areas = as_inventory(inventory.frame)
    given: dict[str, Any] = {
        role: _SCHEMAS[role].to_frame() for role, source in scenario.tables if source and role in _SCHEMAS
    }
    wanted = tables_to_estimate(scenario, Inputs(areas, **given))
    warn_of_estimate(scenario, inventory, wanted, found[0])
    if not wanted:
        return
    needs_sizes = wanted != ("opex",)
    if needs_sizes and not scenario.tables.addresses:
        check_sizes(inventory)
    elif needs_sizes and addresses and (unmeasured := addresses.unmeasured()).frame.height:
        check_sizes(unmeasured)
    with _recorded("scenario", found):
        check_needs(scenario, areas, wanted, areas.filter(HAS_SIZE) if needs_sizes or addresses else None)


def _tables(
    scenario: Scenario, snapshot: Snapshot, areas: pl.DataFrame | None, found: list[Findings]
) -> dict[str, Table]:
    tables = {}
    for role, source in scenario.tables:
        if source and role in _SCHEMAS and (role != "opex" or scenario.include_opex):
            with _recorded(_name(snapshot, role), found):
                table = read_table(role, snapshot.files[role], source, scenario.technology_names)
                found.append(table.findings)
                tables[role] = check_table(role, table, scenario, areas)
    return tables if areas is None or not tables else check_completeness(tables, scenario, areas)


def _limits(
    scenario: Scenario,
    snapshot: Snapshot,
    regions: KnownRegions | None,
    tables: dict[str, Table],
    found: list[Findings],
) -> pl.DataFrame:
    frame = case.LIMITS.to_frame()
    if source := scenario.tables.limits:
        with _recorded(_name(snapshot, "limits"), found):
            table = read_table("limits", snapshot.files["limits"], source, ())
            found.append(table.findings)
            has_effort = "migrations" not in tables or "effort" in tables["migrations"].given
            frame = check_limits(table, scenario, regions, has_effort)
    return frame


def _progress(
    scenario: Scenario, snapshot: Snapshot, areas: pl.DataFrame | None, found: list[Findings]
) -> pl.DataFrame | None:
    """No row of it is ever set aside: it stands for a contract, or for money that is spent."""
    progress = None
    if source := scenario.tables.progress:
        with _recorded(_name(snapshot, "progress"), found):
            table = read_progress(snapshot.files["progress"], source, scenario.technology_names)
            found.append(table.findings)
            progress = check_progress(table, scenario, areas)
    return progress


def _area_changes(
    scenario: Scenario, snapshot: Snapshot, areas: pl.DataFrame | None, found: list[Findings]
) -> pl.DataFrame | None:
    changes = None
    if source := scenario.tables.area_changes:
        with _recorded(_name(snapshot, "area_changes"), found):
            table = read_table("area_changes", snapshot.files["area_changes"], source, ())
            found.append(table.findings)
            changes = check_area_changes(table, areas)
    return changes


def _previous_plan(
    scenario: Scenario, snapshot: Snapshot, areas: pl.DataFrame | None, found: list[Findings]
) -> pl.DataFrame | None:
    """The plan to stay close to. Its areas, years and technologies need not be today's."""
    previous = None
    if scenario.stability and scenario.stability.plan:
        with _recorded(_name(snapshot, "previous_plan"), found):
            plan, findings = parse_plan(snapshot.files["previous_plan"], scenario.stability.plan, scenario)
            found.append(findings)
            gone = ~pl.col("technology").is_in(scenario.technology_names)
            message = "is not one of today's technologies, so this area is planned afresh."
            findings.warning(plan.filter(gone).unique(ROW, keep="first", maintain_order=True), "technology", message)
            if areas is not None and not plan["area_id"].is_in(areas["area_id"].implode()).any():
                findings.note("warning", "has none of the inventory's areas, so nothing is kept stable.", "area_id")
            previous = plan.filter(~gone.any().over("area_id")).select(case.PLAN.names())
    return previous


def _without_bad_areas(
    scenario: Scenario, inventory: Table, tables: dict[str, Table], addresses: Addresses | None
) -> Inputs:
    areas, aside = inventory.frame, case.SET_ASIDE.to_frame()
    frames: dict[str, Any] = {role: table.frame.select(_SCHEMAS[role].names()) for role, table in tables.items()}
    if scenario.validation.set_aside:
        # A bad commitment or deadline is never passed over: it stands for a contract.
        forgivable = [table for role, table in tables.items() if role not in ("commitments", "switch_off")]
        forgivable += [addresses.table] if addresses else []
        aside = set_aside(inventory, forgivable, scenario.validation.set_aside)
        areas = areas.filter(~pl.col(ROW).is_in(aside["position"].implode()))
        kept = pl.col("area_id").is_in(areas["area_id"].implode())
        frames = {role: frame.filter(kept) for role, frame in frames.items()}
    if addresses:  # the points of an area that is set aside are never asked for
        frames["addresses"] = addresses.points
    if areas["premises"].eq_missing(0).all():
        inventory.findings.note("error", "no area has any premises, so there is nothing to plan.", "premises")
    return Inputs(as_inventory(areas), set_aside=aside.select(case.SET_ASIDE.names()), **frames)
