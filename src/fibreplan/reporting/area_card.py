"""An area's card, in words that could be read out in its town hall. The report and `explain` both show it.

The card is a list of sentences with gaps. `card_fields` fills the gaps for all areas at once, and a sentence is said of
an area if none of its fields is null there. So assets/card.js needs to know no wording and no rule.
"""

import re
from functools import reduce
from typing import Any

import polars as pl

from fibreplan.matching import look_up
from fibreplan.reporting.area_map import Projection
from fibreplan.reporting.packing import column_data
from fibreplan.reporting.views import area_plans, currency, fibre_at, is_located, stages
from fibreplan.results.catalogue import catalogue_of
from fibreplan.results.run import Run
from fibreplan.results.served import HALF_A_PREMISES
from fibreplan.results.work import IS_UPGRADE, work_orders
from fibreplan.text.figures import rounded

SENTENCES = {
    "Today": [
        "Of its {premises} premises, {fibre} can get fibre ({share_today}).",
        "Another {cable} can get cable.",
        "Another {wireless} can get wireless.",
    ],
    "The plan": [
        "It has no work here up to {last_year}.",
        "It gets {other_work}.",
        "Fibre comes to {new_fibre} premises {fibre_when}, and then passes {last_share} of all.",
        "Wireless comes to {new_wireless} premises {wireless_when}.",
        "Its copper {closing}.",
        "It is in lot {lot}.",
    ],
    "Cost": [
        "The upgrade costs {currency} {upgrade_capex}, or {currency} {each} a premises, not discounted.",
        "That ranks {rank} of {ranked} in {ranked_in}, from the cheapest.",
    ],
    "Why not sooner": [
        "The scenario's rules do not allow {forbidden}.",
        "{rival} would cost the whole plan about {extra}.",
        "{equal} looks no dearer at the plan's marginal prices.",
        "{cause}.",
    ],
}
NEIGHBOURS = 3
NO_WORK = "no work"
_GAP = re.compile(r"\{(\w+)\}")


def card_data(run: Run, areas: pl.DataFrame, *, with_neighbours: bool) -> dict[str, Any]:
    """What card.js needs, for these rows of `area_plans`."""
    fields = card_fields(run, areas)
    return {
        "sentences": list(SENTENCES.items()),
        "currency": currency(run),
        "fields": {column.name: column_data(column) for column in fields if column.count()},
        "neighbours": NEIGHBOURS * with_neighbours,
        "noWork": NO_WORK,
    }


def card_in_words(run: Run, area_id: str) -> dict[str, str]:
    """One area's paragraphs, by heading."""
    areas = area_plans(run)
    fields = card_fields(run, areas.filter(area_id=area_id)).row(0, named=True) | {"currency": currency(run)}
    spelt = {name: f"{value:,}" if isinstance(value, int) else value for name, value in fields.items()}

    def said(sentences: list[str]) -> str:
        known = [each for each in sentences if all(spelt[name] is not None for name in _GAP.findall(each))]
        return " ".join(sentence.format(**spelt) for sentence in known)

    paragraphs = {heading: said(sentences) for heading, sentences in SENTENCES.items()}
    paragraphs["Neighbours"] = "; ".join(_neighbours(areas, area_id))
    return {heading: text for heading, text in paragraphs.items() if text}


def _neighbours(areas: pl.DataFrame, area_id: str) -> list[str]:
    located = areas.filter(is_located())
    if area_id not in located["area_id"]:
        return []
    located = Projection.around(located).placed(located).with_columns(pl.col("x", "y").round(3))
    x, y = located.filter(area_id=area_id).select("x", "y").row(0)
    distance = (pl.col("x") - x) ** 2 + (pl.col("y") - y) ** 2
    nearest = located.remove(area_id=area_id).sort(distance, maintain_order=True).head(NEIGHBOURS)
    return [
        f"{name or near}: {work or NO_WORK}" for near, name, work in nearest.select("area_id", "name", "work").rows()
    ]


def card_fields(run: Run, areas: pl.DataFrame) -> pl.DataFrame:
    """The fields of `SENTENCES` for some rows of `area_plans`, each a whole number or text."""
    last = stages(run)[-1]
    today = run.table("served").filter(pl.col("year").is_null()).select("area_id", "cable", "wireless")
    orders, sooner = work_orders(run), run.table("sooner")
    if areas.height < run.facts.areas:
        orders, sooner = (rows.join(areas, "area_id", "semi", maintain_order="left") for rows in (orders, sooner))
    return reduce(look_up, (today, _dates(orders), _sooner(sooner, orders)), areas).select(
        *(_count(name) for name in ("cable", "wireless", "new_fibre", "new_wireless")),
        *("premises", "other_work", "fibre_when", "wireless_when", "lot"),
        *("rank", "ranked", "forbidden", "rival", "extra", "equal", "cause"),
        pl.col("upgrade_capex", "each").round().cast(pl.Int64),
        fibre=pl.col(fibre_at("today")).round().cast(pl.Int64),
        share_today=_percent(pl.col(fibre_at("today"))),
        last_share=_percent(pl.col(fibre_at(last))),
        last_year=pl.when(pl.col("work").is_null()).then(pl.lit(last)),
        closing=_closing(run),
        ranked_in=pl.format("region {}", "region").fill_null(
            "those without a region" if run.table("areas")["region"].count() else "the plan"
        ),
    )


