"""Write the estimated reach, costs and designs, to be corrected and given back as tables."""

import argparse

from fibreplan.cli.flags import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario's YAML file, as a path or URL")
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the tables, as a path or URL")


def execute(args: argparse.Namespace) -> None:
    from fibreplan.estimation.estimate import estimate
    from fibreplan.estimation.export import TABLES, write_estimates
    from fibreplan.pipeline.measuring import measure
    from fibreplan.reading.findings import describe
    from fibreplan.reading.snapshot import take_snapshot
    from fibreplan.scenario.load import load_scenario
    from fibreplan.validation.validate import validate

    scenario = load_scenario(args.scenario)
    snapshot = take_snapshot(scenario)
    inputs = validate(scenario, snapshot)
    if len(inputs.findings):
        show_progress(f"The inputs have findings ({len(inputs.findings):,}), which `fibreplan validate` lists.")
    measured = measure(scenario, inputs, show_progress)
    for line in describe(measured.findings.slice(len(inputs.findings))):
        show_progress(f"Warning: {line}")
    estimates = estimate(scenario, measured)
    written = write_estimates(estimates, args.out, keep=snapshot.paths.values())
    for table in TABLES:
        if table not in written:
            print(f"{table}.parquet: left as it is, because the scenario reads it")
            continue
        given = ", as the scenario gives them" if getattr(inputs, table, None) is not None else ""
        print(f"{written[table]}: {len(getattr(estimates, table)):,} rows{given}")
    print("To plan with a corrected table, name it in the scenario, as in `tables: {reach: PATH}`.")
