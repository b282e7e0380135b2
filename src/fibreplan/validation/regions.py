"""Whether the regions that rules name exist, and the rows of `tables.limits`."""

from collections.abc import Iterable

import polars as pl

from fibreplan.case import LIMITS, Inputs
from fibreplan.matching import one_of_each
from fibreplan.reading.findings import Findings, report_repeats
from fibreplan.reading.table import Table
from fibreplan.regions import REGION, region_column, region_in
from fibreplan.scenario.rules import AreaRule, Regional
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing, quoted, suggestion
from fibreplan.validation.inventory import as_inventory
from fibreplan.validation.own_columns import own_columns_of
from fibreplan.validation.tables import check_cells, check_periods

_MOST_SUGGESTIONS = 20
_AMOUNTS = ("budget", "capacity")


class KnownRegions:
    """The regions of an inventory that may still have faults."""

    def __init__(self, scenario: Scenario, inventory: Table) -> None:
        self._scenario, self._inventory, self._suggestions = scenario, inventory, 0
        self._names: dict[str, dict[str, None]] = {}
        self._warned: set[str] = set()
        self._areas = one_of_each(inventory.frame)
        own = own_columns_of(self._areas, inventory)
        self._inputs = Inputs(as_inventory(self._areas), own_columns=own)
        self.columns = [*self._inputs.inventory.columns, *inventory.own.columns]

    def column(self, by: str | None) -> str:
        return region_column(self._scenario, self._inputs, by)

    def names(self, column: str) -> dict[str, None]:
        """In the inventory's order. A column that it lacks has none."""
        if column not in self._names:
            values = self._areas.select(self._region(column)).to_series() if column in self.columns else pl.Series()
            self._names[column] = dict.fromkeys(values.drop_nulls().unique(maintain_order=True))
        return self._names[column]

    def unknown(self, column: str, name: str) -> str:
        names, self._suggestions = list(self.names(column)), self._suggestions + 1
        hint = suggestion(name, names) if self._suggestions <= _MOST_SUGGESTIONS else ""
        hint = hint or f" It has {listing([quoted(each) for each in names[:5]])}{', ...' * (len(names) > 5)}."
        what = "a region of the inventory" if column == REGION else f"in the inventory's column {quoted(column)}"
        return f"{quoted(name)} is not {what}.{hint}"

    def warn_of_areas_outside(self, column: str) -> None:
        if column not in self._warned:
            self._warned.add(column)
            outside = self._areas.filter(self._region(column).is_null(), pl.col("premises") > 0)
            rules = "rule for regions" if column == REGION else "goal or limit by this column"
            self._inventory.findings.warning(outside, column, f"is missing, so no {rules} covers this area.")

    def _region(self, column: str) -> pl.Expr:
        return region_in(self._scenario, self._inputs, column)


def check_regions(
    scenario: Scenario, rules: Iterable[tuple[str, Regional | AreaRule]], known: KnownRegions, findings: Findings
) -> None:
    """`rules` come with their keys. A `by` that names no column with values is reported by `check_named_columns`."""
    by_region = [(key, rule) for key, rule in rules if rule.regions and not getattr(rule, "everywhere", False)]
    plain = [key for key, rule in by_region if rule.by is None] + ["partition_by"] * bool(scenario.partition_by)
    if plain and not known.names(REGION):
        message = "needs regions, and the inventory has none. Add the column region, or name it in inventory.columns."
        findings.note("error", message, plain[0])
    elif plain:
        known.warn_of_areas_outside(REGION)
    for key, rule in by_region:
        column = known.column(rule.by)
        if not (names := known.names(column)):
            continue
        if isinstance(rule, Regional):
            known.warn_of_areas_outside(column)
        for name in rule.regions if isinstance(rule.regions, tuple) else ():
            if name not in names:
                findings.note("error", known.unknown(column, name), f"{key}.regions")


def check_limits(table: Table, scenario: Scenario, known: KnownRegions | None, has_effort: bool) -> pl.DataFrame:
    """The rows of `tables.limits`, with each `by` as the inventory spells it."""
    frame, findings = table.frame, table.findings
    check_cells("limits", table, ())
    check_periods(frame, table, scenario)
    if frame.is_empty():
        findings.note("warning", "has no rows below its header, so it has no effect.")
    if given := [column for column in _AMOUNTS if column in table.given]:
        empty = frame.filter(pl.all_horizontal(pl.col(_AMOUNTS).is_null()))
        findings.errors(empty, given[0], "is missing. For no work, write 0. For no limit, leave the row out.")
    else:
        findings.note("error", "has no column budget or capacity. Add one, or name it in tables.limits.columns.")
    if frame["capacity"].count() and not has_effort:
        findings.note("error", "needs the column effort in tables.migrations: the crew-days of each.", "capacity")
    if known is None:
        return LIMITS.to_frame()
    written = frame["by"].drop_nulls().unique()
    frame = frame.with_columns(pl.col("by").replace({by: known.column(by) for by in written}).fill_null(REGION))
    report_repeats(frame, ["region", "by", "year"], findings)
    for (column,), rows in frame.group_by("by", maintain_order=True):
        _check_column(column, rows, known, scenario, findings)
    return frame.select(LIMITS.names()).cast(LIMITS)


def _check_column(column: str, rows: pl.DataFrame, known: KnownRegions, scenario: Scenario, findings: Findings) -> None:
    """The rows for the regions of one column. A region or a year that is left out has no limit, which may be a slip."""
    if not (names := known.names(column)):
        hint = suggestion(column, [each for each in known.columns if each != column])
        hint = hint or " Name the column of these regions in by, or in tables.limits.defaults."
        findings.errors(rows, "by", f"the inventory has no values in a column {quoted(column)}.{hint}")
        return
    strangers = rows.filter(~pl.col("region").is_in(list(names)))
    findings.errors(strangers, "region", lambda name: known.unknown(column, name), "region")
    known.warn_of_areas_outside(column)
    for amount in _AMOUNTS:
        limited = set(rows.drop_nulls(amount).select("region", "year").iter_rows())
        gaps = [f"{quoted(name)} in {year}" for name in names for year in scenario.years if (name, year) not in limited]
        if limited and gaps:
            findings.note("warning", f"leaves {column} {listing(gaps, 3)} without a limit. For none, write 0.", amount)
