"""Cut addresses or an OpenStreetMap extract into areas of about one size, and write a scenario that plans them."""

import argparse
import shlex
from pathlib import PurePath
from typing import Any

from fibreplan.cli.flags import show_progress
from fibreplan.today import read_today


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "addresses", metavar="ADDRESSES", help="a table with latitude and longitude, or an .osm.pbf, as a path or URL"
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the folder to write to (default: the file's name); nothing is overwritten"
    )
    parser.add_argument("--size", metavar="PREMISES", type=_size, default=2000, help="of an area (default: 2000)")
    parser.add_argument("--technology", metavar="NAME", default="adsl", help="what they have today (default: adsl)")
    parser.add_argument(
        "--read",
        metavar="KEYS",
        default="{}",
        help="how to read the table, as under tables.addresses: '{columns: {latitude: Y, longitude: X}}'",
    )


def _size(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of premises, such as 2000")
    return int(text)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.pipeline.cutting import cut_addresses
    from fibreplan.reading.findings import describe
    from fibreplan.text.figures import counted

    out = args.out or PurePath(args.addresses.partition("?")[0]).name.split(".")[0] or "areas"
    cut = cut_addresses(args.addresses, args.read, args.size, args.technology, out, read_today())
    for line in describe(cut.findings):
        show_progress(f"Warning: {line}")
    sizes: Any = cut.areas["premises"]
    print(f"Cut {sizes.sum():,} premises into {counted(len(sizes), 'area')} of {sizes.min():,} to {sizes.max():,}.")
    print(f"Set your own goals in {cut.scenario}, and plan it with:")
    print("   ", shlex.join(["fibreplan", "run", str(cut.scenario), "--out", str(cut.scenario.with_name("runs"))]))
