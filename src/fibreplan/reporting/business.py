"""The business case in tables and words: the alternatives, the cash flow, the grants and the closures."""

import polars as pl

from fibreplan.regions import region_in_words
from fibreplan.reporting.columns import Column, Table, filled
from fibreplan.reporting.views import currency, has_gain, years
from fibreplan.results.run import Run
from fibreplan.results.stored_scenario import StoredConnections, StoredCopper, StoredCrewChange
from fibreplan.text.figures import counted, money, percent, share_of_all

CASH_HEADINGS = {
    "capex": "CapEx",
    "connections": "Connections",
    "renewal": "Renewal",
    "opex": "OpEx",
    "subsidy": "Subsidies",
    "revenue": "Revenue",
    "net": "Net",
    "cumulative_discounted_gain": "Gain so far, discounted",
}
CASH_NOTE = "Only the gain so far is discounted."
PREMISES_HEADINGS = {
    "premises_passed": "Premises passed",
    "premises_connected": "Premises connected",
    "premises_closed": "Premises without copper",
}


def alternatives_table(run: Run) -> Table:
    ways, unit = run.table("alternatives"), currency(run)
    return filled(
        Column("Way forward", pl.Series([name.capitalize() for name in ways["alternative"]], dtype=pl.String)),
        Column(f"CapEx ({unit})", ways["capex"], "whole"),
        Column(f"Gain over building nothing ({unit})", ways["incremental_npv"], "whole"),
        Column("Rate of return", ways["irr"], "percent"),
        Column("Pays back in", ways["payback_year"], "year"),
        Column(f"Peak funding ({unit})", ways["peak_funding"], "whole"),
        Column(f"Net present value ({unit})", ways["npv"], "whole"),
    )


def gain_sources_table(run: Run) -> Table:
    sources = run.table("gain").filter(pl.col("gain").abs() >= 0.5)
    if sources.is_empty() or not has_gain(run):
        return []
    names = [*(name.capitalize() for name in sources["source"]), "The gain"]
    amounts = pl.Series([*sources["gain"], sources["gain"].sum()])
    return [
        Column("Where the gain comes from", pl.Series(names)),
        Column(f"Discounted ({currency(run)})", amounts, "whole"),
    ]


def alternatives_note(run: Run) -> str:
    note = (
        "The gain and the net present value are discounted, and CapEx and peak funding are not. "
        "The net present value counts today's revenue, and the gain does not."
    )
    if "fibre everywhere" not in run.table("alternatives")["alternative"]:
        return note
    closing = ", and closes its copper when that pays best" * bool(run.facts.scenario.copper)
    return f"{note} Fibre everywhere gives each area full fibre at once, whatever the limits and contracts{closing}."


def cash_flow_table(run: Run, *, with_premises: bool = False) -> Table:
    cash, unit = run.table("cash_flow"), currency(run)
    headings = {name: f"{heading} ({unit})" for name, heading in CASH_HEADINGS.items()}
    headings |= PREMISES_HEADINGS if with_premises else {}
    amounts = (Column(heading, cash[name], "whole") for name, heading in headings.items() if (cash[name] != 0).any())
    return [Column("Year", cash["year"], "year"), *amounts]


def to_pass(run: Run) -> pl.DataFrame:
    """The areas that still lack fibre and are offered it, from the cheapest a premises to the dearest."""
    areas = run.table("viability").filter(pl.col("premises_to_pass") >= 0.5, pl.col("capex") > 0)
    return areas.with_columns(each=pl.col("capex") / pl.col("premises_to_pass")).sort("each", "area_id")


def grants_in_words(run: Run) -> str:
    areas = to_pass(run)
    if areas.is_empty():
        return ""
    needy = areas.filter(pl.col("viability_gap") > 0)
    verdict = "Fibre pays without a grant in every area that lacks it."
    if needy.height:
        verdict = (
            f"Fibre pays without a grant in {areas.height - needy.height:,} of the {counted(areas.height, 'area')} "
            f"that {'lacks' if areas.height == 1 else 'lack'} it. To make it pay for the "
            f"{needy['premises_to_pass'].sum():,.0f} premises where it does not, grants must close a viability gap of "
            f"{money(float(needy['viability_gap'].sum()), currency(run))}, paid with the build."
        )
    unpriced = run.table("viability").filter(pl.col("premises_to_pass") >= 0.5, pl.col("capex").is_null()).height
    return verdict + f" Left out, as full fibre is not on offer there: {counted(unpriced, 'area')}." * bool(unpriced)


def viability_table(run: Run) -> Table:
    areas, unit = _named(run, to_pass(run)), currency(run)
    return filled(
        *_place(areas),
        Column("Premises to pass", areas["premises_to_pass"].round(2), "whole"),
        Column(f"CapEx of full fibre ({unit})", areas["capex"].round(2), "whole"),
        Column(f"Per premises ({unit})", areas["each"].round(2), "whole"),
        Column(f"Gain before subsidy ({unit})", areas["gain"].round(2), "whole"),
        Column(f"Viability gap ({unit})", areas["viability_gap"].round(2), "whole"),
    )


def closures_by_year(run: Run) -> pl.DataFrame:
    """For each period, what closes in it and what all closures so far save a year."""
    amounts = pl.col("premises", "move_cost", "yearly_saving")  # summed after grouping, to repeat to the last digit
    closing = run.table("closures").group_by("year").agg(amounts, areas=pl.len()).with_columns(amounts.list.sum())
    cash, planned = run.table("cash_flow"), years(run)
    cash = cash.with_columns(cash["year"].scatter(0, planned[0]))  # it may start within the current period
    periods = cash.filter(pl.col("year").is_in(planned)).select("year", "premises_closed")
    return (
        periods.join(closing, on="year", how="left")
        .sort("year")
        .fill_null(0)
        .with_columns(
            saved=pl.col("yearly_saving").cum_sum(), share=pl.col("premises_closed") / max(run.facts.premises, 1)
        )
    )


