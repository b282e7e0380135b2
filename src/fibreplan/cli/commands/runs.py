"""List the runs in an output folder, newest first."""

import argparse
from typing import TYPE_CHECKING, Any

from fibreplan.cli.flags import add_json_flag, print_json
from fibreplan.text.secrets import redact

if TYPE_CHECKING:
    from fibreplan.results.manifest import Manifest

KEYS = ("run_id", "created", "what_if", "method", "status", "objective", "gap", "areas", "premises")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="DIR", help="the output folder, as a path or URL")
    add_json_flag(parser)
    parser.add_argument("--sql", action="store_true", help="print SQL that gives DuckDB every run's tables, by run_id")


def execute(args: argparse.Namespace) -> None:
    from fibreplan.errors import InputError
    from fibreplan.publishing.baselines import approvals, standing_approvals
    from fibreplan.publishing.history import history, readable_latest, withdrawn_ids
    from fibreplan.publishing.views import duckdb_views
    from fibreplan.results.run import SERVED_HINT
    from fibreplan.storage.folders import folder_at
    from fibreplan.text.figures import aligned

    out = folder_at(args.out)
    if args.sql:
        views = duckdb_views(out)
        print_json({"sql": views}) if args.json else print(views)
        return
    runs, latest, withdrawn = history(out), readable_latest(out), withdrawn_ids(out)
    if not runs and not out.exists():
        raise InputError(f"There is no folder {out.address}. Give the folder that was passed to --out.")
    approved = standing_approvals(out, approvals(out))
    baselines = {each.scenario: each.run_id for each in approved}.values()
    days = {each.run_id: each.date.isoformat() for each in approved}
    entries = [
        {key: getattr(run.facts, key) for key in KEYS}
        | {
            "run_dir": redact(run.run_dir),
            "latest": latest is not None and run.run_id == latest.run_id,
            "withdrawn": run.run_id in withdrawn,
            "baseline": run.run_id in baselines,
            "approved": days.get(run.run_id),
            "scenario": run.name,
            "cost": run.facts.totals.cost,
            "currency": run.facts.scenario.currency,
            "material": run.facts.changes and run.facts.changes.material,
        }
        for run in runs
    ]
    if args.json:
        print_json({"runs": entries})
    elif entries:
        header = ["Run", "", "Scenario", "Status", "Change", "Areas", "Premises", "Cost", "Gap"]
        rows = [[*_row(entry), _proof(run.facts)] for entry, run in zip(entries, runs, strict=True)]
        print("\n".join(aligned([header, *rows], text_columns=5, indent="")))
    else:
        print(f"No run has been published in {redact(out.address)}. {SERVED_HINT}")


def _row(entry: dict[str, Any]) -> list[str]:
    from fibreplan.text.figures import money

    marks = [key.replace("_", "-") for key in ("latest", "what_if", "withdrawn") if entry[key]]
    if entry["approved"]:
        marks.append(f"{'baseline' if entry['baseline'] else 'earlier baseline'} of {entry['approved']}")
    return [
        entry["run_id"],
        ", ".join(marks),
        entry["scenario"],
        entry["status"],
        "material" if entry["material"] else "",
        f"{entry['areas']:,}",
        f"{entry['premises']:,}",
        money(entry["cost"], entry["currency"]),
    ]


def _proof(facts: "Manifest") -> str:
    from fibreplan.text.figures import against_gain, gap_percent

    gap = "" if facts.gap is None else gap_percent(facts.gap)
    if facts.gap and (room := facts.npv_room):
        return f"{gap}, or {against_gain(room, facts.totals.incremental_npv, facts.scenario.currency)}"
    return gap
