"""A team's own Great Expectations suite, run on the inventory."""

import json
from typing import Any

import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.headers import THEIRS
from fibreplan.reading.table import Table
from fibreplan.storage.decoding import decode
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted
from fibreplan.validation.expectations import Failure, failures_of, great_expectations

_FORM = "Save it with json.dumps(suite.to_json_dict())."


def load_suite(file: File) -> list[Any]:
    """The expectations of a suite as Great Expectations saves it. Raises InputError."""
    try:
        entries = json.loads(decode(file, None, "save it as UTF-8")[0])["expectations"]
    except json.JSONDecodeError as error:
        raise InputError(f"{file.name}, line {error.lineno}: is not valid JSON: {error.msg}. {_FORM}") from None
    except (LookupError, TypeError, ValueError, RecursionError):
        entries = None
    if not isinstance(entries, list):
        raise InputError(f"{file.name}: is not a suite, as it has no list of expectations. {_FORM}")

    great_expectations()
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    expectations, problems = [], []
    for number, entry in enumerate(entries, 1):
        try:
            settings = {key: entry[key] for key in ("kwargs", "description", "severity") if entry.get(key)}
            expectations.append(ExpectationConfiguration(type=entry["type"], **settings).to_domain_obj())
        except Exception as error:  # each kind of expectation has its own ways to fail
            problems.append(f"{file.name}: expectation {number} is not valid ({_cause(error)}).")
    if problems:
        raise InputError("\n".join(problems))
    return expectations


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"


def check_suite(name: str, expectations: list[Any], inventory: Table) -> None:
    """Add a finding for each failure: an error if the expectation is critical, as by default, else a warning."""
    frame = inventory.frame
    theirs = {column.removeprefix(THEIRS): frame[column] for column in frame.columns if column.startswith(THEIRS)}
    # A column that we read is the same, typed column under the file's header and under our name.
    read = {header: frame[column] for column, header in inventory.findings.headers.items()}
    seen = pl.DataFrame(theirs | read | {column: frame[column] for column in sorted(inventory.given)})
    try:
        failures = failures_of(name, expectations, seen.to_pandas())
    except Exception as error:  # such as a $PARAMETER that has no value
        raise InputError(f"{name}: cannot be run ({_cause(error)}).") from None
    for failure in failures:
        _report(name, expectations[failure.index], failure, inventory, seen)


def _report(suite: str, expectation: Any, failure: Failure, inventory: Table, seen: pl.DataFrame) -> None:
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
        rows = inventory.frame.with_columns(value=seen[column])[failure.positions]
        findings.errors(rows, column, lambda x: f"{'an empty cell' if x is None else quoted(x)} {fails}", "value")
    else:
        findings.errors(inventory.frame[failure.positions], None, fails)
