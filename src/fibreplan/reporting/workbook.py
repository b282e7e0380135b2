"""plan.xlsx: a summary, the work orders by year, and the plan in a form that can be edited and evaluated."""

import re
import textwrap
from datetime import datetime
from typing import Any

import polars as pl

from fibreplan.reporting import answer, baseline, business, ledger, tables
from fibreplan.reporting.assumptions import estimates_in_words
from fibreplan.reporting.changes import changes_in_words
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.completion import delivery_table, ratios_table
from fibreplan.reporting.listings import areas_table
from fibreplan.reporting.own_columns import with_own_columns
from fibreplan.reporting.palette import ALERT, MUTED, blend, technology_colours
from fibreplan.reporting.scopes import scope_years_table, scopes
from fibreplan.reporting.sheets import NUMBER_FORMATS, Workbook, alignment
from fibreplan.reporting.views import area_plans, currency, stages, technologies
from fibreplan.results.baseline.words import IN_FORCE, baseline_sentences, has_baseline
from fibreplan.results.ledger.completion_in_words import completion_sentences
from fibreplan.results.orders import numbered_orders
from fibreplan.results.run import Run
from fibreplan.scenario.decisions import as_lines

CATALOGUE = "Technologies"
LINE_CHARACTERS = 150
TITLE_CHARACTERS = 28  # Excel allows 31, and a long sheet gets a number
READABLE_ORDERS = 200
SHEET_OF_KIND = {"wireless": "Wireless", "closure": "Closures"}
STATUS = {True: "on order", False: "planned"}
EDITING = (
    "To score a plan of your own, change the years' columns of the sheet Plan and give this file to fibreplan evaluate."
)


def plan_workbook(run: Run) -> bytes:
    workbook = Workbook(datetime.fromisoformat(run.facts.created))
    summary = Summary(workbook)
    orders = numbered_orders(run)
    for title, some in _next_work(orders).items():
        workbook.add_table(title, _work_orders(run, some), frozen_columns=2)
    order_sheets = workbook.add_table("Work orders", _work_orders(run, orders), frozen_columns=2)
    plan = _plan(run)
    plan_sheets = workbook.add_table("Plan", plan, frozen_columns=1)
    further = {
        "Areas": with_own_columns(run, areas_table(run, area_plans(run))),
        **_scope_sheets(run),
        "Regional budgets": tables.regional_budgets_table(run),
        "Actual against estimate": ratios_table(run),
        "Baseline by region": baseline.regions_table(run),
        "Scope lost and gained": baseline.scope_changes_table(run),
        "Late": ledger.late_table(run),
        "Ordered and built": ledger.ledger_table(run),
        "Closures": business.closing_areas_table(run),
        "Viability": business.viability_table(run),
        "Set aside": tables.set_aside_table(run),
    }
    long_sheets = [workbook.add_table(title, table, frozen_columns=1) for title, table in further.items() if table]

    _write_answer(summary, run)
    for sheets in (order_sheets, plan_sheets, *long_sheets):
        if len(sheets) > 1:
            names = ", ".join(sheet.name for sheet, _ in sheets)
            summary.line(f"One table is too long for an Excel sheet, and runs over these: {names}.", font_color=ALERT)
    _write_tables(summary, run)
    colours = technology_colours(technologies(run))
    summary.catalogue(colours)
    for sheet, rows in plan_sheets:
        _offer_technologies(workbook, sheet, rows, range(len(plan))[-len(stages(run)) :], colours)
    return workbook.finish()


