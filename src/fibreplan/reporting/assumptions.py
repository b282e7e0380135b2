"""What a plan rests on, from the scenario as the manifest recorded it."""

import polars as pl

from fibreplan.reporting.business import business_assumptions
from fibreplan.reporting.columns import Column, Table, filled, text_table
from fibreplan.reporting.views import currency
from fibreplan.results.catalogue import catalogue_of, has_illustrative_prices
from fibreplan.results.lots import lots_assumption
from fibreplan.results.run import Run
from fibreplan.results.stored_scenario import StoredScenario, StoredTier
from fibreplan.scenario.technology import Technology
from fibreplan.text.figures import counted, money, percent

FIGURES = {"reach": "coverage", "migrations": "CapEx, crew-days, nodes, trench and fibre", "opex": "OpEx"}
AIMS = {
    "cost": "The lowest total cost that meets every goal",
    "shortfall": "The smallest miss of the goals within the limits, and then the lowest cost",
    "npv": "The highest net present value that meets every goal",
}
RULES = {"commitments": "commitment", "switch_off": "copper switch-off", "subsidies": "subsidy rule"}
HORIZONS: dict[str | int, str] = {"full": "all periods at once", "per-period": "one period at a time"}


def estimates_in_words(run: Run) -> list[str]:
    """Which figures are estimates, and which come from the user's tables."""
    scenario = run.facts.scenario
    used = {"reach": run.table("coverage").height, "migrations": True, "opex": run.facts.totals.opex}
    estimated = [words for name, words in FIGURES.items() if used[name] and name in run.facts.estimated]
    given = [words for name, words in FIGURES.items() if used[name] and scenario.tables.get(name)]
    lines = []
    if estimated:
        lines.append(
            f"{_basis_in_words(run)}, not surveyed: {'; '.join(estimated)}. The proof holds for these estimates."
        )
    if has_illustrative_prices(run):
        lines.append("The unit prices are those of fibreplan's own catalogue, which are illustrative.")
    if given:
        lines.append(f"Taken from the scenario's own tables: {'; '.join(given)}.")
    if run.facts.credit:
        lines.append(f"Map data {run.facts.credit}")
    return lines


def _basis_in_words(run: Run) -> str:
    measured, areas = run.table("measurements").height, run.facts.areas
    if not measured:
        return "Estimated from each area's size and unit prices"
    mapped = run.table("areas").filter(basis="streets").height
    streets = "" if not mapped else ", along streets," if mapped == measured else f", along streets in {mapped:,},"
    if measured == areas:
        return f"Measured from each area's addresses{streets} and priced at unit prices"
    where = f"{measured:,} of {areas:,} areas{streets or ','}"
    return f"Measured from addresses in {where} estimated from size in the rest"


def assumptions_table(run: Run) -> Table:
    manifest, scenario = run.facts, run.facts.scenario
    horizon = HORIZONS.get(scenario.horizon)
    horizon = horizon or f"looking {counted(int(scenario.horizon), 'period')} ahead"
    regions = ", each region on its own" if scenario.partition_by else ""
    rows = {
        "Aim": AIMS[scenario.objective],
        "Periods start in": ", ".join(map(str, scenario.years)),
        "Discount rate": f"{scenario.discount_rate * 100:g}% a year",
        "OpEx": "Counted" if manifest.totals.opex else "Not counted",
        "Revenue": "; ".join(_tier(tier, currency(run)) for tier in scenario.revenue),
        **business_assumptions(run),
        "Where the inventory has no value": ", ".join(
            f"{column} is {value}" for column, value in scenario.inventory.defaults.items()
        ),
        "Rules": _rules(scenario),
        "Lots": lots_assumption(run),
        "Geometry": f"The {scenario.geometry.model} model" if {"reach", "migrations"} & set(manifest.estimated) else "",
        **_network_today(run),
        "Method": f"{manifest.method}, {horizon}{regions}",
        "Input files": ", ".join(f"{role} (SHA-256 {hashed[:10]})" for role, hashed in manifest.inputs.hashes.items()),
    }
    return text_table(["Assumption", "Value"], [row for row in rows.items() if row[1]])


