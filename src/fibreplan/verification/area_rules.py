"""The rules that each area keeps or breaks by itself."""

from collections.abc import Iterator

import polars as pl

from fibreplan.case import Case
from fibreplan.matching import look_up
from fibreplan.scenario.rules import Commitment, SwitchOff
from fibreplan.verification.builds import covered
from fibreplan.verification.lookup import served, state_numbers
from fibreplan.verification.ordered_and_built import notice_began, orders
from fibreplan.verification.states import MOVES, WORKS, carried, chosen_by, has_closed, is_closed, named, with_region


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
        (
            "copper that is opened again",
            moves.filter(~down, is_closed(case, "from_technology"), ~is_closed(case, "to_technology")),
        ),
        *_early_closures(case, states),
    ]
    if case.scenario.has_ended:
        faults.append(("a migration in a period that has ended", moves))
    else:
        if rules := list(_rules(case)):
            placed = with_region(case, states)
            faults += [(f"{name} is broken", placed.filter(breaks)) for name, breaks in rules]
        faults += _broken_orders(case, states)
    return in_words(faults)


def in_words(faults: list[tuple[str, pl.DataFrame]]) -> list[str]:
    return [
        f"{year}: {fault} in {named(part)}."
        for fault, rows in faults
        if rows.height
        for (year,), part in rows.sort("year", maintain_order=True).group_by("year", maintain_order=True)
    ]


def _rules(case: Case) -> Iterator[tuple[str, pl.Expr]]:
    """Each rule's name, and the states that break it."""
    scenario, table = case.scenario, case.inputs.commitments
    for rule in scenario.commitments:
        chosen = chosen_by(case, rule)
        if rule.rule == "build":
            of_use = (pl.col("premises") > 0) & (
                pl.col("rank_today") < scenario.technology_names.index(rule.technology or "")
            )
            chosen &= of_use | pl.col("area_id").is_in(list(rule.areas))
        yield rule.label, chosen & _against(case, rule)
    if table is not None:
        for (kind, technology, year), part in table.group_by("rule", "technology", "year", maintain_order=True):
            rule = Commitment.model_construct(rule=kind, technology=technology, year=year)
            yield rule.label, pl.col("area_id").is_in(part["area_id"].to_list()) & _against(case, rule)
    for off in scenario.switch_off:
        yield off.label, chosen_by(case, off) & _off_its_date(case, off)
    if case.inputs.switch_off is not None:
        dates = case.inputs.switch_off.group_by("technology", "year", "announced", maintain_order=True)
        for (technology, year, announced), part in dates:
            off = SwitchOff.model_construct(technology=technology, year=year, announced=bool(announced))
            yield off.label, pl.col("area_id").is_in(part["area_id"].to_list()) & _off_its_date(case, off)
    if scenario.copper and scenario.copper.earliest:
        built = pl.col("year").replace_strict(scenario.open_years, scenario.build_years)
        yield f"no closure before {scenario.copper.earliest}", _closes(case) & (built < scenario.copper.earliest)


def _closes(case: Case) -> pl.Expr:
    return has_closed(case, "rank") & ~has_closed(case, "rank_before")


def _off_its_date(case: Case, off: SwitchOff) -> pl.Expr:
    """An announced closure is also not made in a period that ends before its year."""
    scenario = case.scenario
    next_period = pl.col("year").replace_strict(scenario.years, [*scenario.years[1:], scenario.end_year])
    return _behind(case, off) | (_closes(case) & (next_period <= off.year) & off.announced)


def _behind(case: Case, off: SwitchOff) -> pl.Expr:
    """The states that fall short of a switch-off in the period that holds its year, or now if that has ended."""
    scenario = case.scenario
    if off.year >= scenario.end_year:
        return pl.lit(False)
    due = max(year for year in scenario.open_years if year <= off.year or year == scenario.open_years[0])
    short = pl.col("rank") < scenario.technology_names.index(off.technology)
    if off.technology in scenario.closed_technologies:
        short |= ~has_closed(case, "rank")
    return short & (pl.col("premises") > 0) & (pl.col("year") == due)


def _against(case: Case, rule: Commitment) -> pl.Expr:
    scenario = case.scenario
    if rule.rule == "freeze":
        return WORKS & (pl.col("year") < rule.year)
    builds = MOVES & (pl.col("technology") == pl.lit(rule.technology))
    if rule.rule == "bar":
        return builds
    wanted = scenario.technology_names.index(rule.technology or "")
    if rule.year not in scenario.open_years:
        return (pl.col("year") == scenario.open_years[0]) & (pl.col("rank") < wanted)
    to_do = pl.col("rank_today") < wanted if scenario.as_of else pl.col("rank_today") != wanted
    return (pl.col("year") == rule.year) & to_do & ~builds


def _broken_orders(case: Case, states: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    due = orders(case)
    if due.is_empty():
        return []
    states = states.join(due, on=["area_id", "year"], how="left", suffix="_ordered", maintain_order="left")
    ordered = pl.col("technology_ordered")
    is_due_later = carried(ordered, "backward").is_not_null()
    return [
        (
            "an open order is not built",
            states.filter(ordered.is_not_null(), ~MOVES | (pl.col("technology") != ordered)),
        ),
        ("a migration comes before an open order", states.filter(MOVES & ordered.is_null() & is_due_later)),
    ]


def _early_closures(case: Case, states: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    """Notice runs from the year in which an area became covered, for as long as it stays so."""
    scenario, copper = case.scenario, case.scenario.copper
    if copper is None:
        return []
    lines, needed = served(case).select(covered()).to_series(), (copper.coverage - 1e-9) * pl.col("premises")
    states = states.with_columns(
        covered=needed <= lines.gather(state_numbers(case, states)),
        was_covered=needed <= lines.gather(state_numbers(case, states, "before")),
    )
    built = pl.col("year").replace_strict(scenario.open_years, scenario.build_years)
    began = carried(pl.when(~pl.col("was_covered")).then(built), "forward")
    closures = states.with_columns(began=began).filter(_closes(case))
    closures = look_up(closures, notice_began(case, copper.coverage))
    since = pl.coalesce("began", "covered_in", scenario.years[0])
    hasty = (built - since < copper.notice_years) & (copper.notice_years > 0)
    return [
        (f"copper closes below a coverage of {copper.coverage * 100:g}%", closures.filter(~pl.col("covered"))),
        (f"copper closes before its {copper.notice_years} years of notice", closures.filter("covered", hasty)),
    ]