class Summary:
    """The first sheet, written from the top down."""

    def __init__(self, workbook: Workbook) -> None:
        self.workbook, self.row = workbook, 0
        self.sheet = workbook.book.add_worksheet("Summary")
        self.sheet.hide_gridlines(2)
        self.sheet.set_column(0, 0, 34)
        self.sheet.set_column(1, 60, 18)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)

    def line(self, text: str, **look: Any) -> None:
        self.sheet.write_string(self.row, 0, text, self.workbook.style(**look))
        self.row += 1

    def heading(self, text: str) -> None:
        self.row += 1
        self.line(text, bold=True, font_size=13)

    def figure(self, label: str, value: float | str, number_format: str, note: str) -> None:
        write = self.sheet.write_string if isinstance(value, str) else self.sheet.write_number
        write(self.row, 1, value, self.workbook.style(num_format=number_format, bold=True, align="right"))
        self.sheet.write_string(self.row, 2, note, self.workbook.style(font_color=MUTED, indent=1))
        self.line(label)

    def table(self, heading: str, table: Table, note: str = "") -> None:
        if not table:
            return
        self.heading(heading)
        self.workbook.write_header(self.sheet, self.row, table)
        if any(len(column.heading) > 18 for column in table[1:]):
            self.sheet.set_row(self.row, 32)
        for place, column in enumerate(table):
            write = self.sheet.write_number if column.is_number else self.sheet.write_string
            look = self.workbook.style(num_format=NUMBER_FORMATS[column.style], **alignment(column))
            for row, value in enumerate(column.values, self.row + 1):
                if value is not None:
                    write(row, place, value, look)
        self.row += len(table[0].values) + 1
        if totals := {place: column for place, column in enumerate(table) if column.total is not None}:
            for place, column in totals.items():
                look = self.workbook.style(num_format=NUMBER_FORMATS[column.style], bold=True, top=1)
                self.sheet.write_number(self.row, place, column.total, look)
            self.line("In all", bold=True, top=1, indent=1)
        if note:
            self.line(note, font_color=MUTED)

    def catalogue(self, colours: dict[str, str]) -> None:
        """List the technologies, in a range with a name."""
        self.heading("Technologies, in upgrade order")
        for name, colour in colours.items():
            self.line(name, bg_color=_tint(colour), num_format="@")
        self.workbook.book.define_name(CATALOGUE, f"=Summary!$A${self.row - len(colours) + 1}:$A${self.row}")


def _scope_sheets(run: Run) -> dict[str, Table]:
    """Excel bars some signs from a title, and takes titles that differ only in case for the same."""
    sheets: dict[str, Table] = {}
    for number, (scope, heading) in enumerate(scopes(run).items(), 1):
        title = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", f"By {heading.lower()}")[:TITLE_CHARACTERS].strip()
        if title in sheets:
            title = f"By column {number}"
        sheets[title] = scope_years_table(run, scope, with_totals=False)
    return sheets


def _write_answer(summary: Summary, run: Run) -> None:
    money = currency(run)
    summary.line(f"Migration plan: {run.name}", bold=True, font_size=18)
    summary.line(f"Run {run.run_id}", font_color=MUTED)
    summary.heading(answer.headline(run))
    for card in (*answer.cards(run), *answer.business_cards(run), *answer.cost_cards(run), *answer.proof_cards(run)):
        note = f"{card.against} {card.note}".strip()
        if card.amount is None:
            summary.figure(card.label, card.figure, "@", note)
        else:
            summary.figure(f"{card.label} ({money})", card.amount, "#,##0", note)
    summary.row += 1
    for caution in (*answer.cautions(run), *run.facts.warnings):
        for line in textwrap.wrap(caution, LINE_CHARACTERS):
            summary.line(line, font_color=ALERT)
    since = f"Since the last run: {changes_in_words(run)}"
    if approved := run.facts.departures.approved:
        for line in (IN_FORCE, *as_lines(approved)):
            summary.line(line)
    against = baseline_sentences(run) if has_baseline(run) else []
    for text in (*against, *completion_sentences(run), since, *estimates_in_words(run), EDITING):
        for line in textwrap.wrap(text, LINE_CHARACTERS):
            summary.line(line)


