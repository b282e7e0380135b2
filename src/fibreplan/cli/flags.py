"""Flags and output that several commands share."""

import argparse
import json
import sys
from typing import Any

METHODS = ("auto", "decompose", "exact", "paper", "greedy", "anneal")
SOLVE_KEYS = ("method", "horizon", "solver", "gap", "time_limit", "as_of")


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else, on stdout")


def add_solve_flags(parser: argparse.ArgumentParser, *, method: bool = True) -> None:
    """The flags that replace scenario keys. Their values are checked as the scenario's own are."""
    group = parser.add_argument_group("solving", "Each flag replaces the scenario key of the same name.")
    if method:
        group.add_argument("--method", metavar="M", help=f"{', '.join(METHODS)} (default: auto)")
    group.add_argument("--horizon", metavar="H", help="full (default), per-period, or how many periods to look ahead")
    group.add_argument(
        "--solver", metavar="S", help="highs (default), glpk, or an installed cbc, scip, cplex or gurobi"
    )
    group.add_argument("--gap", metavar="G", help="stop at this proven gap, as 0.0001 (default) or 0.01%%")
    group.add_argument("--time-limit", metavar="SECONDS", help="stop solving after this long, with the best plan found")
    add_as_of_flag(parser)


def add_as_of_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--as-of", metavar="DATE", help="plan from this day, as 2028-04-01 or today, in place of as_of")


def add_ledger_flags(parser: argparse.ArgumentParser) -> None:
    """For commands that write nothing."""
    add_as_of_flag(parser)
    parser.add_argument("--out", metavar="DIR", help="count what is ordered and built by this output folder's ledger")


def solve_overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The scenario keys that the given flags replace."""
    return {key: value for key in SOLVE_KEYS if (value := getattr(args, key, None)) is not None}


def show_progress(line: str) -> None:
    print(f"{line}\n", end="", file=sys.stderr, flush=True)  # in one write, since runs may share a log


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False))
