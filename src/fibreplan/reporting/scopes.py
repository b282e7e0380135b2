"""Totals for each value of a scope. A scope is a column of `area_plans` that sorts them into sets."""

import polars as pl

from fibreplan.matching import look_up
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.views import BY, WORK_SUMS, area_plans, currency, fibre_at, named_regions, per_premises, stages
from fibreplan.results.run import Run
from fibreplan.results.work import work_orders
from fibreplan.sharing import once_for_each

TODAY, IN_ALL = "Today", "In all"
# The page narrows every list that has a column under a scope's heading, so these are not free.
HEADINGS = {"Area", "Areas", "Name", "Region", "Premises", "Work", "Year", "Path", "Limit", "Used", "File", "Row"}
HEADINGS |= {"Column", "Finding", "Crew-days", "Goals met", "Fibre today", "Since last run"}


@once_for_each
def scopes(run: Run) -> dict[str, str]:
    """The columns that the page and the workbook can be narrowed by, each with its heading."""
    headings = {"region": "Region"} if run.table("areas")["region"].count() else {}
    for scope in named_regions(run).columns[1:]:
        heading = _in_words(scope).capitalize()
        while heading in HEADINGS or heading in headings.values():
            heading += " (yours)"
        headings[scope] = heading
    return headings


def _in_words(scope: str) -> str:
    return scope.removeprefix(BY).replace("_", " ")


def scope_values(scope: str) -> pl.Expr:
    """The areas without a value make a set too, so that the sets add up to the whole."""
    return pl.col(scope).cast(pl.String).fill_null(f"(no {_in_words(scope)})")


def scope_columns(run: Run, areas: pl.DataFrame) -> list[Column]:
    return [Column(heading, areas.select(scope_values(scope)).to_series()) for scope, heading in scopes(run).items()]


def scope_table(run: Run, scope: str) -> Table:
    """A row for each value, the largest first."""
    last = stages(run)[-1]
    sets = (
        area_plans(run)
        .group_by(scope_values(scope), maintain_order=True)
        .agg(pl.sum("premises", "capex", "upgrade_capex", "upgraded", fibre_at("today"), fibre_at(last)), pl.len())
        .sort("premises", descending=True, maintain_order=True)
        .join(_goals_met(run, scope), on=scope, how="left", maintain_order="left")
        .with_columns(each=per_premises())
    )
    shares = {"today": "Fibre today", last: f"Fibre in {last}"} if sets[fibre_at(last)].sum() else {}
    return filled(
        Column(scopes(run)[scope], sets[scope]),
        Column("Goals met", sets["met"]),
        Column("Areas", sets["len"], "whole"),
        Column("Premises", sets["premises"], "whole"),
        *(Column(heading, _share(sets, fibre_at(stage)), "percent") for stage, heading in shares.items()),
        Column(f"CapEx ({currency(run)})", sets["capex"], "whole"),
        Column(f"Per premises upgraded ({currency(run)})", sets["each"], "whole"),
    )


def _goals_met(run: Run, scope: str) -> pl.DataFrame:
    goals = run.table("coverage").drop_nulls(["region", "goal_share"]).filter(pl.col("by") == scope.removeprefix(BY))
    return goals.group_by(pl.col("region").alias(scope)).agg(met=pl.format("{} of {}", pl.col("met").sum(), pl.len()))


@once_for_each
def _sums_by_year(run: Run, scope: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """For each value: its premises and their fibre at each stage, its work in each year, and all its work."""
    areas = area_plans(run).with_columns(scope_values(scope))
    labels = {fibre_at(stage): stage.capitalize() for stage in stages(run)}
    served = areas.group_by(scope).agg(pl.sum("premises", *labels)).rename(labels)
    orders = look_up(work_orders(run), areas.select("area_id", scope))
    by_year = orders.group_by(scope, "year").agg(**WORK_SUMS).cast({"year": pl.String})
    return served, by_year, orders.group_by(scope).agg(year=pl.lit(IN_ALL), **WORK_SUMS)


def scope_years_table(run: Run, scope: str, *, with_totals: bool) -> Table:
    """For each value, a row for today, one for each period, and perhaps one for all periods."""
    served, work, in_all = _sums_by_year(run, scope)
    rows = served.unpivot(index=[scope, "premises"], variable_name="year", value_name="fibre")
    if with_totals:
        rows = pl.concat([rows, served.select(scope, year=pl.lit(IN_ALL))], how="diagonal")
        work = pl.concat([work, in_all])
    rows = rows.join(work, on=[scope, "year"], how="left", maintain_order="left").sort(scope, maintain_order=True)
    rows = rows.with_columns(pl.col(*WORK_SUMS).fill_null(pl.when(pl.col("year") != TODAY).then(0)))

    amounts = {
        "areas_upgraded": "Areas upgraded",
        "new_fibre": "Premises that get fibre",
        "new_wireless": "Premises that get wireless",
        "areas_closed": "Areas closed",
        "effort": "Crew-days",
    }
    fibre = [
        Column("Premises with fibre", rows["fibre"], "whole"),
        Column("Share with fibre", _share(rows, "fibre"), "percent"),
    ]
    return [
        Column(scopes(run)[scope], rows[scope]),
        Column("Year", rows["year"]),
        *(fibre if rows["fibre"].sum() else []),
        *(Column(heading, rows[name], "whole") for name, heading in amounts.items() if rows[name].sum()),
        Column(f"CapEx ({currency(run)})", rows["capex"], "whole"),
    ]


def _share(rows: pl.DataFrame, column: str) -> pl.Series:
    return (rows[column] / rows["premises"]).fill_nan(None)
