"""The measure stage: the addresses give way to what they say of each area. Only areas that changed are measured."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice

import polars as pl

from fibreplan.case import FINDINGS, Inputs
from fibreplan.measuring import store
from fibreplan.measuring.batches import Batch, NodeRules, batches, measure_batch, specify_areas
from fibreplan.measuring.frames import as_measured
from fibreplan.measuring.warnings import cable_warnings, remote_warnings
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

    processes = joblib.Parallel(min(joblib.cpu_count(), _MOST_PROCESSES), return_as="generator", max_nbytes=None)
    return processes(map(joblib.delayed(measure_batch), chain(first, waiting)))


def measure_areas(
    inputs: Inputs,
    node_rules: Mapping[str, NodeRules],
    inventory_path: str,
    run: Runner,
    progress: Callable[[str], object] | None,
) -> Inputs:
    """The inputs with `measured` in place of `addresses`, and with warnings of what the measuring shows."""
    addresses = inputs.addresses
    assert addresses is not None
    areas, specs = specify_areas(inputs.inventory, addresses, node_rules)
    stored = [store.load(areas["key"])]
    new = areas.filter(~pl.col("key").is_in(stored[0]["key"].implode()))
    if progress:
        progress(f"  Measuring {counted(new.height, 'area')}; {areas.height - new.height:,} are as last measured")
    save_error = None
    if new.height:
        distinct = new.unique("key", keep="first", maintain_order=True)
        for rows in run(batches(distinct, specs, addresses)):
            stored.append(rows)
            try:
                store.save(rows)
            except OSError as error:
                save_error = error
        store.prune()
    measured = as_measured(areas.join(pl.concat(stored), "key", maintain_order="left"))

    found = [
        *remote_warnings(measured.areas, addresses),
        *cable_warnings(inventory_path, measured.areas, inputs.inventory),
    ]
    if save_error:
        message = (
            f"the measurements could not be kept in {store.store_folder()} ({save_error.strerror}), so the next run "
            "measures again. Set FIBREPLAN_CACHE to a writable folder."
        )
        found.append({"file": "scenario", "message": message})
    warnings = pl.DataFrame([{"severity": "warning", **fields} for fields in found], FINDINGS)
    return replace(inputs, addresses=None, measured=measured, findings=pl.concat([inputs.findings, warnings]))
