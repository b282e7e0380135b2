"""Show what optimising gains over planning per period, and over one technology for all."""

import argparse

from fibreplan import api
from fibreplan.cli.answers import add_scenario, add_solver_flags, answer
from fibreplan.cli.flags import add_ledger_flags, show_progress, solve_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_solver_flags(parser)
    add_ledger_flags(parser)


def execute(args: argparse.Namespace) -> None:
    answer(args, lambda: api.gain(args.scenario, out=args.out, overrides=solve_overrides(args), progress=show_progress))
