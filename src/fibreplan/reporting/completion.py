"""Actual against estimate, and the work delivered in its period, for the page and the workbook."""

from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.views import currency
from fibreplan.results.ledger.completion_in_words import delivery
from fibreplan.results.run import Run


def ratios_table(run: Run) -> Table:
    found, rows, money = run.facts.completion, run.table("cost_ratios"), currency(run)
    if found is None:
        return []
    return filled(
        Column("Technology", rows["technology"]),
        Column(f"By {found.by}", rows["group"]),
        Column("Builds", rows["builds"], "whole"),
        Column(f"Estimate ({money})", rows["estimate"], "whole"),
        Column(f"Actual ({money})", rows["actual"], "whole"),
        Column("Ratio", rows["ratio"], "decimal"),
        Column("Learned ratio", rows["learned"], "decimal"),
        Column(f"Rest as estimated ({money})", rows["rest"], "whole"),
        Column(f"Rest as learned ({money})", rows["rest"] * rows["learned"], "whole"),
    )


def delivery_table(run: Run) -> Table:
    rows = delivery(run)
    return filled(
        Column("Period", rows["year"], "year"),
        Column("Moves planned", rows["planned"], "whole"),
        Column("Built by its end", rows["delivered"], "whole"),
        Column("Share of the moves", rows["delivered"] / rows["planned"], "percent"),
        Column("Share of the CapEx", (rows["capex_delivered"] / rows["capex"]).fill_nan(None), "percent"),
    )
