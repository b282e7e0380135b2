"""Show what optimising gains over planning per period, and over one technology for all."""

import argparse

from fibreplan.cli.answers import add_scenario, add_solver_flags, answer
from fibreplan.cli.flags import show_progress, solve_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_solver_flags(parser)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.pipeline.stages import load_case
    from fibreplan.scenario.load import load_scenario
    from fibreplan.studies.gain import measure_gain

    answer(args, lambda: measure_gain(load_case(load_scenario(args.scenario, solve_overrides(args))), show_progress))
