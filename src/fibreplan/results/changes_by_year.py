"""Coverage, closures and spending in two runs, period by period."""

from collections.abc import Iterator

import polars as pl

from fibreplan.results.manifest import ByYear
from fibreplan.results.run import Run
from fibreplan.scenario.business import CLOSED


def by_year(previous: Run, run: Run) -> tuple[ByYear, ...]:
    """Each figure that both runs have, in the periods in which both have it."""
    before, now = dict(_figures(previous)), dict(_figures(run))
    found = []
    for (label, unit), values in now.items():
        earlier = before.get((label, unit), {})
        years = tuple(sorted(values.keys() & earlier.keys()))
        was, is_now = (tuple(each[year] for year in years) for each in (earlier, values))
        if any(was) or any(is_now):
            found.append(ByYear(label=label, unit=unit, years=years, previous=was, now=is_now))
    return tuple(found)


def _figures(run: Run) -> Iterator[tuple[tuple[str, str], dict[int, float]]]:
    def of(frame: pl.DataFrame, value: pl.Expr) -> dict[int, float]:
        in_periods = frame.filter(pl.col("year").is_in(run.facts.scenario.years))
        return dict(in_periods.select("year", value=value).drop_nulls().rows())

    premises, cash = max(run.facts.premises, 1), run.table("cash_flow")
    coverage = run.table("coverage").filter(pl.col("region").is_null(), pl.col("goal") != CLOSED)
    for (goal,), rows in coverage.group_by("goal", maintain_order=True):
        yield (f"Reached, {goal}", "share"), of(rows, pl.col("share"))
    yield ("Passed by fibre", "share"), of(cash, pl.col("premises_passed") / premises)
    yield ("Copper closed", "share"), of(cash, pl.col("premises_closed") / premises)
    spending = run.table("spending").filter(pl.col("region").is_null())
    yield ("CapEx", "money"), of(spending, pl.sum_horizontal("capex", "spent"))
