"""Score a plan file: its objective, the rules that it breaks, and its distance from the optimum."""

import argparse

from fibreplan import api
from fibreplan.cli.answers import add_scenario, answer
from fibreplan.cli.flags import add_ledger_flags, solve_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as CSV, xlsx or Parquet, or a run folder")
    parser.add_argument("--solve", action="store_true", help="also solve the scenario, for a sharper distance")
    add_ledger_flags(parser)


def execute(args: argparse.Namespace) -> None:
    choices = {"overrides": solve_overrides(args), "solve": args.solve, "out": args.out}
    answer(args, lambda: api.evaluate(args.scenario, args.plan, **choices))
