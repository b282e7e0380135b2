"""The business case: what a plan gains over building nothing, beside the alternatives, and where it may mislead."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from fibreplan.analysis.viability import viability
from fibreplan.case import Case
from fibreplan.ledger.findings import areas_in_words
from fibreplan.results.rate_of_return import rate_of_return
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.sharing import once_for_each
from fibreplan.text.figures import counted, money
from fibreplan.verification.evaluate import Score, cash_flow_of
from fibreplan.verification.renewals import life_years

# Cost studies value a fibre network over about this many years. Under half of a life is much less than it.
FIBRE_YEARS, SHORT_VALUATION = 30, 0.5


def returns(cash_flow: pl.DataFrame) -> dict[str, Any]:
    """The figures of a cash flow against building nothing."""
    gain = cash_flow["gain"].to_numpy()
    return {
        "incremental_npv": cash_flow["discounted_gain"].sum(),
        "irr": rate_of_return(gain.tolist()),
        "payback_year": payback_year(
            cash_flow.with_columns(cumulative_discounted_gain=pl.col("discounted_gain").cum_sum())
        ),
        "peak_funding": max(0.0, -float(gain.cumsum().min())),
    }


def payback_year(cash_flow: pl.DataFrame) -> int | None:
    """The year from which building stays ahead of not building, if something is built and there is such a year."""
    behind = pl.col("cumulative_discounted_gain") < 0
    for_good = (behind.cum_sum(reverse=True) == 0) & (pl.col("capex").cum_sum() > 0)
    return cash_flow.select(pl.col("year").filter(for_good).min()).item()


def business_tables(case: Case, score: Score) -> dict[str, pl.DataFrame]:
    """`closures` and `gain`; and, where there is revenue, `alternatives` and `viability`."""
    closures = score.migrations.filter("closes").rename({"copper_saving": "yearly_saving"})
    tables = {
        "closures": closures,
        "gain": pl.DataFrame(list(score.gain_sources.items()), ["source", "gain"], orient="row"),
    }
    tables |= {name: TABLES[name].schema.to_frame() for name in ("alternatives", "viability")}
    if not case.scenario.revenue:
        return tables
    ours = _alternative("this plan", score.cash_flow)
    nothing = {"capex": 0.0, "npv": ours["npv"] - ours["incremental_npv"], "incremental_npv": 0.0, "peak_funding": 0.0}
    rows = [ours, {"alternative": "building nothing", **nothing}]
    if everywhere := fibre_everywhere(case):
        tables["viability"], cash_flow = everywhere
        rows.append(_alternative("fibre everywhere", cash_flow))
    return tables | {"alternatives": pl.DataFrame(rows, schema=TABLES["alternatives"].schema)}


@once_for_each
def fibre_everywhere(case: Case) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    """The table `viability`, and the cash flow of finishing every area now. Neither depends on the plan."""
    fibre = viability(case) if case.scenario.revenue else None
    return None if fibre is None else (fibre.areas, cash_flow_of(case, fibre.plan))


def _alternative(name: str, cash: pl.DataFrame) -> dict[str, Any]:
    return {"alternative": name, "capex": cash["capex"].sum(), "npv": cash["discounted_net"].sum(), **returns(cash)}


def short_valuation_warning(case: Case) -> str | None:
    """A warning, if yearly money steers the plan and is counted for much less than the life of what it can build."""
    scenario = case.scenario
    if scenario.has_ended or not (case.estimates.opex.height or (scenario.objective == "npv" and scenario.revenue)):
        return None
    on_offer = set(case.estimates.migrations["to_technology"].unique())
    lives = {
        technology.name: FIBRE_YEARS if technology.topology == "fibre" else technology.life_years or 0
        for technology in completed_technologies(scenario.technologies)
        if technology.name in on_offer
    }
    name, now = max(lives, key=lives.__getitem__, default=""), scenario.build_years[0]
    valued, life = scenario.last_valued_year + 1 - now, lives.get(name, 0)
    if valued >= SHORT_VALUATION * life:
        return None
    return (
        f"The plan is valued over {counted(valued, 'year')}, and {name} lasts about {life}. That favours what is cheap "
        f"to build over what is cheap to run or earns more. To weigh both, set `value_until: {now + life - 1}`."
    )


def business_warnings(case: Case, score: Score) -> Iterator[str]:
    scenario, moves = case.scenario, score.migrations
    if warning := short_valuation_warning(case):
        yield warning
    if score.programme_gain is None:
        unknown = case.inputs.past.filter(~pl.col("known"), pl.col("built") >= scenario.years[0])
        yield (
            f"The programme's gain is not given: it is not known what {areas_in_words(unknown)} had before they were "
            "built. Keep their earlier technologies in your own tables, and give fibred_before in tables.progress."
        )
    if forfeited := float(moves["forfeited"].sum()):
        short = moves.filter(pl.col("forfeited") > 0)
        areas = counted(short["area_id"].n_unique(), "area")
        yield (
            f"A subsidy reaches its ceiling in {short['year'].min()!s}. The plan goes without "
            f"{money(forfeited, scenario.currency)} that {areas} would have earned."
        )
    overpaid = moves.filter(pl.col("flat_subsidy") > pl.col("build"))
    if overpaid.height:
        paid, built = (money(float(overpaid[name].sum()), scenario.currency) for name in ("flat_subsidy", "build"))
        areas = counted(overpaid["area_id"].n_unique(), "area")
        yield (
            f"A flat subsidy pays {paid} for {built} of building, in {areas}. "
            "Give it as `per_premises` or `share`, which never pay more than the CapEx."
        )
    unrenewed = moves.filter(pl.col("equipment").is_null() | ~pl.col("to_technology").is_in(list(life_years(case))))
    if scenario.value_until and (names := unrenewed.filter(pl.col("build") > 0)["to_technology"].unique().sort()).len():
        yield (
            f"No renewal is counted up to {scenario.value_until} for {', '.join(names)}. That needs the technology's "
            "`life_years`, and in a given table of migrations the column `equipment`."
        )
