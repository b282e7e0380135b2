"""Measure a synthetic country from its addresses: a first night, a tenth of it, and a night with 1% changed."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import addresses_country, streets_country
from benchmarks.addresses_country import POINTS_AN_AREA, change_areas
from benchmarks.command import SETTINGS

AREAS, AREAS_ON_STREETS = 20_000, 2_500
MODES = ("flow", "direct")


def night(scenario: Path, mode: str) -> dict[str, float]:
    """The night's seconds, and the CPU time and peak memory of all its processes, a Prefect server among them."""
    home = str(scenario.parent / f"home-{mode}")
    outside = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment = outside | SETTINGS | {"PREFECT_HOME": home, "FIBREPLAN_CACHE": home, "PREFECT_LOGGING_LEVEL": "ERROR"}
    environment["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "300"
    command = [sys.executable, "-m", "benchmarks.addresses_night", str(scenario), mode]
    with psutil.Popen(command, env=environment, stdout=subprocess.PIPE) as job:
        peak = 0
        cpu_seconds: dict[int, float] = {}
        while job.poll() is None:
            with suppress(psutil.Error):
                processes = (job, *job.children(recursive=True))
                peak = max(peak, sum(each.memory_info().rss for each in processes))
                cpu_seconds |= {each.pid: sum(each.cpu_times()[:2]) for each in processes}
            time.sleep(0.1)
        if job.returncode:
            raise subprocess.CalledProcessError(job.returncode, command)
        return {**json.loads(job.stdout.read()), "peak_gb": peak / 1e9, "cpu_seconds": sum(cpu_seconds.values())}


def section(
    scratch: Path,
    peer_seconds: float | None,
    areas: int = AREAS,
    modes: tuple[str, ...] = MODES,
    seed: int = 0,
    streets: bool = False,
) -> Iterator[str]:
    """The results as a Markdown table."""
    write_country = (streets_country if streets else addresses_country).write_country
    whole, tenth = write_country(scratch / "whole", areas, seed), write_country(scratch / "tenth", areas // 10, seed)
    first = {mode: (night(whole, mode), night(tenth, mode)) for mode in modes}
    change_areas(whole.parent, 0.01)
    size = f"{areas * POINTS_AN_AREA:,} points in {areas:,} areas"
    yield f"| {size} | Time | CPU, with the start | Peak memory | Ratio | Target |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for mode, (full, small) in first.items():
        second = night(whole, mode)
        against_peer = f"{full['seconds'] / peer_seconds:.2f} times the peer on E-base" if peer_seconds else ""
        for name, found, ratio, target in (
            ("first night", full, against_peer, f"{1 if streets else 3}, under 4 GB"),
            ("a tenth of them", small, f"all take {full['seconds'] / small['seconds']:.1f} times as long", "12"),
            ("second night", second, f"{second['seconds'] / full['seconds']:.3f} of the first", "0.1"),
        ):
            figures = f"{found['seconds']:.1f} s | {found['cpu_seconds']:.1f} s | {found['peak_gb']:.2f} GB"
            yield f"| {mode}, {name} | {figures} | {ratio} | {target} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.addresses", description=__doc__)
    parser.add_argument("--areas", type=int, help=f"of {POINTS_AN_AREA} points on average")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES, help="with Prefect or without")
    parser.add_argument("--peer", type=float, metavar="SECONDS", help="the peer's time on E-base, if it is known")
    parser.add_argument("--seed", type=int, default=0, help="of the synthetic country")
    parser.add_argument("--streets", action="store_true", help="measure along a street map")
    args = parser.parse_args()
    areas = args.areas or (AREAS_ON_STREETS if args.streets else AREAS)
    with tempfile.TemporaryDirectory(prefix="fibreplan-benchmarks-") as scratch:
        for line in section(Path(scratch), args.peer, areas, tuple(args.modes), args.seed, args.streets):
            print(line, flush=True)


if __name__ == "__main__":
    main()
