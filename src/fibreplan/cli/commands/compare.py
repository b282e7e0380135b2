"""Run several methods on a scenario, and compare their cost, distance from the bound, and time."""

import argparse
from typing import TYPE_CHECKING

from fibreplan.cli.answers import add_scenario, add_solver_flags, add_study_flags, answer
from fibreplan.cli.flags import show_progress, solve_overrides

if TYPE_CHECKING:
    from fibreplan.results.studies import Comparison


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
    comparison = answer(args, lambda: _compare(args))
    return 1 if comparison.methods["objective"].is_null().all() else 0


def _compare(args: argparse.Namespace) -> "Comparison":
    if not args.direct:
        from fibreplan.serving.launch import launch

        choices = {"methods": args.methods, "dask_address": args.dask}
        return launch("compare", args.scenario, args.out, solve_overrides(args), show_progress, **choices)
    from fibreplan.scenario.load import load_scenario
    from fibreplan.studies.without_prefect import compare_direct

    return compare_direct(load_scenario(args.scenario, solve_overrides(args)), args.out, args.methods, show_progress)
