"""One night's bookkeeping: from the validated inputs and the last run's ledger to the case that is planned."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.ledger.accounts import check_given_tables, model_work, open_orders, with_accounts, with_orders_on_offer
from fibreplan.ledger.designs import as_built
from fibreplan.ledger.entries import Memory
from fibreplan.ledger.given import with_table
from fibreplan.ledger.observe import observe
from fibreplan.ledger.prices import Estimator, refreshed, with_past_estimates, with_pieces
from fibreplan.ledger.remarks import Remarks
from fibreplan.scenario.schema import Scenario


@dataclass(frozen=True)
class Books:
    """The case to plan, and what is needed to publish the ledger once it is planned."""

    case: Case
    ledger: pl.DataFrame  # still with the last run's plan
    estimates: Estimates  # without the orders' own prices
    memory: Memory


def open_books(scenario: Scenario, inputs: Inputs, memory: Memory, estimate: Estimator) -> Books:
    """Bring the ledger up to date, and estimate the network as it now is."""
    remarks = Remarks(scenario)
    ledger = memory.ledger.with_columns(period=pl.lit(None, pl.Int64))
    ledger = with_table(scenario, ledger, inputs.progress, inputs.inventory, remarks)
    ledger, inventory = observe(scenario, ledger, inputs.inventory, memory, remarks)
    inputs = replace(inputs, inventory=as_built(scenario, inventory, ledger))

    estimates = estimate(scenario, inputs)
    case = Case(scenario, inputs, estimates)
    ledger = with_pieces(case, with_past_estimates(case, ledger, estimate), remarks)
    ledger = with_accounts(scenario, refreshed(case, ledger))
    orders = open_orders(case, ledger, remarks)
    work = model_work(case, ledger, orders, remarks)

    case = replace(case, inputs=replace(inputs, work=work, findings=pl.concat([inputs.findings, remarks.frame()])))
    check_given_tables(case, ledger)
    return Books(replace(case, estimates=with_orders_on_offer(case, orders)), ledger, estimates, memory)
