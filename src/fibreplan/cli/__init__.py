"""The `fibreplan` command. Each module of `commands` is a subcommand, and imports the library only when it runs."""

import argparse
import io
import json
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from fibreplan.cli import commands
from fibreplan.errors import FibreplanError
from fibreplan.text.secrets import redact
from fibreplan.version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fibreplan", description="Plan the migration from copper to fibre.")
    parser.add_argument("--version", action="version", version=f"fibreplan {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(found.name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(subparser)
        subparser.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name may have letters that the terminal lacks
    args = build_parser().parse_args(argv)
    try:
        return int(args.execute(args) or 0)
    except (FibreplanError, OSError) as error:
        print(message := redact(str(error)), file=sys.stderr)
        known = error if isinstance(error, FibreplanError) else FibreplanError()
        if getattr(args, "json", False):
            print(json.dumps({"status": known.status, "error": message, **getattr(error, "details", {})}))
        return known.exit_status
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
