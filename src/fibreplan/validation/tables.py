"""The rows of the tables that a scenario gives, checked against the inventory and the scenario."""

from dataclasses import replace

import polars as pl

from fibreplan.reading.findings import ROW, report_repeats
from fibreplan.reading.table import Table
from fibreplan.scenario.base import LARGEST_AMOUNT
from fibreplan.scenario.consistency import unknown_technology
from fibreplan.scenario.layouts import LAYOUTS
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing, quoted, suggestion
from fibreplan.validation.unknown_areas import report_unknown_areas, without_other_areas

_RULES = {"build": ("technology", "year"), "freeze": ("year",), "bar": ("technology",)}  # and what each needs


def check_table(role: str, table: Table, scenario: Scenario, areas: pl.DataFrame | None) -> Table:
    """Add the table's findings, and return the rows that count. `areas` is None if the inventory is unreadable."""
    if table.frame.is_empty() and role in ("commitments", "subsidies", "switch_off"):
        table.findings.note("warning", "has no rows below its header, so it has no effect.")
    if areas is not None:
        table = _with_areas(without_other_areas(table, areas["area_id"]), areas)
    check_cells(role, table, scenario.technology_names)
    return replace(table, frame=_CHECKS[role](table, scenario))


def rank(column: str, scenario: Scenario) -> pl.Expr:
    """A technology's place in the order of upgrades."""
    return pl.col(column).cast(pl.Enum(scenario.technology_names), strict=False).to_physical()


def check_cells(role: str, table: Table, technologies: tuple[str, ...]) -> None:
    frame, findings, layout = table.frame, table.findings, LAYOUTS[role]
    for column in layout.required:
        findings.errors(frame.filter(pl.col(column).is_null()), column, "is missing.")
    for column in layout.columns:
        if column.endswith("technology"):
            unknown = frame.filter(~pl.col(column).is_in(technologies))
            findings.errors(unknown, column, lambda name: unknown_technology(name, technologies), column)
        elif frame[column].dtype.is_numeric() and column in table.given:
            outside = frame.filter(~pl.col(column).is_between(0, LARGEST_AMOUNT))
            findings.errors(outside, column, lambda x: f"{x:.15g} is {'negative' if x < 0 else 'too large'}.", column)


def _with_areas(table: Table, areas: pl.DataFrame) -> Table:
    """Adds each row's `area`, its position in `areas`, and `area_premises`."""
    known = areas.select("area_id", area=pl.int_range(pl.len(), dtype=pl.UInt32), area_premises="premises")
    frame = table.frame.join(known, on="area_id", how="left", maintain_order="left")
    strangers = frame.filter(pl.col("area").is_null(), pl.col("area_id").is_not_null())
    report_unknown_areas(table, strangers, areas["area_id"])
    return replace(table, frame=frame)


def _reach(table: Table, scenario: Scenario) -> pl.DataFrame:
    frame, findings = table.frame, table.findings
    if not table.given & {"within_m", "min_mbps"}:
        findings.note("error", "has neither within_m nor min_mbps. Add one, or name it in tables.reach.columns.")
        return frame
    unclear = frame.filter(pl.col("within_m").is_null() == pl.col("min_mbps").is_null())
    findings.errors(
        unclear, "within_m" if "within_m" in table.given else "min_mbps", "give either within_m or min_mbps."
    )
    report_repeats(frame, ["area_id", "technology", "within_m", "min_mbps"], findings)
    if "area_premises" in frame:
        findings.errors(
            frame.filter(pl.col("premises") > pl.col("area_premises") * (1 + 1e-9), pl.col("area_premises") >= 0),
            "premises",
            lambda reached, premises: f"reaches {reached:.15g} premises, but the area has only {premises}.",
            "premises",
            "area_premises",
        )
    return frame


def _migrations(table: Table, scenario: Scenario) -> pl.DataFrame:
    frame, findings = table.frame, table.findings
    report_repeats(frame, ["area_id", "from_technology", "to_technology"], findings)
    not_up = (rank("to_technology", scenario) <= rank("from_technology", scenario)).fill_null(False)
    order = listing(scenario.technology_names, 20)
    findings.warning(frame.filter(not_up), "to_technology", f"is not an upgrade in the order {order}, and is left out.")
    worn = frame.filter(pl.col("equipment") > pl.col("capex") * (1 + 1e-9))
    if scenario.connections is None:  # with them, it has the terminals that the CapEx leaves out
        findings.errors(worn, "equipment", "is more than the capex, of which it is a part.")
    for column in ("life_years", "rest_life_years"):
        life = pl.col(column)
        findings.errors(frame.filter(~life.is_between(1, 100)), column, "is not from 1 to 100 years.")
        differs = frame.filter(life != life.drop_nulls().first().over("to_technology"))
        findings.errors(differs, column, "differs from an earlier row's. Give one life for each to_technology.")
    if scenario.has_crew_limits:
        if "effort" in table.given:
            findings.errors(frame.filter(pl.col("effort").is_null(), ~not_up), "effort", "is missing.")
        else:
            findings.note(
                "error", "has no column effort, which a capacity needs. Give the crew-days of each migration."
            )
    return frame.filter(~not_up).with_columns(pl.col("effort").fill_null(0.0))


