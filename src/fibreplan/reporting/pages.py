"""The pages of `compare` and `sweep`, in the style of a run's report."""

import polars as pl

from fibreplan.reporting import study_charts
from fibreplan.reporting.answer import Card
from fibreplan.reporting.columns import Column, filled, text_table
from fibreplan.reporting.document import render
from fibreplan.reporting.listings import Listing, areas_that_fit, cut_note
from fibreplan.reporting.palette import technology_colours
from fibreplan.results.stress import Stress
from fibreplan.results.studies import REGRET_CAVEATS, Comparison, Study, Sweep
from fibreplan.text.figures import counted, money

REGRET_VERDICTS = {
    "none": "no loss was found",
    "proved": "a proved loss",
    "impossible": "no plan with these orders",
    "unknown": "no plan was found with these orders",
    "breaks_limits": "the orders break its limits",
    "left_out": "left out: it has no plan of its own",
} | REGRET_CAVEATS


def compare_page(comparison: Comparison) -> bytes:
    methods = comparison.methods
    table = filled(
        *_outcome(comparison, "Method", methods),
        Column("Behind the best plan", methods["above_best"], "fine_percent"),
        Column("Coverage of the best plan", methods["realised"], "fine_percent"),
        Column("From the best bound", methods["gap"], "fine_percent"),
        Column("Seconds", methods["seconds"], "decimal"),
    )
    return _page(
        comparison,
        methods,
        table=table,
        rankings=study_charts.method_rankings(comparison),
        spending_chart=study_charts.spending_by_method(comparison),
        mix_charts=study_charts.mix_by_method(comparison),
    )


def sweep_page(sweep: Sweep) -> bytes:
    cases = sweep.cases
    table = filled(
        *_outcome(sweep, "Case", cases),
        Column(f"CapEx ({sweep.currency})", cases["capex"], "whole"),
        Column(f"Gain over building nothing ({sweep.currency})", cases["incremental_npv"], "whole"),
        Column("Mean coverage", cases["coverage"], "percent"),
        Column("On the frontier", _yes_or_no(cases["on_frontier"])),
    )
    return _page(
        sweep,
        cases,
        table=table,
        cards=_sweep_cards(sweep),
        stress=_stress(sweep.stress) if sweep.stress else None,
        order_year=sweep.order_year,
        withheld=sweep.withheld,
        case_charts=study_charts.case_charts(sweep),
        regret=sweep.regret_in_words(),
        regret_chart=study_charts.regret_chart(sweep),
        regrets=_regrets(sweep),
        regret_remarks=[f"{label}: {message}" for label, message in sweep.regret_remarks() if message],
        coverage_charts=study_charts.coverage_by_case(sweep),
        agreement_chart=study_charts.agreement_chart(sweep),
        first_moves=_first_moves(sweep),
    )


def _stress(stress: Stress) -> dict[str, object]:
    cases, currency = stress.unchanged, stress.currency
    figure = cases["incremental_npv" if stress.has_gain else "cost"]
    return {
        "in_words": stress.in_words(),
        "chart": study_charts.sensitivity_chart(stress),
        "break_even": text_table(["Assumption", "Change at which the gain is nothing"], stress.break_even_rows()),
        "table": filled(
            Column("Case", cases["label"]),
            Column(f"{stress.figure.capitalize()}, discounted ({currency})", figure, "whole"),
            Column(f"Change ({currency})", cases["change"], "whole"),
            Column(f"CapEx, not discounted ({currency})", cases["capex"], "whole"),
            Column("Rules broken", cases["rules_broken"], "whole"),
            Column("The first of them", cases["first_broken"]),
        ),
    }


def _page(study: Study, rows: pl.DataFrame, **content: object) -> bytes:
    remarks = rows.drop_nulls("message").group_by("message", maintain_order=True).agg(pl.col("label").str.join("; "))
    return render(
        f"{study.kind}.html",
        technology_colours(study.technologies),
        name=study.name,
        headline=study.headline,
        warnings=study.warnings,
        stages=[],
        remarks=[f"{labels}: {message}" for message, labels in remarks.rows() if message],
        **content,
    )


