"""One night's bookkeeping: from the validated inputs and the last run's ledger to the case that is planned."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.ledger.accounts import check_given_tables, model_work, open_orders, with_accounts, with_orders_on_offer
from fibreplan.ledger.designs import as_built
from fibreplan.ledger.entries import Memory
from fibreplan.ledger.given import with_table
from fibreplan.ledger.observe import observe
from fibreplan.ledger.pieces import with_pieces
from fibreplan.ledger.prices import refreshed, with_past_estimates
from fibreplan.ledger.remarks import Remarks
from fibreplan.scenario.schema import Scenario


@dataclass(frozen=True)
class Network:
    """The inputs with the network as it is built, and the ledger before it is priced."""

    inputs: Inputs
    ledger: pl.DataFrame
    memory: Memory
    findings: pl.DataFrame  # kept out of `inputs`, which are the key of a cached estimate


@dataclass(frozen=True)
class Books:
    """The case to plan, and what is needed to publish the ledger once it is planned."""

    case: Case
    ledger: pl.DataFrame  # still with the last run's plan
    estimates: Estimates  # without the orders' own prices
    memory: Memory


def catch_up(scenario: Scenario, inputs: Inputs, memory: Memory) -> Network:
    """Enter what the user's table and tonight's inventory say, and lay the built areas out as they were designed."""
    remarks = Remarks(scenario)
    ledger = memory.ledger.with_columns(period=pl.lit(None, pl.Int64))
    ledger = with_table(scenario, ledger, inputs.progress, inputs.inventory, remarks)
    ledger, inventory = observe(scenario, ledger, inputs.inventory, memory, remarks)
    return Network(replace(inputs, inventory=as_built(scenario, inventory, ledger)), ledger, memory, remarks.frame())


def settle(network: Network, case: Case) -> Books:
    """Price the ledger's jobs, and give the case what is spent and ordered. `case` is the network's, estimated."""
    remarks, estimates = Remarks(case.scenario), case.estimates
    ledger = with_pieces(case, with_past_estimates(case, network.ledger), remarks)
    ledger = with_accounts(case.scenario, refreshed(case, ledger))
    orders = open_orders(case, ledger, remarks)
    work = model_work(case, ledger, orders, remarks)
    findings = pl.concat([case.inputs.findings, network.findings, remarks.frame()])
    case = replace(case, inputs=replace(case.inputs, work=work, findings=findings))
    check_given_tables(case, ledger)
    return Books(replace(case, estimates=with_orders_on_offer(case, orders)), ledger, estimates, network.memory)
