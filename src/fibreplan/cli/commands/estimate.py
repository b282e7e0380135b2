"""Write the estimated reach, costs and designs, to be corrected and given back as tables."""

import argparse

from fibreplan.cli.flags import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario's YAML file, as a path or URL")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the tables, as a path or URL")


def execute(args: argparse.Namespace) -> None:
    from fibreplan.estimation.export import TABLES, write_estimates
    from fibreplan.pipeline.order import prepare
    from fibreplan.pipeline.steps import plain_steps
    from fibreplan.reading.findings import describe
    from fibreplan.scenario.load import load_scenario

    snapshot, priced = prepare(load_scenario(args.scenario).uncalibrated(), steps=plain_steps(show_progress))
    inputs, estimates = priced.case.inputs, priced.case.estimates
    for line in describe(inputs.findings):
        show_progress(f"Warning: {line}")
    written = write_estimates(estimates, args.out, keep=snapshot.paths.values())
    for table in TABLES:
        if table not in written:
            print(f"{table}.parquet: left as it is, because the scenario reads it")
            continue
        given = ", from the scenario's table" if getattr(inputs, table, None) is not None else ""
        print(f"{written[table]}: {len(getattr(estimates, table)):,} rows{given}")
    print("To plan with a corrected table, name it in the scenario, as in `tables: {reach: PATH}`.")
