"""The evaluator's own reading of what each build earns in subsidies."""

import polars as pl

from fibreplan.case import SUBSIDIES, Case, Number, Whole
from fibreplan.matching import look_up
from fibreplan.sharing import once_for_each
from fibreplan.verification.calendar import sums_by
from fibreplan.verification.states import chosen_by, price_index, rank, shifted

FORMS = ("amount", "per_premises", "share")
NEEDS, LINES, CEILING = pl.col("needs"), pl.col("premises_upgraded"), pl.col("ceiling")


def with_subsidies(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """Adds `subsidy`, its part `flat_subsidy`, and what is `forfeited` to a ceiling. Older work earns none."""
    offers = _offers(case)
    if offers.is_empty():
        return builds.with_columns(flat_subsidy=0.0, subsidy=0.0, forfeited=0.0)
    builds = builds.with_row_index("row")
    earned = _with_forfeits(_earned(case, builds, offers)).select("row", "flat_subsidy", "asked", "forfeited")
    builds = look_up(builds, earned if earned["row"].is_unique().all() else sums_by(earned, ["row"]), "row")
    flat, asked, forfeited = (pl.col(name).fill_null(0) for name in ("flat_subsidy", "asked", "forfeited"))
    room = (pl.col("build") - flat).clip(lower_bound=0)
    subsidy = flat + pl.min_horizontal(asked, room) - forfeited
    return builds.with_columns(flat, forfeited, subsidy=subsidy).drop("row", "asked")


def _earned(case: Case, builds: pl.DataFrame, offers: pl.DataFrame) -> pl.DataFrame:
    """A row for each build and offer."""
    in_the_plan = pl.col("built") >= case.scenario.years[0]
    lowest_prices = pl.DataFrame({"year": case.scenario.years}).select(price_index(case, "capex").min()).item()
    # A fund is charged on a planned build's cost at the lowest prices, and on all that a finished one has cost.
    charged_on = pl.when("planned").then(pl.col("build") / price_index(case, "capex") * lowest_prices)
    rows = builds.select(
        *("row", "area", "premises_upgraded", "build", "built", "planned"),
        counts=in_the_plan,
        most=charged_on.otherwise(pl.col("capex") * (LINES > 0)),
        old="rank_before",
        new="rank",
        toward=rank(case, "toward"),
        served_all=pl.when("serves_all", in_the_plan).then("rank").otherwise(-1),
    )
    # An area's builds stand together, so with its number in front no running maximum carries over into the next.
    in_front = pl.col("area").cast(Whole) * (len(case.scenario.technologies) + 1)
    highest = (in_front + pl.col("served_all")).cum_max() - in_front
    rows = rows.with_columns(served_all=shifted(highest, 1).fill_null(-1))
    earned = rows.filter("counts").join(offers, on="area", maintain_order="left_right")
    earned = earned.remove(pl.col("built") > pl.col("until"))
    has_fund = CEILING.is_not_null()
    for_premises = pl.min_horizontal(pl.col("per_premises") * LINES, pl.when(has_fund).then("most"))
    shared = pl.when(has_fund & ~pl.col("planned")).then("most").otherwise("build")
    return earned.with_columns(
        flat_subsidy=pl.col("amount") * NEEDS.is_between("old", "new", closed="right"),
        asked=(for_premises + pl.col("share") * shared) * NEEDS.is_between("served_all", "toward", closed="right"),
    )


def _with_forfeits(earned: pl.DataFrame) -> pl.DataFrame:
    """A fund pays finished builds first, and then year by year. The year in which it runs out shares what is left."""
    offered, turn = pl.col("flat_subsidy") + pl.col("asked"), ["fund", "ceiling", "planned", "built"]
    turns = sums_by(earned.filter(CEILING.is_not_null()).select(*turn, wanted=offered), turn).sort(turn)
    excess = (pl.col("wanted").cum_sum().over("fund") - CEILING).clip(0, pl.col("wanted"))
    turns = turns.select(*turn, unpaid=(excess / pl.col("wanted")).fill_nan(0))
    earned = earned.join(turns, on=turn, how="left", maintain_order="left")
    return earned.with_columns(forfeited=offered * pl.col("unpaid").fill_null(0))


@once_for_each
def _offers(case: Case) -> pl.DataFrame:
    """With the rank that each `needs`. `fund` is a rule's place in the scenario."""
    listed = [
        case.inputs.inventory.filter(chosen_by(case, rule)).select(
            "area_id",
            technology=pl.lit(rule.technology),
            **{key: pl.lit(getattr(rule, key), Number) for key in (*FORMS, "ceiling")},
            until=pl.lit(rule.until, Whole),
            fund=pl.lit(place, Whole),
        )
        for place, rule in enumerate(case.scenario.subsidies)
    ]
    empty = pl.Schema({**SUBSIDIES, "ceiling": Number, "until": Whole, "fund": Whole}).to_frame()
    table = [] if case.inputs.subsidies is None else [case.inputs.subsidies]
    offers = pl.concat([empty, *table, *listed], how="diagonal")
    offers = look_up(offers, case.inputs.inventory[["area_id"]].with_row_index("area")).drop("area_id")
    return offers.with_columns(pl.col(FORMS).fill_null(0), needs=rank(case, "technology")).drop("technology")
