"""Write a period's work packs: a workbook and a GIS layer for each contractor, lot or other value."""

import argparse

from fibreplan.cli.flags import add_json_flag, print_json, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or an output folder for its latest run")
    parser.add_argument("--year", type=int, help="the period's first year (default: the first that has not ended)")
    parser.add_argument("--by", metavar="COLUMN", help="lot, or a column of the inventory (default: one pack of all)")
    parser.add_argument("--out", metavar="DIR", default="orders", help="the folder for the packs (default: orders)")
    parser.add_argument("--force", action="store_true", help="replace packs that are there, even if filled in")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> None:
    from fibreplan.api import orders

    remarks: list[str] = []
    files = orders(args.run, args.out, year=args.year, by=args.by, force=args.force, progress=remarks.append)
    for remark in remarks:
        show_progress(remark)
    if args.json:
        print_json({"files": files, "warnings": remarks})
    else:
        print("\n".join(f"Wrote {place}" for place in files) or "Nothing was written.")