def closures_in_words(run: Run) -> str:
    closures, unit = run.table("closures"), currency(run)
    if closures.is_empty():
        return "The plan closes no copper." if run.facts.scenario.copper else ""
    last, moving = closures_by_year(run).row(-1, named=True), float(closures["move_cost"].sum())
    return (
        f"The plan closes the copper in {counted(closures.height, 'area')} by {closures['year'].max()!s}, which leaves "
        f"{share_of_all(last['share'])} of all premises without it. That saves {money(last['saved'], unit)} a year."
        + f" Moving the last customers costs {money(moving, unit)}."
        * bool(moving)
    )


def closures_table(run: Run) -> Table:
    if run.table("closures").is_empty():
        return []
    periods, unit = closures_by_year(run), currency(run)
    return filled(
        Column("Year", periods["year"], "year"),
        Column("Areas closed", periods["areas"], "whole", int(periods["areas"].sum())),
        Column("Premises", periods["premises"], "whole", int(periods["premises"].sum())),
        Column("Share without copper", periods["share"], "percent"),
        Column(f"Moving customers ({unit})", periods["move_cost"], "whole", float(periods["move_cost"].sum())),
        Column(f"Saved a year, so far ({unit})", periods["saved"], "whole"),
    )


def closing_areas_table(run: Run) -> Table:
    areas, unit = _named(run, run.table("closures")), currency(run)
    return filled(
        Column("Year", areas["year"], "year"),
        *_place(areas),
        Column("Premises", areas["premises"], "whole"),
        Column(f"Moving customers ({unit})", areas["move_cost"].round(2), "whole"),
        Column(f"Saved a year ({unit})", areas["yearly_saving"].round(2), "whole"),
    )


def _named(run: Run, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.join(run.table("areas").select("area_id", "name", "region"), on="area_id", maintain_order="left")


def _place(areas: pl.DataFrame) -> list[Column]:
    return [Column("Area", areas["area_id"]), Column("Name", areas["name"]), Column("Region", areas["region"])]


def business_assumptions(run: Run) -> dict[str, str]:
    """Rows for the table of assumptions. One that the scenario does not use is empty."""
    scenario, unit = run.facts.scenario, currency(run)
    total, ramp = scenario.total_budget, scenario.take_up_ramp
    wins = scenario.competitor.wins if scenario.competitor else ()
    is_valued = has_gain(run) or scenario.value_until
    budget = [f"{money(total, unit)} in all"] if total is not None else []
    return {
        "Valued until": f"The end of {run.table('cash_flow')['year'].max()!s}" if is_valued else "",
        "Take-up after a build": f"{', '.join(map(percent, ramp))} of its full level, year by year" if ramp else "",
        "A competitor wins": f"{', '.join(map(percent, wins))} of slower lines, year by year" if wins else "",
        "Connections": _connections(scenario.connections, unit) if scenario.connections else "",
        "Prices": "; ".join(_price_changes(scenario.price_change)),
        "Copper": _copper(scenario.copper, unit) if scenario.copper else "",
        "Budget": "; ".join(budget + ["Unspent money carries over"] * bool(scenario.carry_over)),
        "Pace of a build": f"At most {scenario.pace['premises']:,.0f} premises a year in an area"
        if scenario.pace
        else "",
        "Lead time": f"{scenario.lead_months} months from order to service" if scenario.lead_months else "",
        "Pace of crews": "; ".join(map(_pace, scenario.crew_change)),
    }


def _connections(connections: StoredConnections, unit: str) -> str:
    share = f", for {percent(connections.take_up)} of the premises passed" if connections.take_up else ""
    payer = "from the budget" if connections.paid_from == "budget" else "from operations, outside the budget"
    return f"{money(connections.cost, unit)} each{share}, paid {payer}"


def _price_changes(changes: dict[str, dict[int, float]]) -> list[str]:
    def rate(since: int, change: float) -> str:
        return f"{100 * change:+.10g}% a year" + f" from {since}" * (since > 1900)

    names = {"capex": "CapEx", "opex": "OpEx", "revenue": "Revenue"}
    return [f"{names[kind]} {', '.join(map(rate, rates, rates.values()))}" for kind, rates in changes.items() if rates]


def _copper(copper: StoredCopper, unit: str) -> str:
    area = f" and {money(copper.area_opex, unit)} an area" * bool(copper.area_opex)
    notice = f" and {counted(copper.notice_years, 'year')} of notice" * bool(copper.notice_years)
    moves = f", and moves the last {percent(copper.last_customers)} at {money(copper.move_cost, unit)} each"
    earliest = f". None closes before {copper.earliest}" * bool(copper.earliest)
    cap = "" if copper.max_moved is None else f". At most {copper.max_moved:,.0f} customers are moved a year"
    return (
        f"{money(copper.line_opex, unit)} a line{area} each year beside its successor. "
        f"Closing needs {percent(copper.coverage)} coverage{notice}{moves * bool(copper.move_cost)}{earliest}{cap}"
    )


def _pace(rule: StoredCrewChange) -> str:
    shares = {"grow": rule.max_growth, "shrink": rule.max_shrink}
    limits = [f"{verb} {percent(share)}" for verb, share in shares.items() if share is not None]
    regions = rule.regions
    if regions == "each":
        where = f"Each {rule.by or 'region'}'s"
    else:
        where = f"Those of {region_in_words(rule.by, ', '.join(regions))}" if regions else "Crews"
    return f"{where} may {' or '.join(limits)} a year" + f", plus {rule.step:,.0f} crew-days" * bool(rule.step)
