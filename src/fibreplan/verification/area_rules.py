"""The rules that each area keeps or breaks by itself."""

from collections.abc import Iterator

import polars as pl

from fibreplan.case import Case
from fibreplan.scenario.rules import Commitment
from fibreplan.verification.states import chosen_by, named


def broken_area_rules(case: Case, states: pl.DataFrame, moves: pl.DataFrame) -> list[str]:
    """A sentence for each rule and year, naming the areas."""
    down = pl.col("rank") < pl.col("rank_before")
    faults = [
        ("moving down the list of technologies", moves.filter(down)),
        ("an upgrade without premises", moves.filter(~down, premises=0)),
        (
            "a migration that is not on offer, and so is not costed,",
            moves.filter(~down, pl.col("premises") > 0, pl.col("capex").is_null()),
        ),
        *((f"{name} is broken", states.filter(breaks)) for name, breaks in _rules(case)),
    ]
    return [
        f"{year}: {fault} in {named(part)}."
        for fault, rows in faults
        for (year,), part in rows.sort("year", maintain_order=True).group_by("year", maintain_order=True)
    ]


def _rules(case: Case) -> Iterator[tuple[str, pl.Expr]]:
    """Each rule's name, and the states that break it."""
    scenario, table = case.scenario, case.inputs.commitments
    for rule in scenario.commitments:
        chosen = chosen_by(rule)
        if rule.rule == "build":
            of_use = (pl.col("premises") > 0) & (
                pl.col("rank_today") < scenario.technology_names.index(rule.technology or "")
            )
            chosen &= of_use | pl.col("area_id").is_in(list(rule.areas))
        yield rule.label, chosen & _against(rule)
    if table is not None:
        for (kind, technology, year), part in table.group_by("rule", "technology", "year", maintain_order=True):
            rule = Commitment.model_construct(rule=kind, technology=technology, year=year)
            yield rule.label, pl.col("area_id").is_in(part["area_id"].to_list()) & _against(rule)
    for off in scenario.switch_off:
        behind = (pl.col("rank") < scenario.technology_names.index(off.technology)) & (pl.col("premises") > 0)
        yield off.label, chosen_by(off) & behind & pl.col("year").eq_missing(scenario.period_of(off.year))


def _against(rule: Commitment) -> pl.Expr:
    moves = pl.col("technology") != pl.col("before")
    if rule.rule == "freeze":
        return moves & (pl.col("year") < rule.year)
    builds = moves & (pl.col("technology") == pl.lit(rule.technology))
    if rule.rule == "bar":
        return builds
    return (pl.col("year") == rule.year) & (pl.col("today") != pl.lit(rule.technology)) & ~builds