def _opex(table: Table, scenario: Scenario) -> pl.DataFrame:
    frame = table.frame
    report_repeats(frame, ["area_id", "technology", "year"], table.findings)
    if frame["year"].is_not_null().any():
        table.findings.errors(frame.filter(pl.col("year").is_null()), "year", "is missing, but other rows have a year.")
        check_periods(frame, table, scenario)
    return frame


def check_periods(rows: pl.DataFrame, table: Table, scenario: Scenario) -> None:
    message = f"is not one of the scenario's years ({listing(scenario.years)})."
    table.findings.errors(
        rows.filter(~pl.col("year").is_in(scenario.years)), "year", lambda y: f"{y} {message}", "year"
    )


def _commitments(table: Table, scenario: Scenario) -> pl.DataFrame:
    frame, findings, rule = table.frame.with_columns(pl.col("rule").str.to_lowercase()), table.findings, pl.col("rule")
    findings.errors(
        frame.filter(~rule.is_in(list(_RULES))),
        "rule",
        lambda name: f"{quoted(name)} is not build, freeze or bar.{suggestion(name, _RULES)}",
        "rule",
    )
    unread = findings.row_errors().filter(column="year")[ROW]
    for name, needs in _RULES.items():
        for column in ("technology", "year"):
            if column in needs:
                findings.errors(
                    frame.filter(rule == name, pl.col(column).is_null()), column, f"{name} needs a {column}."
                )
            else:
                given = frame.filter(rule == name, pl.col(column).is_not_null())
                findings.errors(given, column, f"{name} takes no {column}. Leave the cell empty.")
    check_periods(frame.filter(rule == "build"), table, scenario)
    odd = frame.filter(~pl.col("year").is_between(1900, 2200))
    findings.errors(odd, "year", lambda year: f"{year} is not a year such as 2030.", "year")
    is_deadline = pl.col(ROW).is_in(unread.implode()) | ~pl.col("year").is_in(scenario.years)
    if frame.filter(rule == "build", is_deadline).height:
        message = "a build is in one of the scenario's years. Deadlines, as dates or years, go in tables.switch_off."
        findings.note("error", message, "year")
    return frame.unique(pl.exclude(ROW), keep="first", maintain_order=True)


def _subsidies(table: Table, scenario: Scenario) -> pl.DataFrame:
    frame, findings, forms = table.frame, table.findings, ("amount", "per_premises", "share")
    report_repeats(frame, ["area_id", "technology"], findings)
    if given := [form for form in forms if form in table.given]:
        count = pl.sum_horizontal(pl.col(forms).is_not_null())
        findings.errors(frame.filter(count == 0), given[0], "is missing.")
        findings.errors(frame.filter(count > 1), given[0], "give only one of amount, per_premises and share.")
        findings.errors(frame.filter(pl.col("share") > 1), "share", "is more than the whole CapEx. Write 40% or 0.4.")
    else:
        findings.note("error", "has no column amount, per_premises or share. Add one, or name it in its columns.")
    return frame


def _switch_off(table: Table, scenario: Scenario) -> pl.DataFrame:
    """A deadline is a date or a year. Without a technology, it asks for closed copper, or else for full fibre."""
    frame, findings = table.frame, table.findings
    if not (given := [column for column in ("date", "year") if column in table.given]):
        findings.note("error", "has no column date or year. Add one, or name it in tables.switch_off.columns.")
        return frame
    dated = pl.col("date").dt.year().cast(pl.Int64)
    findings.errors(frame.filter(dated != pl.col("year")), "year", "is not the year of its date. Give one of the two.")
    usual = next(iter(scenario.closed_technologies or scenario.full_fibre), None)
    frame = frame.with_columns(
        pl.col("technology").fill_null(pl.lit(usual, pl.String)), year=pl.coalesce("year", dated)
    )
    findings.errors(frame.filter(pl.col("year").is_null()), given[0], "is missing.")
    findings.errors(
        frame.filter(pl.col("technology").is_null()), "technology", "is missing, and no technology is fibre."
    )
    odd = ~pl.col("year").is_between(1900, 2200)
    findings.errors(frame.filter(odd), given[0], lambda year: f"{year} is not a year such as 2030.", "year")
    message = f"falls after the plan's last year, {scenario.end_year - 1}, so it has no effect. Add to years."
    is_announced = pl.col("announced").fill_null(False)
    findings.warning(frame.filter(pl.col("year") >= scenario.end_year, ~odd, ~is_announced), given[0], message)
    stays_open = frame.filter(is_announced, ~pl.col("technology").is_in(list(scenario.closed_technologies)))
    findings.errors(stays_open, "announced", "fixes the date of a closure, so the technology must close the copper.")
    return frame


_CHECKS = {
    "reach": _reach,
    "migrations": _migrations,
    "opex": _opex,
    "commitments": _commitments,
    "subsidies": _subsidies,
    "switch_off": _switch_off,
}