def _outcome(study: Study, heading: str, rows: pl.DataFrame) -> list[Column]:
    aim = {
        "npv": [Column(f"Net present value ({study.currency})", rows["npv"], "whole")],
        "shortfall": [Column("Shortfall (points)", 100 * rows["shortfall"], "decimal")],
    }
    return [
        Column(heading, rows["label"]),
        Column("Status", rows["status"].str.replace_all("_", " ")),
        *aim.get(study.objective, []),
        Column(f"Total cost ({study.currency})", rows["cost"], "whole"),
    ]


def _yes_or_no(flags: pl.Series) -> pl.Series:
    return flags.replace_strict({True: "yes", False: "no"}, return_dtype=pl.String)


def _sweep_cards(sweep: Sweep) -> list[Card]:
    costs, safe = sweep.cases["cost"].drop_nulls(), sweep.first_moves.filter("safe_to_order")
    if costs.is_empty():
        return []
    key, figure = ("incremental_npv", "gain") if sweep.cases["incremental_npv"].count() else ("cost", "total cost")
    ranked = sweep.cases.drop_nulls(key).sort(key, maintain_order=True).select("label", key).rows()
    against = ", against building nothing" if key == "incremental_npv" else ""
    builds = (
        f"{counted(safe.height, 'build')} in {sweep.order_year}, in areas with {safe['premises'].sum():,} premises."
    )
    verdict = money(float(safe["capex"].sum()), sweep.currency), builds
    if sweep.withheld:
        verdict = "Withheld", 'The section "What is safe to order" says why.'
    return [
        Card(
            "Cases with a plan",
            f"{len(costs)} of {sweep.cases.height}",
            "Each is the scenario under other assumptions.",
        ),
        *(
            Card(f"{end} {figure}", money(amount, sweep.currency), f'Planned again for "{label}"{against}.')
            for end, (label, amount) in (("Lowest", ranked[0]), ("Highest", ranked[-1]))
        ),
        Card("CapEx that is safe to order", *verdict),
    ]


def _regrets(sweep: Sweep) -> list[Column]:
    cases, in_points = sweep.cases.drop_nulls("regret_status"), sweep.objective == "shortfall"
    amounts = {"Regret": "regret", "At least": "regret_at_least", "At most": "regret_at_most"}
    return filled(
        Column("Case", cases["label"]),
        *(
            Column(f"{heading} (points)", 100 * cases[key], "decimal")
            if in_points
            else Column(f"{heading} ({sweep.currency})", cases[key], "whole")
            for heading, key in amounts.items()
        ),
        *([Column(f"Extra cost ({sweep.currency})", cases["regret_cost"], "whole")] if in_points else []),
        Column("Verdict", cases["regret_status"].replace(REGRET_VERDICTS)),
    )


def _first_moves(sweep: Sweep) -> Listing | None:
    if sweep.first_moves.is_empty():
        return None
    order = ["safe_to_order", "capex"]
    moves = areas_that_fit(sweep.first_moves).sort(order, descending=True, nulls_last=True, maintain_order=True)
    table = filled(
        Column("Area", moves["area_id"]),
        Column("Name", moves["name"]),
        Column("Region", moves["region"]),
        Column("First move", moves["technology"], "technology"),
        Column("Year", moves["year"], "year"),
        *([] if sweep.withheld else [Column("Safe to order", _yes_or_no(moves["safe_to_order"]))]),
        Column("Cases that agree", moves["agreement"], "percent"),
        Column("Premises", moves["premises"], "whole"),
        Column(f"CapEx ({sweep.currency})", moves["capex"], "whole"),
    )
    return Listing("areas", table, cut_note(moves.height, sweep.first_moves.height, "first_moves.parquet"))
