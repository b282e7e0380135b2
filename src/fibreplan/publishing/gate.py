"""The gate, which holds back a plan from a dead or truncated export, or one that may be far from the best.

Each check raises HeldBackError, or returns a warning if the run is only a what-if or its inputs were accepted.
"""

from collections.abc import Mapping
from datetime import datetime

from fibreplan.case import Inputs
from fibreplan.errors import HeldBackError, InputError
from fibreplan.publishing.history import previous_run, published
from fibreplan.publishing.pending import PendingRun
from fibreplan.results.manifest import Manifest
from fibreplan.results.run import Run
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import against_gain, gap_percent, percent
from fibreplan.text.messages import suggestion
from fibreplan.text.secrets import redact_all

# The inputs that change as the building goes on, with the files joined to them. Prices and rules may be a year old.
EXPORTS = ("inventory", "progress")


def hold_back(pending: PendingRun, fault: str, advice: str) -> tuple[str, ...]:
    """Raises HeldBackError, unless the run is a what-if or its inputs were accepted. Those get a warning."""
    if pending.accept_inventory or pending.what_if:
        return (f"Not held back, although {fault}.",)
    accept = "run once with --accept-inventory (accept_inventory in Python and in Prefect's form)"
    raise HeldBackError(f"Held back: {fault}. {advice}, {accept}.")


def check_gate(pending: PendingRun, scenario: Scenario, inputs: Inputs) -> tuple[str, ...]:
    """Whether the inventory has suddenly shrunk or grown."""
    limit = scenario.publish.max_inventory_change
    if limit is None or (baseline := _baseline(pending, scenario)) is None:
        return ()
    sizes = {"areas": inputs.inventory.height, "premises": int(inputs.inventory["premises"].sum())}
    before = {"areas": baseline.facts.areas, "premises": baseline.facts.premises}
    jumps = [
        _jump(noun, before[noun], size)
        for noun, size in sizes.items()
        if abs(size - before[noun]) > limit * before[noun] + 1e-6
    ]
    if not jumps:
        return ()
    return hold_back(
        pending,
        f"since run {baseline.run_id}, the inventory {' and '.join(jumps)}",
        f"The limit is {limit * 100:g}% (publish.max_inventory_change), and the last plan stays in place.\n"
        f"Check that {scenario.inventory.path} is the whole export. If the change is real",
    )


def check_age(pending: PendingRun, scenario: Scenario, dates: Mapping[str, datetime | None]) -> tuple[str, ...]:
    """Whether the inputs were fresh when the run started. One without a date cannot be shown to be."""
    now = datetime.fromisoformat(pending.created)
    limits = _age_limits(scenario, dates)
    faults = "; ".join(filter(None, (_age_fault(role, dates[role], now, hours) for role, hours in limits.items())))
    if not faults:
        return ()
    if any(dates[role] is None for role in limits):
        advice = "Give a limit only to inputs that have a date, as in `max_input_age_hours: {inventory: 36}`"
    else:
        advice = "Check that the export still runs, or give a limit only to the inputs that should change"
    return hold_back(
        pending,
        f"{faults} (publish.max_input_age_hours)",
        f"The last plan stays in place.\n{advice}. To plan on these inputs all the same",
    )


def check_gap(pending: PendingRun, scenario: Scenario, manifest: Manifest) -> tuple[str, ...]:
    """Whether the plan is proved to be near enough the best."""
    limit, gap, status = scenario.publish.max_gap, manifest.gap, manifest.status
    if limit is None or (gap is not None and gap <= limit + 1e-9):
        return ()
    proof = "has no proof of how near it is to" if gap is None else f"is only proved within {gap_percent(gap)} of"
    fault = f"the plan {proof} the best, and the limit is {percent(limit)} (publish.max_gap)"
    if room := manifest.npv_room:
        fault += f". A better plan could add {against_gain(room, manifest.totals.incremental_npv, scenario.currency)}"
    if pending.what_if:
        return (f"Only a what-if is published like this: {fault}.",)
    raise HeldBackError(
        f"Held back: {fault}. The last plan stays in place.\n"
        f"{_towards_a_proof(scenario, limit, status)} To look at this plan, run with --what-if (what_if in Python "
        "and in Prefect's form). To publish it, raise publish.max_gap or set it to null."
    )


def _towards_a_proof(scenario: Scenario, limit: float, status: str) -> str:
    if status == "time_limit":
        return "The time limit ended the search, so raise `time_limit`."
    if scenario.method in ("greedy", "anneal"):
        return f"The method {scenario.method} does not search for the best plan, so use `method: auto`."
    if scenario.horizon != "full":
        return "A short horizon does not search for the best plan, so use `horizon: full`."
    if scenario.partition_by:
        return "Regions that are planned apart miss the best plan, so leave out `partition_by`."
    if scenario.gap > limit:
        return f"The search may stop at {percent(scenario.gap)}, so lower `gap`."
    return f"To search on, try `method: {'auto' if scenario.method == 'exact' else 'exact'}` with a `time_limit`."


def _age_limits(scenario: Scenario, dates: Mapping[str, datetime | None]) -> Mapping[str, float]:
    limits = scenario.publish.max_input_age_hours
    if not isinstance(limits, Mapping):
        return {role: limits for role in dates if limits and role.partition(".")[0] in EXPORTS}
    for role in sorted(limits.keys() - dates.keys()):
        raise InputError(
            f'publish.max_input_age_hours: the scenario has no input "{role}".{suggestion(role, dates)} '
            f"It has: {', '.join(dates)}."
        )
    return limits


def _age_fault(role: str, date: datetime | None, now: datetime, limit: float) -> str | None:
    name = "the inventory" if role == "inventory" else f"the input `{role}`"
    if date is None:
        return f"{name} has no date, so its age cannot be checked"
    hours = (now - date).total_seconds() / 3600
    if abs(hours) <= limit:
        return None
    span = f"{abs(hours) / 24:,.0f} days" if abs(hours) >= 96 else f"{abs(hours):.1f} hours"
    side = "ago" if hours > 0 else "ahead of this machine's clock"
    return f"{name} is dated {date:%Y-%m-%d %H:%M} UTC, {span} {side}, and the limit is {limit:g} hours"


def _baseline(pending: PendingRun, scenario: Scenario) -> Run | None:
    """The scenario's last run or, for a new or renamed scenario, the last run on the same inventory."""
    ours = redact_all(scenario.inventory.model_dump(mode="json"))

    def same_inventory(run: Run) -> bool:
        source = run.facts.scenario.inventory
        return all(
            (getattr(source, key) or None) == (ours.get(key) or None) for key in ("path", "sheet", "where", "query")
        )

    return previous_run(pending.out, scenario.name) or next(filter(same_inventory, published(pending.out)), None)


def _jump(noun: str, before: int, now: int) -> str:
    share = f" ({now / before - 1:+.1%})" if before else ""
    return f"{'grew' if now > before else 'shrank'} from {before:,} to {now:,} {noun}{share}"
