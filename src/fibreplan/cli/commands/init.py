"""Write a starter scenario and a synthetic inventory."""

import argparse
import shlex

from fibreplan.today import read_today


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder to write to; no file in it is overwritten")


def execute(args: argparse.Namespace) -> None:
    from fibreplan.starter import INVENTORY_FILE, write_starter

    scenario = write_starter(args.folder, read_today())
    print(f"Wrote {scenario} and {scenario.with_name(INVENTORY_FILE)}, a synthetic town. Plan it with:")
    print("   ", shlex.join(["fibreplan", "run", str(scenario), "--out", str(scenario.with_name("runs"))]))
