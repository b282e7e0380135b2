"""Plan a scenario and publish the run."""

import argparse
import sys
from contextlib import redirect_stdout

from fibreplan import api
from fibreplan.cli.flags import add_json_flag, add_solve_flags, print_json, show_progress, solve_overrides
from fibreplan.text.secrets import redact

JSON_KEYS = ("status", "objective", "bound", "gap", "areas", "premises", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario's YAML file, as a path or URL")
    parser.add_argument("--out", metavar="DIR", required=True, help="the output folder, as a path or URL")
    add_json_flag(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--direct", action="store_true", help="run the same stages without Prefect")
    where.add_argument("--dask", metavar="ADDRESS", help="solve the parts of partition_by on this Dask scheduler")
    parser.add_argument("--what-if", action="store_true", help="publish under what-ifs/ and leave latest.json alone")
    parser.add_argument(
        "--accept-inventory",
        action="store_true",
        help="publish although the inventory's size or an input's age is past its limit",
    )
    add_solve_flags(parser)


def execute(args: argparse.Namespace) -> None:
    with redirect_stdout(sys.stderr):  # whatever a library prints is not the answer
        run = api.run(
            args.scenario,
            args.out,
            overrides=solve_overrides(args),
            direct=args.direct,
            dask_address=args.dask,
            what_if=args.what_if,
            accept_inventory=args.accept_inventory,
            progress=show_progress,
        )
    if args.json:
        for warning in run.facts.warnings:
            show_progress(f"Warning: {warning}")
        print_json({"run_dir": redact(run.run_dir)} | {key: getattr(run.facts, key) for key in JSON_KEYS})
    else:
        print(redact(run.summary()))
