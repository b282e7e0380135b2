"""The estimate stage: every table that the scenario does not give comes from the geometry."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import polars as pl

from fibreplan.case import DESIGNS, MIGRATIONS, OPEX, REACH, Case, Estimates, Inputs, Measured
from fibreplan.estimation import costs
from fibreplan.estimation.areas import described
from fibreplan.estimation.columns import PREMISES
from fibreplan.estimation.designs import Model, geometry_model
from fibreplan.estimation.needs import check_needs, tables_to_estimate
from fibreplan.estimation.network import Network, may_move, network_of
from fibreplan.estimation.reach import reached
from fibreplan.estimation.served import served_table
from fibreplan.estimation.states import LENGTHS, State, states_from
from fibreplan.scenario.catalogue import is_allowed
from fibreplan.scenario.schema import Scenario

SCHEMAS = {"reach": REACH, "migrations": MIGRATIONS, "opex": OPEX, "designs": DESIGNS}
AREAS_AT_ONCE = 60_000  # the working columns of all technologies take several times the room of the tables


def estimate(scenario: Scenario, inputs: Inputs) -> Estimates:
    """Reach, CapEx, effort and OpEx for each area and technology."""
    network = network_of(scenario, inputs)
    tables = {
        "reach": REACH.to_frame() if inputs.reach is None else inputs.reach,
        "migrations": None if inputs.migrations is None else _allowed(inputs.migrations, network),
        "opex": inputs.opex if scenario.include_opex and inputs.opex is not None else OPEX.to_frame(),
        "designs": DESIGNS.to_frame(),
        "served": served_table(network, inputs.inventory),
    }
    wanted = tables_to_estimate(scenario, inputs)
    if wanted:
        measured = inputs.measured
        unmeasured = inputs.inventory if measured is None else inputs.inventory.join(measured.areas, "area_id", "anti")
        check_needs(scenario, inputs.inventory, wanted, unmeasured)
        tables |= from_geometry(scenario, inputs, network, geometry_model(scenario.geometry), wanted)
    return Estimates(**{name: table for name, table in tables.items() if table is not None}, estimated=wanted)


def bases(case: Case) -> pl.DataFrame:
    """What each area's estimate rests on. Every area has a design for the last technology, if for any."""
    designs = case.estimates.designs
    return designs["area_id", "basis"].filter(designs["technology"] == case.scenario.technology_names[-1])


def _allowed(migrations: pl.DataFrame, network: Network) -> pl.DataFrame:
    """A given table, less the moves that the scenario itself rules out."""
    for old, new in combinations(network.technologies, 2):
        if not is_allowed(old, new):
            migrations = migrations.remove(from_technology=old.name, to_technology=new.name)
    return migrations


def from_geometry(
    scenario: Scenario, inputs: Inputs, network: Network, model: Model, wanted: tuple[str, ...]
) -> dict[str, pl.DataFrame]:
    """The wanted tables and `designs`, by technology and then in the inventory's order."""
    inventory, measured = inputs.inventory, inputs.measured
    parts: dict[str, dict[int, list[pl.DataFrame]]] = {table: defaultdict(list) for table in ("designs", *wanted)}
    for first, group in _by_start(inventory, scenario, model, measured):
        states = list(states_from(first, group, network, model, measured.designs if measured else None))
        for table, place, rows in _rows(states, scenario, network, model, wanted):
            part = rows[[*SCHEMAS[table], "position"]]
            part = part if rows["exists"].all(ignore_nulls=False) else part.filter(rows["exists"])
            parts[table][place].append(part.cast(SCHEMAS[table]))
    return {table: _in_order(SCHEMAS[table], places) for table, places in parts.items()}


def _by_start(
    inventory: pl.DataFrame, scenario: Scenario, model: Model, measured: Measured | None
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Batches of areas that are laid out from one technology, and its rank."""
    areas = described(inventory, scenario.technology_names, model, measured.areas if measured else None)
    for (first,), group in areas.partition_by("start", as_dict=True).items():
        for batch in group.iter_slices(AREAS_AT_ONCE):
            yield first, batch.rechunk()


def _in_order(schema: pl.Schema, places: dict[int, list[pl.DataFrame]]) -> pl.DataFrame:
    blocks = (pl.concat(parts) for _, parts in sorted(places.items()))
    ordered = (block if block["position"].is_sorted() else block.sort("position") for block in blocks)
    return pl.concat([schema.to_frame(), *(block[schema.names()] for block in ordered)])


def _rows(
    states: Sequence[State], scenario: Scenario, network: Network, model: Model, wanted: tuple[str, ...]
) -> Iterator[tuple[str, int, pl.DataFrame]]:
    """Each table's rows for areas with one start, and their place in it. A row counts if it `exists`."""
    size = len(network.technologies)

    def ahead(state: State, **columns: Any) -> pl.DataFrame:
        return state.frame.with_columns(exists=pl.col("now") <= state.rank, **columns)

    built = {
        length: pl.sum_horizontal(pl.lit(state.frame[length]) * (pl.col("now") == state.rank) for state in states)
        for length in LENGTHS
    }
    for state in states:
        beyond_today = {length: (pl.col(length) - built[length]).clip(lower_bound=0) for length in LENGTHS}
        yield "designs", state.rank, ahead(state, nodes=_own_nodes(state), **beyond_today)
        if "opex" in wanted:
            yield "opex", state.rank, ahead(state, year=None, opex=costs.opex(state, scenario))
    for number, measure in enumerate(scenario.measures if "reach" in wanted else ()):
        for state, premises in zip(states, reached(states, measure, network, model), strict=True):
            yield "reach", number * size + state.rank, ahead(state, premises=premises, **measure.model_dump())
    for old, new in combinations(states if "migrations" in wanted else (), 2):
        if may_move(old.technology, new.technology):
            yield "migrations", old.rank * size + new.rank, costs.migrations(old, new, network, scenario)


def _own_nodes(state: State) -> pl.Expr:
    """The nodes of the technology itself. An area without premises keeps what it has."""
    nodes = pl.col("rest_nodes")
    if state.technology.topology == "fibre":
        nodes = pl.col("fibre_nodes") + nodes * bool(state.technology.rest)
    return pl.when(PREMISES > 0).then(nodes).otherwise("today_nodes")
