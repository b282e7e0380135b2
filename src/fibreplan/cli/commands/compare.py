"""Run several methods on a scenario, and compare their cost, distance from the bound, and time."""

import argparse

from fibreplan import api
from fibreplan.cli.answers import add_scenario, add_solver_flags, add_study_flags, answer, study_choices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--methods",
        metavar="M",
        nargs="+",
        action="extend",
        default=[],
        help="methods and horizons, such as decompose greedy per-period decompose:2 exact:glpk (default: all methods)",
    )
    add_study_flags(parser, "compare")
    add_solver_flags(parser)


def execute(args: argparse.Namespace) -> int:
    comparison = answer(args, lambda: api.compare(args.scenario, methods=args.methods, **study_choices(args)))
    return 1 if comparison.methods["objective"].is_null().all() else 0
