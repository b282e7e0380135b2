"""One night's bookkeeping: from the validated inputs and the last run's ledger to the case that is planned."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.ledger.accounts import (
    check_given_tables,
    open_orders,
    with_accounts,
    with_orders_on_offer,
    work_for_model,
)
from fibreplan.ledger.designs import as_built
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.ledger.history import history
from fibreplan.ledger.inventory import apply_inventory
from fibreplan.ledger.notice import with_covered_since
from fibreplan.ledger.partial_builds import with_partial_builds
from fibreplan.ledger.prices import with_current_estimates, with_past_estimates
from fibreplan.ledger.progress_table import apply_progress_table
from fibreplan.scenario.schema import Scenario


@dataclass(frozen=True)
class ReconciledLedger:
    """The inputs with the network as it is built, and the ledger before it is priced."""

    inputs: Inputs
    ledger: pl.DataFrame
    previous: PreviousLedger
    findings: pl.DataFrame  # kept out of `inputs`, which are the key of a cached estimate


@dataclass(frozen=True)
class PricedLedger:
    """The case to plan, and what is needed to publish the ledger once it is planned."""

    case: Case
    ledger: pl.DataFrame  # still with the last run's plan
    estimates: Estimates  # without the orders' own prices
    previous: PreviousLedger


def reconcile_ledger(scenario: Scenario, inputs: Inputs, previous: PreviousLedger) -> ReconciledLedger:
    """Enter what the user's table and tonight's inventory say, and lay the built areas out as they were designed."""
    findings = LedgerFindings(scenario)
    ledger = previous.ledger.with_columns(period=pl.lit(None, pl.Int64))
    ledger = apply_progress_table(scenario, ledger, inputs.progress, inputs.inventory, findings)
    ledger, inventory = apply_inventory(scenario, ledger, inputs.inventory, previous, findings)
    return ReconciledLedger(
        replace(inputs, inventory=as_built(scenario, inventory, ledger)), ledger, previous, findings.frame()
    )


def price_ledger(reconciled: ReconciledLedger, case: Case) -> PricedLedger:
    """Price the ledger's jobs, and give the case what is spent and ordered. `case` is the network's, estimated."""
    findings, estimates = LedgerFindings(case.scenario), case.estimates
    ledger = with_partial_builds(case, with_past_estimates(case, reconciled.ledger), findings)
    ledger = with_accounts(case.scenario, with_current_estimates(case, ledger))
    orders = open_orders(case, ledger, findings)
    work = work_for_model(case, ledger, orders, findings)
    past, past_reach = history(case, ledger)
    case = replace(case, inputs=replace(case.inputs, work=work, past=past, past_reach=past_reach))
    inventory = with_covered_since(case, reconciled.previous.inventory, findings)
    every = pl.concat([case.inputs.findings, reconciled.findings, findings.frame()])
    case = replace(case, inputs=replace(case.inputs, inventory=inventory, findings=every))
    check_given_tables(case, ledger)
    return PricedLedger(
        replace(case, estimates=with_orders_on_offer(case, orders)), ledger, estimates, reconciled.previous
    )
