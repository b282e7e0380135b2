"""report.html for a run. The order and the wording of its sections are in assets/run.html."""

from datetime import datetime

from fibreplan.reporting import answer, assumptions, business, business_charts, charts, listings, tables
from fibreplan.reporting.area_map import area_map
from fibreplan.reporting.changes import changes_section
from fibreplan.reporting.document import render
from fibreplan.reporting.ledger import ledger_section
from fibreplan.reporting.map_layers import with_layers
from fibreplan.reporting.palette import technology_colours
from fibreplan.reporting.sankey import sankey_chart
from fibreplan.reporting.views import area_plans, premises_by_stage, stages, technologies
from fibreplan.results.catalogue import has_illustrative_prices
from fibreplan.results.run import Run


def run_page(run: Run) -> bytes:
    plans = area_plans(run)
    listed = listings.areas_that_fit(plans, stages(run))
    complete = listed.height == plans.height
    page = render(
        "run.html",
        technology_colours(technologies(run)),
        name=run.name,
        manifest=run.facts,
        created=datetime.fromisoformat(run.facts.created),
        stages=[stage.capitalize() for stage in stages(run)],
        headline=answer.headline(run),
        work_in_words=answer.work_in_words(run),
        cards=answer.cards(run),
        further_cards=answer.further_cards(run),
        cautions=answer.cautions(run),
        comparison=changes_section(run),
        alternatives=business.alternatives_table(run),
        alternatives_note=business.alternatives_note(run),
        gain_chart=business_charts.gain_chart(run),
        take_up_chart=business_charts.take_up_chart(run),
        cost_curve=business_charts.cost_curve(run),
        grants=business.grants_in_words(run),
        ledger=ledger_section(run),
        closing=business.closures_in_words(run),
        closure_charts=business_charts.closure_charts(run),
        closures=business.closures_table(run),
        coverage_charts=charts.coverage_charts(run),
        coverage=tables.coverage_table(run),
        regional_goals=tables.regional_goals_table(run),
        map=area_map(run, listed if complete else plans, aggregated=not complete),
        premises=premises_by_stage(run),
        mix_charts=charts.mix_charts(run),
        sankey_chart=sankey_chart(run, plans),
        fibre_today=answer.fibre_today_in_words(run),
        mix=tables.mix_table(run),
        paths=listings.path_listing(run, plans),
        usage_charts=charts.usage_charts(run),
        work=tables.work_table(run),
        regional_crews=listings.listing("regional crew limits", tables.regional_crews_table(run), "spending.parquet"),
        cash_flow_chart=business_charts.cash_flow_chart(run),
        cash_flow=business.cash_flow_table(run),
        price_charts=charts.price_charts(run),
        prices=listings.price_listing(run),
        regions=listings.region_listing(run, plans),
        areas=listings.area_listing(run, listed),
        illustrative=has_illustrative_prices(run),
        estimates=assumptions.estimates_in_words(run),
        assumptions=assumptions.assumptions_table(run),
        catalogue=assumptions.catalogue_table(run),
        findings=listings.listing("findings", tables.findings_table(run), "findings.parquet"),
        set_aside=listings.listing("rows set aside", tables.set_aside_table(run), "set_aside.parquet"),
    )
    return with_layers(page.encode(errors="replace"), run, plans, listed)
