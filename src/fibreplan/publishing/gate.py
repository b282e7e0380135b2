"""The gate, which holds back a plan whose inventory has suddenly shrunk or grown."""

from fibreplan.case import Inputs
from fibreplan.errors import HeldBackError
from fibreplan.publishing.history import previous_run, published
from fibreplan.publishing.pending import PendingRun
from fibreplan.results.run import Run
from fibreplan.scenario.schema import Scenario


def check_gate(pending: PendingRun, scenario: Scenario, inputs: Inputs) -> tuple[str, ...]:
    """Raise HeldBackError, or return a warning if the change was accepted or the run is only a what-if."""
    limit = scenario.publish.max_inventory_change
    if limit is None or (baseline := _baseline(pending, scenario)) is None:
        return ()
    sizes = {"areas": inputs.inventory.height, "premises": int(inputs.inventory["premises"].sum())}
    jumps = [
        _jump(noun, baseline.manifest[noun], size)
        for noun, size in sizes.items()
        if abs(size - baseline.manifest[noun]) > limit * baseline.manifest[noun] + 1e-6
    ]
    if not jumps:
        return ()
    change = f"since run {baseline.run_id}, the inventory {' and '.join(jumps)}"
    if pending.accept_inventory or pending.what_if:
        return (f"Not held back, although {change}.",)
    raise HeldBackError(
        f"Held back: {change}. The limit is {limit * 100:g}% (publish.max_inventory_change), "
        "and the last plan stays in place.\n"
        f"Check that {scenario.inventory.path} is the whole export. If the change is real, run once with "
        "--accept-inventory (accept_inventory in Python and in Prefect's form)."
    )


def _baseline(pending: PendingRun, scenario: Scenario) -> Run | None:
    """The scenario's last run or, for a new or renamed scenario, the last run on the same inventory."""

    def same_inventory(run: Run) -> bool:
        source = run.manifest["scenario"]["inventory"]
        return (source["path"], source.get("sheet")) == (scenario.inventory.path, scenario.inventory.sheet)

    return previous_run(pending.out, scenario.name) or next(filter(same_inventory, published(pending.out)), None)


def _jump(noun: str, before: int, now: int) -> str:
    share = f" ({now / before - 1:+.1%})" if before else ""
    return f"{'grew' if now > before else 'shrank'} from {before:,} to {now:,} {noun}{share}"
