"""Plan scenarios every night, and on demand from Prefect's UI, until stopped."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(handles_signals=True)
    parser.add_argument("scenarios", metavar="SCENARIO", nargs="+", help="a scenario's YAML file, as a path or URL")
    parser.add_argument("--out", metavar="DIR", default="runs", help="publish in DIR/<scenario name> (default: runs)")
    parser.add_argument("--cron", default="0 2 * * *", help='when to run (default: "0 2 * * *", at 02:00)')
    parser.add_argument("--timezone", metavar="ZONE", default="UTC", help="of --cron, as Europe/Paris (default: UTC)")
    parser.add_argument(
        "--stability", metavar="AMOUNT", help="keep last night's decisions unless changing one saves more than this"
    )
    parser.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler for partitions and sweeps")
    parser.add_argument(
        "--port", type=_port, default=4200, help="of the server started when PREFECT_API_URL is unset (default: 4200)"
    )


def execute(args: argparse.Namespace) -> None:
    from fibreplan.serving.server import Server

    with Server(args.port) as server:
        from fibreplan.serving.deployments import nightly_schedule, plan_service
        from fibreplan.serving.service import serve

        schedule = nightly_schedule(args.cron, args.timezone)
        serve(server, plan_service(args.scenarios, args.out, schedule, args.stability, args.dask))


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 65536):
        raise argparse.ArgumentTypeError("give a number up to 65535, or 0 for any free port")
    return int(text)
