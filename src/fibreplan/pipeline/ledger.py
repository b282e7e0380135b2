"""The ledger's way through a run: recalled from the last one, and published with this one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from fibreplan.errors import InputError
from fibreplan.ledger.books import Books
from fibreplan.ledger.entries import OPEN, ORDERED, Memory, as_ledger
from fibreplan.ledger.planned import begun_builds, last_plan_from_today, ledger_of_plan
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.publishing.history import published
from fibreplan.results.history import with_history
from fibreplan.results.progress import with_progress
from fibreplan.results.run import LATEST, MANIFEST, RUN_ID, SERVED_HINT, Run, kept_inventory
from fibreplan.results.tables import Results, Verified
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.storage.paths import base_name
from fibreplan.text.messages import quoted
from fibreplan.text.secrets import redact
from fibreplan.verification.evaluate import evaluate
from fibreplan.verification.goals import missed_goals


def recall(scenario: Scenario, out: Folder | None) -> Memory:
    """What the scenario's last published run in `out` knew. What-ifs leave no trace."""
    if out is None:
        return Memory()
    damaged: list[tuple[Run, Exception]] = []
    for run in _ledgers_first(_earlier_runs(scenario, out)):
        try:
            memory = _memory(run)
        except (InputError, pl.exceptions.PolarsError) as error:
            damaged.append((run, error))
            continue
        passed_over = (
            f"The ledger is taken from run {run.run_id}, because that of run {newer.run_id} cannot be read: {error}"
            for newer, error in damaged[:1]
        )
        return replace(memory, warnings=tuple(passed_over))
    for run, fault in damaged:
        if _has_work(run):
            raise InputError(
                f"The ledger of run {run.run_id} cannot be read, and without it money would be spent twice: {fault}\n"
                f"To start without it, move {redact(run.run_dir)} away and give what was built in tables.progress."
            )
    return Memory(warnings=tuple(_of_another_ledger(scenario, out)))


def ledger_folder(out: str | None) -> Folder | None:
    """The output folder that a user names only for its ledger."""
    if out is not None and folder_at(out).read(LATEST) is None:
        raise InputError(
            f"{redact(out)} has no {LATEST}, and so no ledger. Give the nightly run's --out. {SERVED_HINT}"
        )
    return None if out is None else folder_at(out)


def folder_around(plan: str) -> Folder | None:
    """The output folder that a plan is in, if it is a published one."""
    folder = folder_at(plan)
    folder = folder.parent if base_name(plan) in ("plan.parquet", "plan.xlsx", MANIFEST, LATEST) else folder
    if RUN_ID.fullmatch(base_name(folder.address)):
        folder = folder.parent.parent
    with suppress(OSError, InputError):
        return folder if folder.read(LATEST) else None
    return None


def _earlier_runs(scenario: Scenario, out: Folder) -> Iterator[Run]:
    """The scenario's runs from the latest and then, in case it was renamed, the others on the same inventory."""
    here, others = (redact(scenario.inventory.path), scenario.inventory.sheet), []
    for run in published(out):
        source = run.manifest["scenario"]["inventory"]
        if run.name == scenario.name:
            yield run
        elif (source["path"], source.get("sheet")) == here:
            others.append(run)
    yield from others


def _ledgers_first(runs: Iterator[Run]) -> Iterator[Run]:
    """A night on a release that kept no ledger must not lose the ledger of the nights before it."""
    without = []
    for run in runs:
        if _has_ledger(run):
            yield run
        else:
            without.append(run)
    yield from without


def _has_ledger(run: Run) -> bool:
    return "progress.parquet" in run.manifest["files"]


def _memory(run: Run) -> Memory:
    inventory = kept_inventory(run)
    ledger = run.table("progress") if _has_ledger(run) else ledger_of_plan(run.table("migrations"), inventory)
    as_of = run.manifest["scenario"].get("as_of")
    return Memory(
        run_id=run.run_id,
        ledger=as_ledger(ledger),
        inventory=inventory,
        as_of=as_of and date.fromisoformat(as_of),
        plan=run.plan,
        coverage=run.table("coverage").filter("ended"),
    )


def _has_work(run: Run) -> bool:
    return any(run.manifest["totals"].get(name) for name in ("built", "spent", "ordered"))


def _of_another_ledger(scenario: Scenario, out: Folder) -> Iterator[str]:
    latest = next(published(out), None)
    if latest and _has_work(latest) and not scenario.tables.progress:
        yield (
            f"Run {latest.run_id} of {quoted(latest.name)} knows of orders and builds, but it has another name and "
            "another inventory, so they are not counted. If it is the same plan, give its progress.parquet as "
            "tables.progress."
        )


def finish_begun(books: Books) -> Books:
    """Hold the builds that have begun as orders, unless the last plan now breaks a rule or a limit.

    An area's last premises are its dearest, so a free plan would move the crews on and leave areas half built.
    """
    case, last = books.case, books.memory.plan
    if last is None or case.scenario.as_of is None or (begun := begun_builds(case, books.ledger)).is_empty():
        return books
    rest = last_plan_from_today(case, last)
    score = evaluate(case, rest)
    if set(score.broken) - set(missed_goals(case, score.coverage)):
        return books
    work = pl.concat([case.inputs.work, begun.join(rest, on=rest.columns, how="semi", maintain_order="left")])
    return replace(books, case=replace(case, inputs=replace(case.inputs, work=work)))


def keep_course(problem: Problem, plan: Plan, books: Books) -> Plan:
    """What is left of the last run's plan, if it is as good as the new one. Else near ties would change each night."""
    scenario, last = books.case.scenario, books.memory.plan
    is_under_way = scenario.as_of is not None or books.ledger.filter(~OPEN | ORDERED).height
    searched = scenario.horizon == "full" and scenario.method not in ("greedy", "anneal")
    if last is None or plan.bound is None or not (is_under_way and searched):
        return plan
    names = last_plan_from_today(books.case, last)["technology"].to_numpy().reshape(problem.areas, problem.periods)
    try:
        paths = problem.paths_of(names.T)
    except ValueError:  # a rule or an order now bars it
        return plan
    if np.array_equal(paths, plan.paths) or not problem.allows(paths):
        return plan
    value = problem.value(paths)
    proved = problem.gap(value, plan.bound) <= scenario.gap
    as_good = value <= plan.objective or proved
    as_good |= plan.status != "optimal" and problem.gap(value, plan.objective) <= scenario.gap
    if problem.objective == "shortfall" and value > plan.objective - 1e-12:
        cost, new_cost = problem.area_costs(paths).sum(), problem.area_costs(plan.paths).sum()
        as_good &= cost <= new_cost + scenario.gap * abs(new_cost)
    if not as_good:
        return plan
    status = "optimal" if proved else plan.status
    return replace(plan, paths=paths, objective=value, bound=min(plan.bound, value), status=status)


def close_books(results: Results, books: Books, verified: Verified) -> Results:
    """The results with the ended periods, the ledger, and plan against actual."""
    return with_progress(with_history(results, books, verified.score), books)
