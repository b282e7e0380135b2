"""Make a run the baseline that later runs are held against. A what-if's changes come into force."""

import argparse

from fibreplan import api
from fibreplan.cli.flags import add_json_flag, print_json, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or an output folder for its latest run")
    parser.add_argument("--note", metavar="TEXT", default="", help="who approved it, or why")
    parser.add_argument("--date", metavar="DATE", help="the day of the approval, as 2028-04-01 (default: today)")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    approval = api.approve(args.run, note=args.note, date=args.date, progress=show_progress if args.json else print)
    if args.json:
        print_json(approval)
