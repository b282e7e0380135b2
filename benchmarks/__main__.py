"""Measure `decompose` against HiGHS on the whole model, in one run, and print the results as Markdown."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.command import command_seconds
from benchmarks.instances import write_instance

MODELS = ("base", "extended")
SECTIONS = ("national", "small", "regional", "others", "heuristics", "command")
GAP, REGIONAL_GAP = 1e-4, 1e-3
SMALL_PEER_SECONDS = 20
REPEATS = 5  # of the national solves, which are short enough for noise to matter


class Bench:
    """Runs each measurement in a process of its own, and remembers it."""

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args, self.scratch = args, scratch
        self.scenario, self.measure = cache(self._scenario), cache(self._measure)

    def _scenario(self, name: str) -> Path:
        own = self.args.scenarios and self.args.scenarios / name / "scenario.yaml"
        return own if own and own.exists() else write_instance(name, self.scratch / name, self.args.seed)

    def _measure(self, name: str, who: str, gap: float = GAP, limit: float | None = None) -> dict[str, Any]:
        print(f"{name}: {who}", file=sys.stderr, flush=True)
        job = ["-m", "benchmarks.job", str(self.scenario(name)), who, str(gap), str(limit or self.args.limit)]
        found: dict[str, Any] = json.loads(
            subprocess.run([sys.executable, *job], check=True, stdout=subprocess.PIPE).stdout
        )
        return found

    def median(self, name: str) -> dict[str, Any]:
        """The run of `decompose` that took the median time."""
        runs = [self._measure(name, "decompose") for _ in range(REPEATS)]
        return sorted(runs, key=lambda run: run["seconds"])[REPEATS // 2]

    def national(self) -> Iterator[str]:
        yield from table("Instance", "`decompose`", "Peak memory", "Against", "Ratio", "Target")
        for model in MODELS:
            e, x, w = (self.median(f"{size}-{model}") for size in "EXW")
            peer, base = self.measure(f"E-{model}", "highs"), self.measure("E-base", "highs")
            for size, ours, against, ratio, target in (
                ("E", e, f"the peer: {result(peer)}", f"{peer['seconds'] / e['seconds']:,.0f} times faster", "300"),
                ("X", x, f"E-{model}", f"{x['seconds'] / e['seconds']:.1f} times as long", "12"),
                ("W", w, "the peer on E-base", f"{base['seconds'] / w['seconds']:,.0f} times faster", "20"),
            ):
                yield row(f"{size}-{model}", result(ours), f"{ours['peak_gb']:.2f} GB", against, ratio, target)

    def small(self) -> Iterator[str]:
        base = self.measure("E-base", "highs")["seconds"]
        yield from table(
            "Instance",
            "`decompose`",
            "Times faster than the peer on E-base",
            "The peer",
            "Objective against the peer's",
        )
        for name in (f"{size}-{model}" for size in "ABCD" for model in MODELS):
            ours, peer = self.measure(name, "decompose"), self.measure(name, "highs", limit=SMALL_PEER_SECONDS)
            excess = None if peer["gap"] is None else ours["objective"] - peer["objective"]
            distance = "" if excess is None else f"{excess / ours['gap_base']:+.3%}"
            yield row(name, result(ours), f"{base / ours['seconds']:,.0f}", result(peer), distance)

    def regional(self) -> Iterator[str]:
        ours, peer = (self.measure("R-base", who, REGIONAL_GAP) for who in ("decompose", "highs"))
        yield from table("Instance", "`decompose`", "The peer", "Ratio")
        yield row("R-base", result(ours), result(peer), f"{peer['seconds'] / ours['seconds']:.1f} times faster")

    def others(self) -> Iterator[str]:
        yield from table("Instance", "HiGHS, flow model", "GLPK, flow model", "HiGHS, printed form")
        for name in ("A-base", "A-extended", "D-base", "D-extended"):
            found = (self.measure(name, who, limit=SMALL_PEER_SECONDS) for who in ("highs", "glpk", "printed"))
            yield row(name, *map(result, found))

    def heuristics(self) -> Iterator[str]:
        yield from table("Instance", "`greedy`", "`anneal`")
        for name in (f"{size}-{model}" for size in "ADE" for model in MODELS):
            best = self.measure(name, "decompose")["objective"]
            found = (self.measure(name, who) for who in ("greedy", "anneal"))
            yield row(name, *(f"{each['seconds']:.2g} s, {each['objective'] / best - 1:+.1%}" for each in found))

    def command(self) -> Iterator[str]:
        yield from table("Prefect home", "`fibreplan run` on E-base", "Empty flow", "Ratio", "Target")
        for home, (run, empty) in command_seconds(self.scenario("E-base"), self.scratch).items():
            yield row(home, f"{run:.1f} s", f"{empty:.1f} s", f"{run / empty:.2f}", "1.5")


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def table(*headers: str) -> list[str]:
    return [row(*headers), row(*["---"] * len(headers))]


def result(found: dict[str, Any]) -> str:
    seconds = f"stopped at {found['seconds']:.0f} s" if found.get("stopped") else f"{found['seconds']:.3g} s"
    return f"{seconds}, " + ("no plan" if found["gap"] is None else f"gap {100 * found['gap']:.2g}%")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="the sections to run")
    parser.add_argument("--seed", type=int, default=0, help="of the synthetic instances")
    parser.add_argument("--limit", type=float, default=300, help="the peer's seconds on a national instance")
    parser.add_argument("--scenarios", type=Path, help="a folder whose NAME/scenario.yaml replaces instance NAME")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="fibreplan-benchmarks-") as scratch:
        bench = Bench(args, Path(scratch))
        for section in args.only:
            print("\n".join([f"## {section}", "", *getattr(bench, section)(), ""]), flush=True)


if __name__ == "__main__":
    main()