def _write_tables(summary: Summary, run: Run) -> None:
    summary.table("CapEx against the baseline", baseline.variance_table(run), baseline.CAUSES_NOTE)
    summary.table("Delivery against the baseline", baseline.delivery_table(run), baseline.gain_note(run))
    summary.table("Who is served by what", tables.served_table(run))
    summary.table("The business case", business.alternatives_table(run), business.alternatives_note(run))
    summary.table("The sources of the gain", business.gain_sources_table(run))
    summary.table("Plan against actual", ledger.actuals_table(run))
    summary.table("Delivered in its period", delivery_table(run))
    summary.table("Closing the copper", business.closures_table(run))
    summary.table("Work and spending", tables.work_table(run), tables.work_note(run))
    summary.table("Coverage", tables.coverage_table(run))
    summary.table("Regional goals", tables.regional_goals_table(run))
    summary.table("Technology mix", tables.mix_table(run))
    if run.facts.totals.revenue or run.facts.scenario.value_until:
        summary.table("Cash flow", business.cash_flow_table(run, with_premises=True), business.CASH_NOTE)


def _next_work(orders: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Of a list too long to read, the first period's orders: builds, wireless and closures, each by themselves."""
    if orders.height <= READABLE_ORDERS:
        return {}
    first = orders.filter(pl.col("year") == pl.col("year").min())
    title = pl.format("{} {}", pl.col("kind").replace_strict(SHEET_OF_KIND, default="Builds"), "year")
    return {title: rows for (title,), rows in first.group_by(title.alias("title"), maintain_order=True)}


def _work_orders(run: Run, orders: pl.DataFrame) -> Table:
    money = currency(run)
    subsidies = [Column(f"Subsidy ({money})", orders["subsidy"], "whole")] if run.facts.totals.subsidy else []
    passed, wireless = orders["premises_passed"], orders["new_wireless"]
    is_partial = ((passed > 0) & (passed < orders["premises"])).any()
    return [
        Column("Year", orders["year"], "year"),
        Column("Area", orders["area_id"]),
        Column("Name", orders["name"]),
        Column("Region", orders["region"]),
        Column("From", orders["from_technology"]),
        Column("To", orders["to_technology"]),
        Column("Premises", orders["premises"], "whole"),
        Column("Nodes", orders["nodes"], "whole"),
        Column("Trench (m)", orders["trench_m"].round(2), "whole"),
        Column("Fibre (m)", orders["fibre_m"].round(2), "whole"),
        Column("Crew-days", orders["effort"].round(4), "decimal"),
        Column(f"CapEx ({money})", orders["capex"].round(4), "whole"),
        *subsidies,
        *([Column("Premises passed", passed.round(2), "whole")] if is_partial else []),
        *([Column("Status", orders["ordered"].replace_strict(STATUS))] if orders["ordered"].any() else []),
        Column("Work", orders["work"]),
        *([Column("Premises given wireless", wireless.round(2), "whole")] if wireless.sum() else []),
        Column("Order", orders["order"]),
        *filled(Column("Lot", orders["lot"])),
    ]


def _plan(run: Run) -> Table:
    """Under the headers that a plan file has: `area_id`, and a column for each year."""
    plans = area_plans(run)
    return [
        *(Column(name, plans[name]) for name in ("area_id", "name", "region")),
        Column("premises", plans["premises"], "whole"),
        *(Column(stage, plans[stage], "technology") for stage in stages(run)),
    ]


def _offer_technologies(workbook: Workbook, sheet: Any, rows: int, columns: range, colours: dict[str, str]) -> None:
    """Colour each cell by its technology, also after an edit, and give the years' cells a list to choose from."""
    for number, colour in enumerate(colours.values(), 1):
        look = workbook.book.add_format({"bg_color": _tint(colour)})
        rule = {"type": "cell", "criteria": "==", "value": f"=INDEX({CATALOGUE},{number})", "format": look}
        sheet.conditional_format(1, columns[0], rows, columns[-1], rule)
    sheet.data_validation(1, columns[1], rows, columns[-1], {"validate": "list", "source": f"={CATALOGUE}"})


def _tint(colour: str) -> str:
    return blend(colour, "#ffffff", 0.55)