def _count(name: str) -> pl.Expr:
    return pl.when(pl.col(name) >= HALF_A_PREMISES).then(pl.col(name).round().cast(pl.Int64))


def _percent(part: pl.Expr) -> pl.Expr:
    """A share of the area's premises, which reads as all or none only if it is."""
    whole = pl.col("premises")
    is_between = (part >= HALF_A_PREMISES) & (whole - part >= HALF_A_PREMISES)
    percent = (100 * part / whole).fill_nan(0).round().cast(pl.Int64)
    return (
        pl.when(is_between & (percent == 0))
        .then(pl.lit("under 1%"))
        .when(is_between & (percent == 100))
        .then(pl.lit("over 99%"))
        .otherwise(pl.format("{}%", percent))
    )


def _closing(run: Run) -> pl.Expr:
    closed = [technology.name for technology in catalogue_of(run) if technology.copper]
    still_open = f"is still open in {stages(run)[-1]}" if closed else None
    is_closed = pl.when(pl.col("today").is_in(closed)).then(pl.lit("is closed"))
    return pl.coalesce(pl.format("closes in {}", "closing_year"), is_closed, pl.lit(still_open, pl.String))


def _dates(orders: pl.DataFrame) -> pl.DataFrame:
    """When each area gets fibre and wireless, the work that brings neither, and its lot."""
    year = pl.col("year")
    brings = {medium: pl.col(f"new_{medium}") >= HALF_A_PREMISES for medium in ("fibre", "wireless")}
    spans = {}
    for medium, does in brings.items():
        spans[f"{medium}_from"], spans[f"{medium}_to"] = pl.when(does).then(year).min(), pl.when(does).then(year).max()
    dates = orders.group_by("area_id").agg(**spans, lot=pl.col("lot").max())

    def when(medium: str) -> pl.Expr:
        first, last = pl.col(f"{medium}_from"), pl.col(f"{medium}_to")
        return pl.when(first == last).then(pl.format("in {}", first)).otherwise(pl.format("from {} to {}", first, last))

    equipment = pl.format("new {} equipment", "kind")
    what = pl.when(kind="cabinets").then(pl.format("cabinets ({})", "to_technology")).otherwise(equipment)
    others = orders.filter(IS_UPGRADE, ~pl.any_horizontal(brings.values()))
    others = others.select("area_id", other_work=pl.format("{} in {}", what, year))
    other_work = others.group_by("area_id").agg(pl.col("other_work").str.join(" and "))
    dates = dates.select("area_id", "lot", fibre_when=when("fibre"), wireless_when=when("wireless"))
    return dates.join(other_work, on="area_id", how="left")


def _sooner(sooner: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """The table `sooner`, as parts of sentences."""
    first_moves = orders.select("area_id", "kind").unique("area_id", keep="first")
    rows = sooner.join(first_moves, on="area_id", how="left")
    rows = rows.with_columns(pl.col("extra").round_sig_figs(3))
    extra, is_planned = pl.col("extra"), pl.col("kind").is_not_null()
    what = pl.when(kind="closure").then(pl.lit("closing")).otherwise(pl.lit("starting"))
    building = pl.format("building {} in {}", "technology", "year")
    rival = pl.when(is_planned).then(pl.format("{} in {}", what, "year")).otherwise(building)
    capitalised = rival.str.head(1).str.to_uppercase() + rival.str.slice(1)

    figure = extra.replace_strict({each: rounded(each) for each in rows["extra"].drop_nulls().unique()}, default=None)
    figure = figure.cast(pl.String)
    amount = pl.coalesce(pl.format("{} {}, discounted", "currency", figure), pl.format("{} points of coverage", figure))
    is_dearer = extra > pl.when(pl.col("currency").is_null()).then(1e-9).otherwise(0.5)
    limit = pl.col("limit").str.replace("^crew ", "limit on crew ").str.replace("^capacity", "crew limit")
    no_limit = pl.when(is_dearer).then(pl.lit("No budget or crew limit is the cause: it would not pay"))
    return rows.select(
        "area_id",
        forbidden=pl.when(extra.is_null()).then(rival),
        rival=pl.when(is_dearer).then(capitalised),
        extra=pl.when(is_dearer).then(amount),
        equal=pl.when(~is_dearer).then(capitalised),
        cause=pl.coalesce(pl.format("What holds it back most is the {}", limit), no_limit),
    )
