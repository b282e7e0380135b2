"""From a verified plan to the tables and totals that are published."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.served import network_today
from fibreplan.matching import look_up
from fibreplan.results.business import business_tables, business_warnings, returns
from fibreplan.results.cost_range import cost_range
from fibreplan.results.manifest import Facts, Totals
from fibreplan.results.measurements import measured_tables, with_basis
from fibreplan.results.routes import routes_table
from fibreplan.results.schemas import TABLES
from fibreplan.results.served import served_by_year, with_kinds
from fibreplan.results.slipping import slipping_warnings
from fibreplan.results.sparse_land import sparse_land_warnings
from fibreplan.text.figures import against_gain
from fibreplan.verification.evaluate import Score
from fibreplan.verification.lookup import places


@dataclass(frozen=True)
class Verified:
    """A plan that the evaluator has passed, with what its method proved. Values are as users see them."""

    plan: pl.DataFrame
    score: Score
    method: str
    status: str
    bound: float | None
    gap: float | None
    notes: tuple[str, ...]
    cost_of_lots: float | None = None


@dataclass(frozen=True)
class Results:
    """All that a run publishes, as far as it depends on neither the clock nor the output folder."""

    tables: dict[str, pl.DataFrame]
    facts: Facts
    warnings: tuple[str, ...]
    whole: bool = True  # false if something could not be worked out, which another try may mend


def build_results(case: Case, verified: Verified) -> Results:
    """Without the tables that rest on the marginal prices."""
    inventory, score = case.inputs.inventory, verified.score
    frames = {
        "plan": verified.plan,
        "served": served_by_year(
            case, verified.plan.filter(pl.col("year") >= case.scenario.open_years[0]), score.migrations
        ),
        "migrations": with_kinds(case, score.migrations),
        "coverage": score.coverage.with_columns(ended=False),
        "spending": score.spending,
        "cash_flow": score.cash_flow,
        "mix": mix_table(case, verified.plan),
        "areas": with_basis(case),
        "outlines": inventory.drop_nulls("outline"),
        "findings": case.inputs.findings,
        "set_aside": case.inputs.set_aside,
        **business_tables(case, score),
        **measured_tables(case, score.migrations),
        "routes": routes_table(case, score.migrations),
    }
    tables = {name: TABLES[name].conform(frame) for name, frame in frames.items()}
    if (own := case.inputs.own_columns) is not None:
        tables["areas"] = look_up(tables["areas"], own)
    facts = Facts(
        method=verified.method,
        status=verified.status,
        objective=score.objective,
        bound=verified.bound,
        gap=verified.gap,
        areas=inventory.height,
        premises=_count(inventory["premises"]),
        **network_today(case),
        totals=_totals(score, tables).model_copy(update={"cost_of_lots": verified.cost_of_lots}),
        estimated=case.estimates.estimated,
        cost_range=cost_range(case, tables["migrations"]),
        notes=verified.notes,
        credit=case.inputs.credit,
    )
    warnings = (
        *slipping_warnings(case, score.coverage),
        *business_warnings(case, score),
        *sparse_land_warnings(case),
        *_loose(case, verified),
    )
    return Results(tables, facts, warnings)


def _loose(case: Case, verified: Verified) -> tuple[str, ...]:
    """A warning if a plan may be over 1% from the best, or under `npv` 1% of its gain, unless `gap` allows that."""
    if verified.gap is None or verified.bound is None or verified.gap <= case.scenario.gap + 1e-9:
        return ()
    share, within = verified.gap, f"{verified.gap:.1%}"
    if case.scenario.objective == "npv":
        room, gain = verified.bound - verified.score.objective, _amount(verified.score.cash_flow["discounted_gain"])
        share, within = max(share, room / max(abs(gain), 1.0)), against_gain(room, gain, case.scenario.currency)
    if share <= 0.01 + 1e-9:
        return ()
    more = " The time limit ended the search, so raise time_limit." if verified.status == "time_limit" else ""
    held = " publish.max_gap holds such a plan back." if case.scenario.publish.max_gap is None else ""
    return (f"This plan may be far from the best: it is only proved to be within {within}.{more}{held}",)


def mix_table(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    premises = case.inputs.inventory["premises"].gather(places(case, plan["area_id"]))
    rows = plan.select("year", "technology", premises=premises).drop_nulls("premises")
    used = rows.group_by("year", "technology").agg(areas=pl.len(), premises=pl.col("premises").sum())
    pairs = [(year, name) for year in plan["year"].unique().sort() for name in case.scenario.technology_names]
    every = pl.DataFrame(pairs, schema=["year", "technology"], orient="row")
    return every.join(used, on=["year", "technology"], how="left", maintain_order="left").fill_null(0)


def _totals(score: Score, tables: dict[str, pl.DataFrame]) -> Totals:
    migrations, cash_flow = tables["migrations"], tables["cash_flow"]
    upgraded = score.migrations["area", "premises"].unique("area")
    goals = tables["coverage"].drop_nulls("goal_share")
    return Totals(
        cost=score.cost,
        capex=_amount(cash_flow["capex"]),
        opex=_amount(cash_flow["opex"]),
        subsidy=_amount(cash_flow["subsidy"]),
        revenue=_amount(cash_flow["revenue"]),
        connections=_amount(cash_flow["connections"]),
        renewal=_amount(cash_flow["renewal"]),
        discounted_capex=_amount(migrations["discounted_capex"]),
        shortfall=score.shortfall,
        npv=score.npv,
        stability_penalty=score.stability_penalty,
        **returns(score.cash_flow),
        programme_gain=score.programme_gain,
        goals=goals.height,
        goals_met=_count(goals["met"]),
        migrations=_count(migrations["finishes"]),
        areas_upgraded=upgraded.height,
        premises_upgraded=_count(upgraded["premises"]),
        premises_served=_premises_served(score.migrations),
        premises_passed=_amount(migrations["premises_passed"]),
        areas_closed=tables["closures"].height,
        effort=_amount(migrations["effort"]),
        nodes=_known_sum(migrations["nodes"]),
        trench_m=_known_sum(migrations["trench_m"]),
        fibre_m=_known_sum(migrations["fibre_m"]),
    )


def _premises_served(moves: pl.DataFrame) -> float:
    """The premises that get a new line, each once: in an area, those of its widest build, or all that fibre passes."""
    builds = moves.group_by("area", "rank", maintain_order=True).agg(pl.sum("premises_served", "premises_passed"))
    by_area = builds.group_by("area", maintain_order=True)
    served = by_area.agg(most=pl.max_horizontal(pl.col("premises_served").max(), pl.col("premises_passed").sum()))
    return float(served["most"].sum())


def _amount(column: pl.Series) -> float:
    return float(column.sum())


def _count(column: pl.Series) -> int:
    return int(column.sum())


def _known_sum(column: pl.Series) -> Any:
    return None if column.has_nulls() else column.sum()
