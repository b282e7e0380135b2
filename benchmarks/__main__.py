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
from benchmarks.countries import write_country
from benchmarks.first_run import compiling_seconds
from benchmarks.instances import write_instance
from benchmarks.lots import TARGETS, write_lots
from benchmarks.operators import KINDS, write_operator
from benchmarks.reading import growth
from benchmarks.second_run import first_and_second
from benchmarks.served_what_if import median_seconds
from benchmarks.small_solves import explaining_seconds, timed_pairs
from benchmarks.whole_run import Use, second_runs

MODELS = ("base", "extended")
SECTIONS = (
    *("national", "small", "regional", "operators", "lots", "dominant", "many_small", "no_plan"),
    *("second_run", "reading", "others", "heuristics", "command"),
)
AGAINST_RELEASE = ("whole_run", "served", "first_run", "tenfold")
GAP, REGIONAL_GAP = 1e-4, 1e-3
SMALL_PEER_SECONDS = 20
SMALL_PROBLEMS, IMPOSSIBLE_PROBLEMS = 200, 20
REPEATS = 5  # of the national solves, which are short enough for noise to matter
USE_HEADINGS = ("The release", "Now", "Ratio", "Ratio of CPU", "Target")


class Bench:
    """Runs each measurement in a process of its own, and remembers it."""

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args, self.scratch = args, scratch
        self.scenario, self.measure = cache(self._scenario), cache(self._measure)

    def _scenario(self, name: str) -> Path:
        own = self.args.scenarios and self.args.scenarios / name / "scenario.yaml"
        write = write_country if name.startswith("country-") else write_operator if name.islower() else write_instance
        write = write_lots if name in TARGETS else write
        return own if own and own.exists() else write(name, self.scratch / name, self.args.seed)

    def _measure(self, name: str, who: str, gap: float = GAP, limit: float | None = None) -> dict[str, Any]:
        print(f"{name}: {who}", file=sys.stderr, flush=True)
        job = ["-m", "benchmarks.job", str(self.scenario(name)), who, str(gap), str(limit or self.args.limit)]
        found: dict[str, Any] = json.loads(
            subprocess.run([sys.executable, *job], check=True, stdout=subprocess.PIPE).stdout
        )
        return found

    @property
    def peer_seconds(self) -> float:
        """The peer's time on E-base: given, or measured once in this run."""
        return float(self.args.peer_seconds or self.measure("E-base", "highs")["seconds"])

    def median(self, name: str) -> dict[str, Any]:
        """The run of `decompose` that took the median time."""
        runs = [self._measure(name, "decompose") for _ in range(REPEATS)]
        return sorted(runs, key=lambda run: run["seconds"])[REPEATS // 2]

    def national(self) -> Iterator[str]:
        yield from table("Instance", "`decompose`", "Peak memory", "Against", "Ratio", "Target")
        for model in MODELS:
            e, x, w = (self.median(f"{size}-{model}") for size in "EXW")
            peer = self.measure(f"E-{model}", "highs")
            for size, ours, against, ratio, target in (
                ("E", e, f"the peer: {result(peer)}", f"{peer['seconds'] / e['seconds']:,.0f} times faster", "300"),
                ("X", x, f"E-{model}", f"{x['seconds'] / e['seconds']:.1f} times as long", "12"),
                ("W", w, "the peer on E-base", f"{self.peer_seconds / w['seconds']:,.0f} times faster", "20"),
            ):
                yield row(f"{size}-{model}", result(ours), f"{ours['peak_gb']:.2f} GB", against, ratio, target)

    def small(self) -> Iterator[str]:
        base = self.peer_seconds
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

    def operators(self) -> Iterator[str]:
        whole = ["HiGHS on the whole model"] if self.args.whole_models is not None else []
        yield from table("Scenario", "Rows", "First plan", "Stops", "Gap", "Peak memory", "Targets", *whole)
        for name in (*KINDS, "provinces-states", "provinces-incumbent"):
            ours = self.measure(name, "auto")
            first, stop, gap, memory = _targets(name, ours["rows"])
            figures = {
                "first plan": ours["first_seconds"] * first / self.peer_seconds,
                "stop": ours["seconds"] * stop / self.peer_seconds,
                "gap": ours["gap"] / gap,
                "memory": ours["peak_gb"] / memory,
            }
            missed = ", ".join(key for key, share in figures.items() if share > 1)
            times = (
                f"{ours[key]:.1f} s, 1/{self.peer_seconds / ours[key]:.0f}" for key in ("first_seconds", "seconds")
            )
            cells = [f"{ours['gap']:.4%}", f"{ours['peak_gb']:.2f} GB", f"missed: {missed}" if missed else "met"]
            if whole:
                cells.append(result(self.measure(name, "highs")) if name in (self.args.whole_models or [name]) else "")
            yield row(name, f"{ours['rows']:,}", *times, *cells)

    def lots(self) -> Iterator[str]:
        yield from table("Scenario", "Lots", "Stops", "Unproved", "Cost of lots", "Patches", "Peak memory", "Targets")
        for name, target in TARGETS.items():
            job = [sys.executable, "-m", "benchmarks.lots", str(self.scenario(name))]
            ours = json.loads(subprocess.run(job, check=True, stdout=subprocess.PIPE).stdout)
            sooner = self.peer_seconds / ours["seconds"]
            is_met = target and sooner >= target[0] and ours["room"] <= target[1] and ours["peak_gb"] <= 3
            yield row(
                name,
                f"{ours['lots']:,}",
                f"{ours['seconds']:.1f} s, 1/{sooner:.0f}",
                *(f"{ours[key]:.3%} of the gain" for key in ("room", "cost")),
                f"{ours['patches']:,}",
                f"{ours['peak_gb']:.2f} GB",
                "" if target is None else "met" if is_met else "missed",
            )

    def dominant(self) -> Iterator[str]:
        yield from table("Dominant areas", "`auto`", "`exact`", "Objective against that of `exact`")
        for count in "13":
            ours, exact = (self.measure(f"city-{count}", who) for who in ("auto", "exact"))
            yield row(count, result(ours), result(exact), f"{ours['objective'] / exact['objective'] - 1:+.3%}")

    def many_small(self) -> Iterator[str]:
        first = SMALL_PROBLEMS * self.args.seed
        pairs = list(timed_pairs(range(first, first + SMALL_PROBLEMS), self.scratch))
        yield from table("Areas", "`exact` proves", "Misses", "The worst", "All by `auto`", "All by `exact`")
        for label, ties in (("Like", True), ("Unlike", False)):
            these = [pair for pair in pairs if pair.has_ties == ties]
            worst = max(these, key=lambda pair: pair.share_of_bound)
            yield row(
                label,
                str(len(these)),
                str(sum(pair.share_of_bound > 1 for pair in these)),
                f"{worst.auto:.2f} s against {worst.exact:.2f} s, {worst.share_of_bound:.0%} of the bound",
                f"{sum(pair.auto for pair in these):.0f} s",
                f"{sum(pair.exact for pair in these):.0f} s",
            )

    def no_plan(self) -> Iterator[str]:
        first = IMPOSSIBLE_PROBLEMS * self.args.seed
        seconds = sorted(explaining_seconds(range(first, first + IMPOSSIBLE_PROBLEMS), self.scratch))
        yield from table("Problems of 20 areas without a plan", "Median", "Slowest", "Target")
        yield row(str(len(seconds)), f"{seconds[len(seconds) // 2]:.1f} s", f"{seconds[-1]:.1f} s", "5 s")

    @property
    def programs(self) -> list[Path]:
        """The release's command, and this checkout's."""
        return [Path(python).absolute().with_name("fibreplan") for python in (self.args.release, sys.executable)]

    def _second_runs(self, name: str, repeats: int, *flags: str) -> list[Use]:
        return second_runs(self.programs, self.scenario(name), self.scratch / "runs", repeats, *flags)

    def whole_run(self) -> Iterator[str]:
        yield from table("Second `--direct` run", *USE_HEADINGS)
        yield use_row("A programme", self._second_runs("country-programme", self.args.repeats), "0.5, no more memory")
        yield use_row("A what-if", self._second_runs("country-whatif", self.args.repeats, "--what-if"), "0.6")

    def served(self) -> Iterator[str]:
        release, now = median_seconds(self.programs, self.scenario("D-base").resolve(), self.scratch, self.args.repeats)
        yield from table("A served what-if", "The release", "Now", "Ratio", "Target")
        yield row("From Submit to the summary", f"{release:.1f} s", f"{now:.1f} s", f"{now / release:.2f}", "0.5")

    def first_run(self) -> Iterator[str]:
        yield from table("First run on E-base", "Waits to compile", "CPU in that", "CPU before", "Second process's CPU")
        waits = []
        for label, python in (("The release", self.args.release), ("Now", sys.executable)):
            figures = compiling_seconds(python, self.scenario("E-base"))
            waits.append(figures[0])
            yield row(label, *(f"{seconds:.1f} s" for seconds in figures))
        yield row("Ratio (target 0.5)", f"{waits[1] / waits[0]:.2f}", "", "", "")

    def tenfold(self) -> Iterator[str]:
        once, tenfold = self._second_runs("country-decade", self.args.repeats), self._second_runs("country-tenfold", 1)
        yield from table("Ten periods", *USE_HEADINGS)
        yield use_row("A country", once, "")
        yield use_row("Ten times the country", tenfold, "0.5")
        growth = (f"{large.seconds / small.seconds:.1f} times" for small, large in zip(once, tenfold, strict=True))
        yield row("Growth", *growth, "", "", "11 times")

    def second_run(self) -> Iterator[str]:
        self.measure("towns-plain", "auto")  # so that no first run has to compile the solver
        first, second = first_and_second(self.scenario("towns-plain"), self.scratch)
        yield from table("First `--direct` run", "Second", "Ratio", "Target")
        yield row(f"{first:.1f} s", f"{second:.1f} s", f"{second / first:.2f}", "0.4")

    def reading(self) -> Iterator[str]:
        yield from table("Inventory", "35,361 rows", "Ten times as many", "Ratio", "Target")
        for form, once, tenfold in growth():
            yield row(form, f"{once:.2f} s", f"{tenfold:.2f} s", f"{tenfold / once:.1f}", "12")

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


def _targets(name: str, rows: int) -> tuple[int, int, float, float]:
    """How many times sooner than the peer on E-base the first plan and the end must come, the gap, and the GB."""
    special = {"provinces-states": (8, 8, 5e-4, 3.0), "provinces-incumbent": (4, 4, 1e-3, 3.0)}
    return special.get(name, (8, 3, 3e-3, 1.5) if rows > 250 else (20, 8, 5e-4, 1.5))


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def table(*headers: str) -> list[str]:
    return [row(*headers), row(*["---"] * len(headers))]


def use_row(label: str, uses: list[Use], target: str) -> str:
    release, now = uses
    cells = (f"{use.seconds:.1f} s ({use.cpu_seconds:.1f} s of CPU), {use.peak_gb:.2f} GB" for use in (release, now))
    ratios = (f"{ours / theirs:.2f}" for ours, theirs in zip(now[:2], release[:2], strict=True))
    return row(label, *cells, *ratios, target)


def result(found: dict[str, Any]) -> str:
    seconds = f"stopped at {found['seconds']:.0f} s" if found.get("stopped") else f"{found['seconds']:.3g} s"
    return f"{seconds}, " + ("no plan" if found["gap"] is None else f"gap {100 * found['gap']:.2g}%")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS + AGAINST_RELEASE, help="the sections to run")
    parser.add_argument("--seed", type=int, default=0, help="of the synthetic instances")
    parser.add_argument("--limit", type=float, default=300, help="the peer's seconds on a national instance")
    parser.add_argument("--scenarios", type=Path, help="a folder whose NAME/scenario.yaml replaces instance NAME")
    parser.add_argument("--peer-seconds", type=float, help="the peer's time on E-base, in place of measuring it")
    parser.add_argument("--whole-models", nargs="*", help="give HiGHS these operators' scenarios too, or all of them")
    parser.add_argument("--release", help="the Python of an installed release, to compare with")
    parser.add_argument("--repeats", type=int, default=REPEATS, help="of each run beside the release")
    args = parser.parse_args()
    if not args.release and set(args.only or ()) & set(AGAINST_RELEASE):
        parser.error(f"{', '.join(AGAINST_RELEASE)} need --release")
    with tempfile.TemporaryDirectory(prefix="fibreplan-benchmarks-") as scratch:
        bench = Bench(args, Path(scratch))
        for section in args.only or SECTIONS + (AGAINST_RELEASE if args.release else ()):
            print("\n".join([f"## {section}", "", *getattr(bench, section)(), ""]), flush=True)


if __name__ == "__main__":
    main()
