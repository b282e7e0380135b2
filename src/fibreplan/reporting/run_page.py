"""report.html for a run. The order and the wording of its sections are in assets/run.html."""

from datetime import datetime

import polars as pl

from fibreplan.reporting import answer, assumptions, business, business_charts, charts, listings, tables
from fibreplan.reporting.baseline import baseline_section
from fibreplan.reporting.changes import changes_section
from fibreplan.reporting.document import render
from fibreplan.reporting.explorer import explorer
from fibreplan.reporting.ledger import ledger_section
from fibreplan.reporting.map_layers import PAGE_BYTES, with_layers
from fibreplan.reporting.palette import technology_colours
from fibreplan.reporting.sankey import sankey_chart
from fibreplan.reporting.views import area_plans, has_gain, stages, technologies
from fibreplan.results.baseline.words import IN_FORCE
from fibreplan.results.catalogue import has_illustrative_prices
from fibreplan.results.run import Run
from fibreplan.results.summary import gain_sentence
from fibreplan.scenario.decisions import as_lines

TRIES = 4


def run_page(run: Run) -> bytes:
    """The bytes of an area are only estimated, so a page that comes out too large is made again with fewer."""
    plans, room = area_plans(run), float(listings.AREA_BYTES)
    for _ in range(TRIES):
        listed = listings.areas_that_fit(plans, room)
        if len(page := _page(run, plans, listed)) <= PAGE_BYTES:
            break
        room /= 2
    return with_layers(page, run, plans, listed)


def _page(run: Run, plans: pl.DataFrame, listed: pl.DataFrame) -> bytes:
    spending_chart, *crew_charts = charts.usage_charts(run)
    return render(
        "run.html",
        technology_colours(technologies(run)),
        name=run.name,
        manifest=run.facts,
        created=datetime.fromisoformat(run.facts.created),
        stages=[stage.capitalize() for stage in stages(run)],
        headline=answer.headline(run),
        cards=answer.cards(run),
        business_cards=answer.business_cards(run),
        cost_cards=answer.cost_cards(run),
        proof_cards=answer.proof_cards(run),
        first_charts=[*charts.served_charts(run), spending_chart],
        explorer=explorer(run, plans, listed),
        gain=gain_sentence(run) if has_gain(run) else "",
        cautions=answer.cautions(run),
        comparison=changes_section(run),
        alternatives=business.alternatives_table(run),
        alternatives_note=business.alternatives_note(run),
        gain_sources=business.gain_sources_table(run),
        gain_chart=business_charts.gain_chart(run),
        take_up_chart=business_charts.take_up_chart(run),
        cost_curve=business_charts.cost_curve(run),
        grants=business.grants_in_words(run),
        baseline=baseline_section(run),
        in_force=IN_FORCE,
        approved_lines=as_lines(approved) if (approved := run.facts.departures.approved) else [],
        ledger=ledger_section(run),
        closing=business.closures_in_words(run),
        closure_charts=business_charts.closure_charts(run),
        closures=business.closures_table(run),
        coverage_charts=charts.coverage_charts(run),
        coverage=tables.coverage_table(run),
        regional_goals=tables.regional_goals_table(run),
        served=tables.served_table(run),
        sankey_chart=sankey_chart(run, plans),
        mix=tables.mix_table(run),
        paths=listings.path_listing(run, plans),
        crew_charts=crew_charts,
        work=tables.work_table(run),
        work_note=tables.work_note(run),
        regional_budgets=listings.listing("regional budgets", tables.regional_budgets_table(run), "spending.parquet"),
        regional_crews=listings.listing("regional crew limits", tables.regional_crews_table(run), "spending.parquet"),
        cash_flow_chart=business_charts.cash_flow_chart(run),
        cash_flow=business.cash_flow_table(run),
        cash_note=business.CASH_NOTE,
        price_charts=charts.price_charts(run),
        prices=listings.price_listing(run),
        illustrative=has_illustrative_prices(run),
        estimates=assumptions.estimates_in_words(run),
        assumptions=assumptions.assumptions_table(run),
        catalogue=assumptions.catalogue_table(run),
        findings=listings.listing("findings", tables.findings_table(run), "findings.parquet"),
        set_aside=listings.listing("rows set aside", tables.set_aside_table(run), "set_aside.parquet"),
    )
