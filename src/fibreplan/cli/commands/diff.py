"""Show what changed between two runs, in inputs, areas and money."""

import argparse

from fibreplan.cli.flags import add_json_flag, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("old", metavar="OLD", help="a run folder, or an output folder for its latest run")
    parser.add_argument(
        "new", metavar="NEW", nargs="?", help="the same; left out, OLD is compared with the run before it"
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.publishing.history import run_before
    from fibreplan.results.changes import compare_runs
    from fibreplan.results.difference import describe_difference
    from fibreplan.results.run import open_run

    new = open_run(args.old if args.new is None else args.new)
    old = run_before(new) if args.new is None else open_run(args.old)
    changes = compare_runs(old, new)
    if args.json:
        print_json({"run_id": new.run_id, **changes.facts.to_json(), "changes": changes.areas.to_dicts()})
    else:
        print(describe_difference(old, new, changes))
