"""Running a Great Expectations suite on a Polars frame. Great Expectations is slow to import, so only here."""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import polars as pl

from fibreplan.reading.passed import has_passed, remember, verdict_key

# A context is global to the process.
_ONE_AT_A_TIME = threading.Lock()
_EVERY_FAILING_ROW = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
    "exclude_unexpected_values": True,
}


@dataclass(frozen=True)
class Failure:
    """An expectation that was not met."""

    index: int  # in the suite
    positions: list[int]  # of the rows that fail it; none if it is about a column or the table as a whole
    observed: Any
    error: str | None  # why it could not be run


@dataclass(frozen=True)
class Expectation:
    """One of the library's expectations, by its class's name, so that stating it does not import the library."""

    kind: str
    settings: dict[str, Any]

    @property
    def column(self) -> str:
        return self.settings["column"]


class _Expectations:
    def __getattr__(self, kind: str) -> Callable[..., Expectation]:
        return lambda **settings: Expectation(kind, settings)


expect = _Expectations()  # stands in for great_expectations.expectations


def great_expectations() -> ModuleType:
    """The library, with its telemetry off unless the user has turned it on."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations

    return great_expectations


def run_suite(name: str, expectations: Sequence[Any], frame: pl.DataFrame) -> list[Failure]:
    """The expectations that `frame` does not meet. A frame that has met them all before is not checked again."""
    key = verdict_key(repr(expectations), frame)
    if has_passed(key):
        return []
    kinds = great_expectations().expectations
    built = [getattr(kinds, x.kind)(**x.settings) if isinstance(x, Expectation) else x for x in expectations]
    failures = failures_of(name, built, frame.to_pandas())
    if not failures:
        remember(key)
    return failures


def failures_of(name: str, expectations: Sequence[Any], frame: Any, parameters: Any = None) -> list[Failure]:
    """The library's own expectations that a pandas frame does not meet."""
    gx = great_expectations()
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)  # its failures become findings
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("fibreplan")
        definition = source.add_dataframe_asset("inventory").add_batch_definition_whole_dataframe("whole")
        batch = definition.get_batch({"dataframe": frame})
        numbered = [each.copy(update={"meta": {"index": index}}) for index, each in enumerate(expectations)]
        suite = gx.ExpectationSuite(name, expectations=numbered)
        results = batch.validate(suite, result_format=_EVERY_FAILING_ROW, expectation_parameters=parameters).results
    failures = [_failure(result) for result in results if not result.success]
    return sorted(failures, key=lambda failure: failure.index)


def _failure(result: Any) -> Failure:
    reports = [result.exception_info, *result.exception_info.values()]
    errors = [
        report["exception_message"] for report in reports if hasattr(report, "keys") and "exception_message" in report
    ]
    return Failure(
        index=result.expectation_config.meta["index"],
        positions=list(result.result.get("unexpected_index_list") or []),
        observed=result.result.get("observed_value"),
        error=next(filter(None, errors), None),
    )
