"""Vary the budget, goals, prices or discount rate, and find the builds that are safe to order."""

import argparse
from typing import TYPE_CHECKING

from fibreplan.cli.answers import add_scenario, add_study_flags, answer
from fibreplan.cli.flags import add_solve_flags, show_progress, solve_overrides

if TYPE_CHECKING:
    from fibreplan.results.studies import Sweep

VARIED = {
    "budget": ("FACTOR", "multiply every period's budget, as in 0.8 1.2"),
    "capacity": ("FACTOR", "multiply every crew limit"),
    "goals": ("POINTS", "add percentage points to every goal, as in -5 5"),
    "prices": ("FACTOR", "multiply the CapEx of migrations"),
    "prices_of": ("TECHNOLOGY", "only of migrations to these technologies"),
    "discount_rate": ("RATE", "use these rates, as in 4%% 8%%"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_study_flags(parser, "sweep")
    group = parser.add_argument_group("what to vary", "With none of these, the budget or else the goals are moved.")
    for key, (value, meaning) in VARIED.items():
        flag = f"--{key.replace('_', '-')}"
        group.add_argument(flag, metavar=value, nargs="+", action="extend", default=[], help=meaning)
    group.add_argument("--grid", action="store_true", help="try every combination, not one change at a time")
    add_solve_flags(parser)


def execute(args: argparse.Namespace) -> int:
    sweep = answer(args, lambda: _sweep(args))
    return (
        0 if any(row["objective"] is not None or row["status"] == "infeasible" for row in sweep.cases.to_dicts()) else 1
    )


def _sweep(args: argparse.Namespace) -> "Sweep":
    from fibreplan.studies.variations import read_variations

    variations = read_variations({key: getattr(args, key) for key in (*VARIED, "grid")})
    if not args.direct:
        from fibreplan.serving.launch import launch

        choices = {"variations": variations, "dask_address": args.dask}
        return launch("sweep", args.scenario, args.out, solve_overrides(args), show_progress, **choices)
    from fibreplan.scenario.load import load_scenario
    from fibreplan.studies.without_prefect import sweep_direct

    return sweep_direct(load_scenario(args.scenario, solve_overrides(args)), args.out, variations, show_progress)
