"""Check a scenario and its files without solving, and list every problem."""

import argparse
import json
import sys

from fibreplan.cli.flags import add_as_of_flag, solve_overrides
from fibreplan.today import read_today


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario's YAML file, as a path or URL")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with every finding")
    add_as_of_flag(parser)


def execute(args: argparse.Namespace) -> int:
    from fibreplan.pipeline.checking import check_scenario
    from fibreplan.reading.findings import InvalidInputError, describe
    from fibreplan.scenario.load import load_scenario
    from fibreplan.text.figures import counted

    today = read_today()
    scenario = load_scenario(args.scenario, solve_overrides(args), today)
    try:
        inputs = check_scenario(scenario, today)
    except InvalidInputError as error:
        findings, status, set_aside = error.findings, error.exit_status, []
        result: dict[str, object] = {"status": error.status, "error": str(error)}
        verdict = f"{scenario.name} cannot be planned"
    else:
        findings, status, set_aside = inputs.findings, 0, inputs.set_aside.to_dicts()
        areas, premises = inputs.inventory.height, int(inputs.inventory["premises"].sum())
        result = {"status": "valid", "areas": areas, "premises": premises, "set_aside": set_aside}
        verdict = f"{scenario.name} is valid, with {counted(areas, 'area')} and {premises:,} premises"

    errors, warnings = (findings.filter(severity=severity) for severity in ("error", "warning"))
    lines = [f"Error: {line}" for line in describe(errors)] + [f"Warning: {line}" for line in describe(warnings)]
    lines += [f"Set aside: {row['reason']}" for row in set_aside]
    lines.append(f"{verdict}: {counted(errors.height, 'error')}, {counted(warnings.height, 'warning')}.")
    print("\n".join(lines), file=sys.stderr if args.json or status else sys.stdout)
    if args.json:
        print(json.dumps(result | {"findings": findings.to_dicts()}))
    return status
