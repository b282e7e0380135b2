"""Writing a period's work packs, one for each value of a column. A pack that may be filled in is never overwritten."""

import hashlib
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import polars as pl

from fibreplan.case import column_values
from fibreplan.errors import InputError
from fibreplan.reporting.packs import Pack, pack_files
from fibreplan.results.manifest import MANIFEST
from fibreplan.results.orders import contract_orders
from fibreplan.results.run import Run, stored_scenario
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.text.figures import counted
from fibreplan.text.messages import fold, listing, quoted
from fibreplan.text.secrets import redact_all

UNASSIGNED = "unassigned"
_NAME_CHARACTERS = 48  # of up to four bytes each, in a name of at most 255


@dataclass(frozen=True)
class WrittenPacks:
    files: list[str]  # paths or URLs
    remarks: list[str]


def write_packs(run: Run, out: str, year: int | None, by: str | None, *, force: bool) -> WrittenPacks:
    """Without a year, the first period that has not ended. Without `by`, one pack of all its orders."""
    year, folder = _period(run, year), folder_at(out)
    if folder.read(MANIFEST) is not None:
        raise InputError(f"{folder.address}: is a published run, which is never changed. Choose another folder.")
    orders = contract_orders(run).filter(year=year)
    packs = {f"{year}-all": Pack(f"Work orders for {year}", orders)} if by is None else _split(run, orders, year, by)
    if orders.is_empty():
        return WrittenPacks([], [f"The plan has no work in {year}."])

    files = {file: data for name, pack in packs.items() for file, data in pack_files(run, pack, name).items()}
    if not force:
        _check_free(folder, files)
    for file, data in files.items():
        folder.write(file, data)

    remarks = []
    if unassigned := packs.get(f"{year}-{UNASSIGNED}"):
        remarks.append(f"The pack {UNASSIGNED} has {counted(unassigned.orders.height, 'order')} without a {by}.")
    if unmapped := [name for name in packs if f"{name}.geojson" not in files]:
        remarks.append(f"There is no layer for {listing(unmapped, 3)}, whose areas have no coordinates.")
    if others := [name for name in folder.names() if name.startswith(f"{year}-") and name not in files]:
        remarks.append(f"The folder also has {listing(others, 3)}, from before. Take care not to let an order twice.")
    return WrittenPacks(*redact_all([[folder.locate(file) for file in files], remarks]))


def _period(run: Run, year: int | None) -> int:
    periods = stored_scenario(run).open_years
    if year is not None and year not in periods:
        raise InputError(f"year: {year!r} does not start a period that is still to come. Choose {listing(periods)}.")
    return periods[0] if year is None else int(year)


def _split(run: Run, orders: pl.DataFrame, year: int, by: str) -> dict[str, Pack]:
    if fold(by) == "lot" and run.table("migrations")["lot"].count():
        orders = orders.with_columns(value="lot")
    else:
        case = run.case()
        values = case.inputs.inventory.select("area_id", value=column_values(case.scenario, case.inputs, by))
        orders = orders.join(values, on="area_id", how="left", maintain_order="left")
    groups = {value: rows for (value,), rows in orders.group_by("value", maintain_order=True)}
    names = _file_names([value for value in groups if value is not None])
    packs = {}
    for value, rows in groups.items():
        whose = f"without a {by}" if value is None else f"{by} {value}"
        packs[f"{year}-{names.get(value, UNASSIGNED)}"] = Pack(f"Work orders for {year}, {whose}", rows)
    return dict(sorted(packs.items()))


def _file_names(values: list[str]) -> dict[str, str]:
    """Each value's letters and digits. Those that a disk could take for one another get a mark of their own."""
    plain = {x: re.sub(r"\W+", "-", unicodedata.normalize("NFC", x))[:_NAME_CHARACTERS].strip("-") for x in values}
    uses = Counter(name.casefold() for name in (*plain.values(), UNASSIGNED, ""))
    return {
        value: name if uses[name.casefold()] == 1 else f"{name}-{hashlib.sha256(value.encode()).hexdigest()[:8]}"
        for value, name in plain.items()
    }


def _check_free(folder: Folder, files: dict[str, bytes]) -> None:
    if taken := [quoted(name) for name, content in files.items() if folder.read(name) not in (None, content)]:
        raise InputError(
            f"{folder.address} already has another {listing(taken, 3)}, which may be filled in, so nothing was "
            "written. Choose another --out, or overwrite with --force."
        )
