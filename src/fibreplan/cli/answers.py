"""What the commands that answer a question share."""

import argparse
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, Protocol, TypeVar

from fibreplan.cli.flags import add_json_flag, print_json, show_progress, solve_overrides


class Answer(Protocol):
    def as_json(self) -> dict[str, Any]: ...

    def text(self) -> str: ...


AnyAnswer = TypeVar("AnyAnswer", bound=Answer)


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario's YAML file, as a path or URL")
    add_json_flag(parser)


def add_study_flags(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument("--out", metavar="DIR", default="runs", help=f"write under DIR/{kind}/ (default: runs)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--direct", action="store_true", help="solve one after another, without Prefect")
    where.add_argument("--dask", metavar="ADDRESS", help="solve on this Dask scheduler, not on local processes")


def study_choices(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `compare` and `sweep` that those flags and the solver's stand for."""
    where = {"out": args.out, "direct": args.direct, "dask_address": args.dask}
    return where | {"overrides": solve_overrides(args), "progress": show_progress}


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    """For commands that choose the method and the horizon themselves."""
    parser.add_argument("--solver", metavar="S", help="in place of the scenario's `solver`")
    parser.add_argument("--gap", metavar="G", help="in place of the scenario's `gap`")
    parser.add_argument("--time-limit", metavar="SECONDS", help="for each solve, in place of the scenario's")


def answer(args: argparse.Namespace, work: Callable[[], AnyAnswer]) -> AnyAnswer:
    """Work out the answer and print it. Whatever a library prints on the way goes to stderr."""
    with redirect_stdout(sys.stderr):
        found = work()
    if args.json:
        print_json(found.as_json())
    else:
        print(found.text())
    return found
