"""Take a bad night back: the plan before it is in force again, and nothing is deleted."""

import argparse

from fibreplan.cli.flags import add_json_flag, print_json
from fibreplan.text.secrets import redact


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or an output folder for its latest run")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.publishing.withdrawals import withdraw_run, withdrawal_in_words

    in_force = withdraw_run(args.run)
    if args.json:
        print_json({"in_force": in_force and in_force.run_id, "run_dir": in_force and redact(in_force.run_dir)})
        return
    print(withdrawal_in_words(in_force))
