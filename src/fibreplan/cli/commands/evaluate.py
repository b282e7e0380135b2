"""Score a plan file: its objective, the rules that it breaks, and its distance from the optimum."""

import argparse

from fibreplan.cli.answers import add_scenario, answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as CSV, xlsx or Parquet, or a run folder")
    parser.add_argument("--solve", action="store_true", help="also solve the scenario, for a sharper distance")


def execute(args: argparse.Namespace) -> None:
    from fibreplan.scenario.load import load_scenario
    from fibreplan.studies.evaluate import evaluate_plan

    answer(args, lambda: evaluate_plan(load_scenario(args.scenario), args.plan, solving=args.solve))
