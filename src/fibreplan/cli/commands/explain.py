"""Show why an area got its path, and what each alternative would cost."""

import argparse

from fibreplan import api
from fibreplan.cli.answers import answer
from fibreplan.cli.flags import add_json_flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or an output folder for its latest run")
    parser.add_argument("area", metavar="AREA", help="the area's id, or its name")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    answer(args, lambda: api.explain(args.run, args.area))
