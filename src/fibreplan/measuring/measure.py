"""The measure stage: the addresses give way to what they say of each area. Only areas that changed are measured."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice

import polars as pl

from fibreplan import machine
from fibreplan.case import FINDINGS, Inputs
from fibreplan.measuring import store
from fibreplan.measuring.batches import Batch, NodeRules, batches, measure_batch, specify_areas
from fibreplan.measuring.frames import as_measured
from fibreplan.measuring.street_map import NEAR_M, WIDE_M, priced
from fibreplan.measuring.warnings import (
    cable_warnings,
    fibred_warnings,
    remote_warnings,
    share_warnings,
    street_warnings,
)
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import Technology
from fibreplan.text.figures import counted

Runner = Callable[[Iterator[Batch]], Iterable[pl.DataFrame]]

FEW_BATCHES = 2  # are measured sooner than local processes start
_MOST_PROCESSES = 8


def on_this_machine(waiting: Iterator[Batch]) -> Iterable[pl.DataFrame]:
    """Joblib's processes do not import the caller's script again, so a script needs no guard for them."""
    first = list(islice(waiting, FEW_BATCHES + 1))
    if len(first) <= FEW_BATCHES:
        return map(measure_batch, first)
    import joblib

    workers = min(joblib.cpu_count(), machine.workers(), _MOST_PROCESSES)
    processes = joblib.Parallel(workers, return_as="generator", max_nbytes=None)
    return processes(map(joblib.delayed(measure_batch), chain(first, waiting)))


def measure_areas(
    scenario: Scenario,
    inputs: Inputs,
    node_rules: Mapping[str, NodeRules],
    fibre: Technology,
    run: Runner,
    progress: Callable[[str], object] | None,
) -> Inputs:
    """The inputs with `measured` in place of the addresses and streets, and with warnings of what the measuring shows.

    Routes are chosen at the prices of `fibre`.
    """
    addresses = inputs.addresses
    assert addresses is not None
    streets = None if inputs.streets is None else priced(inputs.streets, fibre)
    save_errors: list[OSError] = []

    def measured_rows(inventory: pl.DataFrame, margin_m: float, how: str = "") -> pl.DataFrame:
        areas, specs = specify_areas(inventory, addresses, node_rules, streets, margin_m)
        stored = [store.load(areas["key"])]
        new = areas.filter(~pl.col("key").is_in(stored[0]["key"].implode()))
        if progress:
            kept = areas.height - new.height
            progress(f"  Measuring {counted(new.height, 'area')}{how}; {kept:,} are as last measured")
        if new.height:
            distinct = new.unique("key", keep="first", maintain_order=True)
            stored += _saved(run(batches(distinct, specs, addresses, streets)), save_errors)
        return areas.select("area_id", "key").join(pl.concat(stored), "key", maintain_order="left")

    rows = measured_rows(inputs.inventory, NEAR_M)
    if (cut_off := inputs.inventory.join(rows.filter("is_cut_off"), "area_id", "semi")).height:
        again = measured_rows(cut_off, WIDE_M, " again, with more of the map")
        rows = rows.update(again, "area_id", include_nulls=True)
    measured = as_measured(rows)

    found = [
        *remote_warnings(measured.areas, addresses),
        *cable_warnings(scenario.inventory.path, measured.areas, inputs.inventory),
    ]
    if inputs.streets is not None and scenario.tables.streets:
        path = scenario.tables.streets.path
        found += street_warnings(path, measured.areas)
        found += fibred_warnings(measured.areas, inputs.inventory, addresses)
        # The route's shares of duct and poles take the place of the inventory's, if the map says where those are.
        shares = ("duct_share", "pole_share") if inputs.streets["duct"].count() else ()
        if shares:
            found += share_warnings(path, measured.areas, inputs.inventory)
        route_prices = measured.areas.select("area_id", "route_factor", *shares)
        inputs = replace(inputs, inventory=inputs.inventory.update(route_prices, "area_id"))
    if save_errors:
        message = (
            f"the measurements could not be kept in {store.store_folder()} ({save_errors[0].strerror}), so the next "
            "run measures again. Set FIBREPLAN_CACHE to a writable folder."
        )
        found.append({"file": "scenario", "message": message})
    warnings = pl.DataFrame([{"severity": "warning", **fields} for fields in found], FINDINGS)
    findings = pl.concat([inputs.findings, warnings])
    return replace(inputs, addresses=None, streets=None, measured=measured, findings=findings)


def _saved(results: Iterable[pl.DataFrame], errors: list[OSError]) -> Iterator[pl.DataFrame]:
    """Keep each batch's rows as they come, so that a run that fails later need not measure them again."""
    for rows in results:
        try:
            store.save(rows)
        except OSError as error:
            errors.append(error)
        yield rows
    store.prune()
