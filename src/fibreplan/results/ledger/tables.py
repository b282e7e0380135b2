"""The ledger's last step: a run's results gain the ledger, plan against actual, and the ended periods."""

from dataclasses import replace
from datetime import date

from fibreplan.case import Case
from fibreplan.ledger.actuals import actuals_by_period
from fibreplan.ledger.calendar import calendar_warnings
from fibreplan.ledger.entries import ORDERED
from fibreplan.ledger.reconciliation import movements
from fibreplan.ledger.record import record_plan
from fibreplan.ledger.stage import PricedLedger
from fibreplan.ledger.warnings import ledger_warnings
from fibreplan.results.ledger.completion import with_completion
from fibreplan.results.ledger.ended_periods import with_ended_periods
from fibreplan.results.manifest import Reconciliation
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results, Verified


def update_ledger(results: Results, case: Case, priced: PricedLedger, verified: Verified, today: date) -> Results:
    """Enter tonight's plan in the ledger, and add the tables `progress` and `actuals`, their totals and warnings.

    `case` is the one that was planned.
    """
    scenario = case.scenario
    results = with_ended_periods(results, replace(priced, case=case), verified.score)
    tables = results.tables
    as_estimated = replace(case, estimates=priced.estimates)
    ledger = record_plan(as_estimated, priced.ledger, verified.score.migrations, priced.learned)
    actuals = TABLES["actuals"].conform(actuals_by_period(scenario, ledger, tables["spending"]))
    ordered = ledger.filter(ORDERED)
    totals = results.facts.totals.replace(
        built=actuals["built"].sum(),
        spent=actuals["spent"].sum(),
        forecast_capex=results.facts.totals.capex + float(actuals["spent"].sum()),
        effort_spent=actuals["effort_spent"].sum(),
        ordered=ordered.height,
        ordered_capex=ordered["capex_left"].sum(),
        late=ledger["late"].sum(),
    )
    in_a_period = (each.drop_nulls("period") for each in (priced.previous.ledger, ledger))
    moved = Reconciliation(**movements(*in_a_period).drop("area_id").sum().row(0, named=True))
    warnings = [
        *priced.previous.warnings,
        *calendar_warnings(scenario, today, priced.previous.as_of),
        *ledger_warnings(scenario, ledger, tables["spending"]),
    ]
    results = replace(
        results,
        tables=tables | {"progress": ledger, "actuals": actuals} | priced.facts.frames(),
        facts=results.facts.replace(totals=totals, ledger_from=priced.previous.run_id, reconciliation=moved),
        warnings=(*warnings, *results.warnings),
    )
    return with_completion(results, as_estimated, priced.learned)
