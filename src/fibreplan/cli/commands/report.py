"""Rebuild report.html, plan.xlsx and plan.geojson from a published run."""

import argparse

from fibreplan.cli.flags import add_json_flag, print_json, show_progress
from fibreplan.errors import FibreplanError

KINDS = ("report", "xlsx", "geojson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or an output folder for its latest run")
    parser.add_argument("--out", metavar="DIR", help="write the files here, and leave the run folder alone")
    parser.add_argument("--only", action="append", choices=KINDS, help="make just this file; may be repeated")
    parser.add_argument(
        "--force", action="store_true", help="also replace files that were edited or are not this run's"
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.publishing.rebuild import rebuild
    from fibreplan.results.run import open_run

    rebuilt = rebuild(open_run(args.run), dict.fromkeys(args.only or KINDS), args.out, force=args.force)
    for remark in rebuilt.remarks:
        show_progress(remark)
    if not args.json:
        print("\n".join(f"Wrote {place}" for place in rebuilt.written) or "Nothing was written.")
    if rebuilt.failures:
        raise FibreplanError("\n".join(rebuilt.failures))
    if args.json:
        print_json({"files": rebuilt.written, "warnings": rebuilt.remarks})
