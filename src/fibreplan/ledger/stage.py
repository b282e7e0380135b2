"""One night's bookkeeping: from the validated inputs and the last run's ledger to the case that is planned."""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.estimation.pieces import with_pieces
from fibreplan.ledger.accounts import (
    check_given_tables,
    open_orders,
    with_accounts,
    with_orders_on_offer,
    work_for_model,
)
from fibreplan.ledger.area_changes import warn_of_replaced_ids, with_new_ids
from fibreplan.ledger.bad_nights import without_bad_nights
from fibreplan.ledger.calibration import LearnedCosts, calibrated_estimates, learn_costs, with_learned_costs
from fibreplan.ledger.designs import as_built
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.ledger.facts import Facts, new_sightings, with_first_sightings, with_tonight
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.ledger.history import history
from fibreplan.ledger.inventory import apply_inventory
from fibreplan.ledger.notice import with_covered_since
from fibreplan.ledger.paced import even_rates, with_even_offers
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
    facts: Facts  # with tonight's
    areas_before: pl.DataFrame  # the inventory that tonight's goes on from


@dataclass(frozen=True)
class PricedLedger:
    """The case to plan, and what is needed to publish the ledger once it is planned."""

    case: Case
    ledger: pl.DataFrame  # still with the last run's plan
    estimates: Estimates  # without the orders' own prices, and not calibrated
    previous: PreviousLedger
    facts: Facts  # with tonight's
    learned: LearnedCosts | None


def reconcile_ledger(scenario: Scenario, inputs: Inputs, previous: PreviousLedger) -> ReconciledLedger:
    """Enter what the user's table and tonight's inventory say, and lay the built areas out as they were designed."""
    findings = LedgerFindings(scenario)
    previous = with_new_ids(scenario, previous, inputs.area_changes, inputs.inventory)
    previous = replace(previous, facts=with_first_sightings(previous.facts, previous.inventory))
    seen = new_sightings(previous.facts, inputs.inventory, scenario.as_of)
    facts = with_tonight(previous.facts, seen, previous.ledger, previous.inventory)
    facts = replace(facts, progress=inputs.progress, area_changes=inputs.area_changes)
    warn_of_replaced_ids(facts, previous.ledger, findings)

    sound = without_bad_nights(scenario, previous, seen, inputs.inventory, findings)
    ledger = sound.ledger.with_columns(period=pl.lit(None, pl.Int64))
    ledger = apply_progress_table(scenario, ledger, inputs.progress, inputs.inventory, findings)
    ledger, inventory = apply_inventory(scenario, ledger, inputs.inventory, sound, findings)
    inputs = replace(inputs, inventory=as_built(scenario, inventory, ledger))
    previous = replace(previous, coverage=sound.coverage)
    return ReconciledLedger(inputs, ledger, previous, findings.frame(), facts, sound.inventory)


def price_ledger(reconciled: ReconciledLedger, case: Case) -> PricedLedger:
    """Price the ledger's jobs, and give the case what is spent and ordered. `case` is the network's, estimated."""
    findings, rates = LedgerFindings(case.scenario), even_rates(case, reconciled.ledger)
    ledger = with_partial_builds(case, with_past_estimates(case, reconciled.ledger), rates, findings)
    estimates = with_even_offers(case.estimates, rates, ledger)
    case = replace(case, estimates=estimates)
    ledger = with_accounts(case.scenario, with_current_estimates(case, ledger))
    learned = learn_costs(case, ledger)
    ledger = with_learned_costs(case, ledger, learned)
    case = replace(case, estimates=calibrated_estimates(case, learned))
    orders = open_orders(case, ledger, findings)
    work = work_for_model(case, ledger, orders, findings)
    past, past_reach = history(case, ledger)
    case = replace(case, inputs=replace(case.inputs, work=work, past=past, past_reach=past_reach))
    inventory = with_covered_since(case, reconciled.areas_before, findings)
    every = pl.concat([case.inputs.findings, reconciled.findings, findings.frame()])
    case = replace(case, inputs=replace(case.inputs, inventory=inventory, findings=every))
    check_given_tables(case, ledger)
    return PricedLedger(
        with_pieces(replace(case, estimates=with_orders_on_offer(case, orders))),
        ledger,
        estimates,
        reconciled.previous,
        reconciled.facts,
        learned,
    )