def _network_today(run: Run) -> dict[str, str]:
    """What the inventory says is there already, and what the estimate of the plan's CapEx rests on."""
    if not run.facts.estimated:
        return {}
    fibre, cable = round(run.facts.fibred_premises or 0), round(run.facts.cable_premises or 0)
    basis = run.facts.cost_range.basis if run.facts.cost_range else {}
    return {
        "Fibre today": f"{fibre:,} premises, taken to be the cheapest of each area" * bool(fibre),
        "Cable today": f"{cable:,} premises, taken to overlap with fibre as far as they can" * bool(cable),
        "CapEx estimated from": "; ".join(f"{sizes} ({share:.0%})" for sizes, share in basis.items()),
    }


def _tier(tier: StoredTier, currency: str) -> str:
    if isinstance(tier.take_up, dict):
        take_up = " to ".join(f"{share * 100:g}% in {year}" for year, share in sorted(tier.take_up.items()))
    else:
        take_up = f"{tier.take_up * 100:g}%"
    return f"from {tier.min_mbps:g} Mb/s, {take_up} pay {money(tier.per_year, currency)} a year"


def _rules(scenario: StoredScenario) -> str:
    rules = [counted(len(given), noun) for key, noun in RULES.items() if (given := getattr(scenario, key))]
    rules += [f"a table of {key}" for key in RULES if scenario.tables.get(key)]
    if stability := scenario.stability:
        saving = money(stability.min_saving, scenario.currency)
        rules.append(f"earlier decisions are kept unless a change saves {saving}")
    return ", ".join(rules)


def catalogue_table(run: Run) -> Table:
    """The layouts and unit prices behind the estimates. Those that a given table replaced played no part."""
    estimated, unit = run.facts.estimated, currency(run)
    prices: dict[str, str] = {}
    if "migrations" in estimated:
        prices |= {
            "node_cost": "Node",
            "line_cost": "Line",
            "trench_cost": "Metre of trench",
            "fibre_cost": "Metre of fibre",
        }
        prices |= _prices_in_play(run)
    if "opex" in estimated and run.facts.totals.opex:
        prices |= {"node_opex": "Node OpEx a year", "line_opex": "Line OpEx a year"}
    if not prices:
        return []
    catalogue = catalogue_of(run)
    return filled(
        Column("Technology", pl.Series([entry.name for entry in catalogue]), "technology"),
        Column("Layout", pl.Series([_layout(entry) for entry in catalogue])),
        Column("Top speed (Mb/s)", pl.Series([_top_speed(entry) for entry in catalogue], dtype=pl.Float64), "whole"),
        *(
            Column(
                f"{heading} ({unit})",
                pl.Series([getattr(entry, key) for entry in catalogue], dtype=pl.Float64),
                "decimal",
            )
            for key, heading in prices.items()
        ),
    )


def _prices_in_play(run: Run) -> dict[str, str]:
    """Those that only some scenarios and inventories use."""
    scenario, is_laid = run.facts.scenario, run.facts.duct_or_pole_share
    connects = not scenario.connections
    used = {
        ("drop_cost", "Drop to a building"): connects and scenario.geometry.model == "streets",
        ("terminal_cost", "Left out of a fibre line, for its connection"): not connects,
        ("duct_cost", "Metre in duct"): is_laid,
        ("pole_cost", "Metre on poles"): is_laid,
    }
    return dict(price for price, is_used in used.items() if is_used)


def _layout(technology: Technology) -> str:
    return _lines(technology) + ", copper closed" * bool(technology.copper)


def _lines(technology: Technology) -> str:
    if technology.topology == "wireless":
        return "Wireless to every home without fibre"
    if technology.topology == "cable":
        return "Cable to every home without fibre"
    if 0 < technology.fibre_share < 1:
        rest = f", {technology.rest} for the rest" if technology.rest else ""
        return f"Fibre to {percent(technology.fibre_share)}{rest}"
    if design := technology.design:
        return f"{design.share * 100:g}% within {design.within_m:g} m"
    if technology.topology == "fibre":
        return "Fibre to every home"
    return f"{counted(technology.nodes, 'node')} an area" if technology.nodes else "Today's nodes"


def _top_speed(technology: Technology) -> float | None:
    return max(technology.rates.values()) if technology.rates else None
