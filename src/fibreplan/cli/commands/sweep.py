"""Vary the assumptions, and find which builds are safe to order and what ordering the rest could lose."""

import argparse
import re

from fibreplan import api
from fibreplan.cli.answers import add_scenario, add_study_flags, answer, study_choices
from fibreplan.cli.flags import add_solve_flags

VARIED = {
    "budget": ("FACTOR", "multiply every budget, as in 0.8 1.2"),
    "capacity": ("FACTOR", "multiply every crew limit"),
    "goals": ("POINTS", "add percentage points to every goal, as in -5 5"),
    "prices": ("FACTOR", "multiply the CapEx of migrations"),
    "prices_of": ("TECHNOLOGY", "only of migrations to these technologies"),
    "discount_rate": ("RATE", "use these rates, as in 4%% 8%%"),
    "take_up": ("FACTOR", "multiply every take-up"),
    "take_up_of": ("MBPS", "only of the revenue tiers that start at these speeds"),
    "revenue": ("FACTOR", "multiply what each customer pays"),
    "value_until": ("YEAR", "count OpEx and revenue until these years, as in 2045 2055"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # argparse would take -5% for an unknown flag, and never let us say what is wrong with it.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    add_scenario(parser)
    add_study_flags(parser, "sweep")
    group = parser.add_argument_group("what to vary", "With none of these, the budget or else the goals are moved.")
    for key, (value, meaning) in VARIED.items():
        flag = f"--{key.replace('_', '-')}"
        group.add_argument(flag, metavar=value, nargs="+", action="extend", default=[], help=meaning)
    group.add_argument("--grid", action="store_true", help="try every combination, not one change at a time")
    parser.add_argument("--order-year", metavar="YEAR", help="judge this period's orders, not the current one's")
    add_solve_flags(parser)


def execute(args: argparse.Namespace) -> int:
    varied = {key: getattr(args, key) for key in (*VARIED, "grid", "order_year")}
    cases = answer(args, lambda: api.sweep(args.scenario, **varied, **study_choices(args))).cases
    return 0 if cases["objective"].count() or "infeasible" in cases["status"] else 1
