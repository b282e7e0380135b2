"""A team's own Great Expectations suite, run on the inventory as the library itself would see its file."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW
from fibreplan.reading.numbers import parse_numbers
from fibreplan.reading.passed import has_passed, remember, verdict_key
from fibreplan.reading.table import Table
from fibreplan.scenario.kinds import Kind
from fibreplan.storage.decoding import decode
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted
from fibreplan.validation.expectations import Failure, failures_of, great_expectations

_FORM = "Save it with json.dumps(suite.to_json_dict())."


@dataclass(frozen=True)
class Suite:
    name: str
    entries: list[Any]
    parameters: dict[str, Any] | None

    @cached_property
    def expectations(self) -> list[Any]:
        """As the library's own objects. Raises InputError."""
        great_expectations()
        from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

        expectations, problems = [], []
        for number, entry in enumerate(self.entries, 1):
            try:
                settings = {key: entry[key] for key in ("description", "severity") if entry.get(key)}
                configuration = ExpectationConfiguration(
                    type=entry["type"], kwargs=entry.get("kwargs") or {}, **settings
                )
                expectations.append(configuration.to_domain_obj())
            except Exception as error:  # each kind of expectation has its own ways to fail
                problems.append(f"{self.name}: expectation {number} is not valid ({_cause(error)}).")
        if problems:
            raise InputError("\n".join(problems))
        return expectations


def load_suite(file: File) -> Suite:
    """A suite as Great Expectations saves it. Raises InputError."""
    try:
        document = json.loads(decode(file, None, "save it as UTF-8")[0])
        entries = document["expectations"]
    except json.JSONDecodeError as error:
        raise InputError(f"{file.name}, line {error.lineno}: is not valid JSON: {error.msg}. {_FORM}") from None
    except (LookupError, TypeError, ValueError, RecursionError):
        entries = None
    if not isinstance(entries, list):
        raise InputError(f"{file.name}: is not a suite, as it has no list of expectations. {_FORM}")
    if any(isinstance(entry, dict) and "expectation_type" in entry and "type" not in entry for entry in entries):
        raise InputError(
            f"{file.name}: is in the old format of Great Expectations 0.18 and before. "
            'Rename each "expectation_type" to "type", or save it again with version 1.'
        )
    suite = Suite(file.name, entries, document.get("suite_parameters") or None)
    if not has_passed(key := verdict_key(repr(suite))) and suite.expectations:
        remember(key)
    return suite


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"


def check_suite(name: str, suite: Suite, inventory: Table) -> None:
    """Add a finding for each failure: an error if the expectation is critical, as by default, else a warning."""
    assert inventory.original
    ours = inventory.frame.select(ROW, *sorted(inventory.given - {"outline"}))
    key = verdict_key(repr(suite), inventory.original.key, ours)
    if has_passed(key):
        return
    expectations = suite.expectations
    try:
        theirs = inventory.original.rows(ours[ROW])
        seen = theirs.assign(**_under_our_names(inventory, ours.drop(ROW), theirs))
        # What is asked of the columns as a set is asked of the file's own.
        of_file = [
            at for at, each in enumerate(expectations) if each.expectation_type.startswith("expect_table_column")
        ]
        others = [at for at in range(len(expectations)) if at not in of_file]
        failures = _run(suite, of_file, theirs) + _run(suite, others, seen)
        if unrun := [failure.index for failure in failures if failure.error and failure.index in others]:
            failures = [failure for failure in failures if failure.index not in unrun]
            failures += _run(suite, unrun, _with_numbers(seen))
    except Exception as error:  # such as a $PARAMETER that has no value
        raise InputError(f"{name}: cannot be run ({_cause(error)}).") from None
    for failure in sorted(failures, key=lambda failure: failure.index):
        _report(name, expectations[failure.index], failure, inventory, seen)
    if not failures and "now()" not in repr(suite):
        remember(key)


def _under_our_names(inventory: Table, ours: pl.DataFrame, theirs: Any) -> dict[str, Any]:
    """Our columns where the file has none of that name, and its headers without their padding and line breaks."""
    tidied = {" ".join(str(header).split()): theirs[header] for header in theirs.columns}
    joined = {header: column for column, header in inventory.findings.headers.items() if column in ours}
    added = {header: ours[column].to_pandas() for header, column in joined.items()}
    added |= {column.name: column.to_pandas() for column in ours} | tidied
    return {name: values for name, values in added.items() if name not in theirs.columns}


def _run(suite: Suite, which: list[int], frame: Any) -> list[Failure]:
    chosen = [suite.expectations[index] for index in which]
    failures = failures_of(suite.name, chosen, frame, suite.parameters) if which else []
    return [replace(failure, index=which[failure.index]) for failure in failures]


def _with_numbers(frame: Any) -> Any:
    """For an expectation that cannot be asked of text: the columns that hold numbers such as 1.250,5 or 007."""
    numbers = {}
    for name in frame.select_dtypes("str").columns:
        text = pl.Series(frame[name]).cast(pl.String).str.strip_chars()
        read = parse_numbers(text, Kind.NUMBER, None)
        if read.other_reading is None and read.values.null_count() == text.null_count():
            numbers[name] = read.values.to_pandas()
    return frame.assign(**numbers)


def _report(suite: str, expectation: Any, failure: Failure, inventory: Table, seen: Any) -> None:
    findings, column = inventory.findings, getattr(expectation, "column", None)
    settings = {key: value for key, value in expectation.configuration.kwargs.items() if key != "column"}
    wanted = expectation.description or f"{expectation.expectation_type} {json.dumps(settings, default=str)[:200]}"
    fails = f"fails {suite}: {wanted.removesuffix(' {}').rstrip('.')}."
    is_error = expectation.severity.value == "critical"
    if failure.error:
        findings.note("error", f"{suite} cannot check {expectation.expectation_type}: {failure.error[:300]}", column)
    elif not failure.positions:
        found = "" if failure.observed is None else f" It is {quoted(failure.observed)}."
        findings.note("error" if is_error else "warning", fails + found, column)
    elif not is_error:
        findings.warning(inventory.frame[failure.positions], column, fails)
    elif column and column in seen:
        values = seen[column].iloc[failure.positions]
        shown = ["an empty cell" if gap else quoted(x) for x, gap in zip(values, values.isna(), strict=True)]
        rows = inventory.frame[failure.positions].with_columns(value=pl.Series(shown))
        findings.errors(rows, column, lambda value: f"{value} {fails}", "value")
    else:
        findings.errors(inventory.frame[failure.positions], None, fails)
