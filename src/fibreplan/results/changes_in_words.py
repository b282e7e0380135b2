"""A comparison of two runs as every reader gets it: in the summary, the artifact, the report and `diff`.

The order is always the same: what was asked, the objective, the figures by year, and the areas that moved.
"""

import polars as pl

from fibreplan.results.manifest import ByYear, Changes
from fibreplan.text.figures import aligned, counted, money

ASKED_SHOWN, NAMES_SHOWN = 6, 5
_SIZE = ["premises", "area_id"]
MEASURES = {"npv": "net present value", "cost": "total cost", "shortfall": "shortfall on the goals"}
# With one of these changed, the same plan would be worth something else.
VALUATION = {"discount_rate", "value_until", "years", "include_opex", "currency"}


def comparison_lines(changes: Changes, areas: pl.DataFrame, currency: str) -> list[str]:
    """For the terminal. `areas` is the `changes` table."""
    opening = [f"Compared with run {changes.previous_run_id}.", *verdict(changes, currency)]
    table = rows_by_year(changes, currency)
    if not table and not changes.asked:
        return [" ".join([*opening, areas_sentence(changes, areas), *material_sentence(changes)])]
    return [
        " ".join(opening[:2]),
        *opening[2:],
        *(aligned(table) if table else []),
        " ".join([areas_sentence(changes, areas), *material_sentence(changes)]),
    ]


def verdict(changes: Changes, currency: str) -> list[str]:
    """What was asked, if anything, and what came of it."""
    return [
        *_asked_sentence(changes),
        " ".join([objective_sentence(changes, currency), *_fibre_sentence(changes), *_caveats(changes, currency)]),
    ]


def _asked_sentence(changes: Changes) -> list[str]:
    asked = list(changes.asked or (*changes.inputs, *changes.scenario))  # an earlier release kept only the keys
    if len(asked) > ASKED_SHOWN:
        asked[ASKED_SHOWN:] = [f"and {len(asked) - ASKED_SHOWN:,} more, which `fibreplan diff` lists"]
    return [f"Changed: {'; '.join(asked)}."] if asked else []


def objective_sentence(changes: Changes, currency: str) -> str:
    """In the measure that the previous run aimed at, apart from building to plan and the passing of time."""
    measure, change = changes.measure, changes.objective_change
    moved_on = abs(getattr(changes.difference, measure) - change) > _trifle(measure)
    apart = ", apart from building to plan and the passing of time" * moved_on
    if abs(change) < _trifle(measure):
        sentence = f"The {MEASURES[measure]} is the same{apart}."
    else:
        is_better = (change > 0) == (measure == "npv")
        amount, way = _amount(abs(change), measure, currency), "higher" if change > 0 else "lower"
        basis = "" if measure == "shortfall" else " (discounted)"
        sentence = f"{'Better' if is_better else 'Worse'} by {amount}: the {MEASURES[measure]}{basis} is {way}{apart}."
    if measure == "shortfall" and abs(cost := changes.unexplained.cost) >= _trifle("cost"):
        sentence += f" The total cost is {money(abs(cost), currency)} {'higher' if cost > 0 else 'lower'}."
    return sentence


def _fibre_sentence(changes: Changes) -> list[str]:
    fibre = changes.fibre
    ways = {"less": (fibre.areas_lost, fibre.premises_lost), "more": (fibre.areas_gained, fibre.premises_gained)}
    parts = [
        f"{way} fibre in {counted(areas, 'area')} ({premises:,} premises)"
        for way, (areas, premises) in ways.items()
        if areas
    ]
    return [f"The plan ends with {', and '.join(parts)}."] if parts else []


def _caveats(changes: Changes, currency: str) -> list[str]:
    lines = []
    if abs(changes.objective_change) < _trifle(changes.measure):
        return []
    if VALUATION.intersection(changes.scenario):
        lines.append("The two plans are not valued in the same way, which is part of that difference.")
    if changes.within_proofs:
        margin = _amount(changes.margin or 0.0, changes.measure, currency)
        lines.append(
            f"That is too small for the two proofs to tell: the worse plan may be up to {margin} from its best."
        )
    elif changes.asked and changes.areas_replanned and changes.margin is None:
        lines.append("The worse plan is not proved to be near its best, so the search may explain the difference.")
    return lines


def rows_by_year(changes: Changes, currency: str) -> list[list[str]]:
    """Headings, and for each figure that moved its values now and their change. Nothing if none moved."""
    years = sorted({year for figure in changes.by_year for year in figure.years})
    rows = []
    for figure in changes.by_year:
        label, values, differences = _cells(figure, currency)
        if set(differences.values()) != {"0"}:
            rows.append([label, *(values.get(year, "") for year in years)])
            change = "  change, points" if figure.unit == "share" else "  change"
            rows.append([change, *(differences.get(year, "") for year in years)])
    return [["", *map(str, years)], *rows] if rows else []


def _cells(figure: ByYear, currency: str) -> tuple[str, dict[int, str], dict[int, str]]:
    if figure.unit == "share":
        label, size, form, sign = figure.label, 0.01, ".1f", "%"
    elif max(*figure.now, *figure.previous) >= 1e6:
        label, size, form, sign = f"{figure.label}, {currency} million", 1e6, ",.2f", ""
    else:
        label, size, form, sign = f"{figure.label}, {currency}", 1.0, ",.0f", ""
    values, differences = {}, {}
    for year, was, now in zip(figure.years, figure.previous, figure.now, strict=True):
        values[year] = f"{now / size:z{form}}{sign}"
        change = f"{(now - was) / size:+z{form}}"
        differences[year] = change if change.strip("+0.") else "0"
    return label, values, differences


def areas_sentence(changes: Changes, areas: pl.DataFrame | None = None) -> str:
    """How many areas moved and, given the `changes` table, the largest by name."""
    built = [f"{counted(changes.areas_built, 'area')} built."] * bool(changes.areas_built)
    counts = [f"{counted(count, 'area')} {change}" for change, count in changes.area_counts.items() if count]
    if not counts:
        return " ".join([*built, "Every area keeps its plan."])
    if areas is None:
        return " ".join([*built, f"{', '.join(counts)}."])
    names = ", ".join(moved_areas(areas.top_k(NAMES_SHOWN, by=_SIZE, reverse=[False, True]))["area"])
    return " ".join([*built, f"{', '.join(counts)}{'. The largest' * (areas.height > NAMES_SHOWN)}: {names}."])


def moved_areas(areas: pl.DataFrame) -> pl.DataFrame:
    """The `changes` table for people, the largest first."""
    named = pl.coalesce(pl.format("{} ({})", "name", "area_id"), "area_id")
    largest = areas.sort(_SIZE, descending=[True, False], nulls_last=True)
    return largest.select(area=named, premises="premises", change="change", before="previous_path", now="path")


def material_sentence(changes: Changes) -> list[str]:
    return [f"This is material: {'; '.join(changes.reasons)}."] if changes.material else []


def _amount(value: float, measure: str, currency: str) -> str:
    return f"{100 * value:,.2f} points" if measure == "shortfall" else money(value, currency)


def _trifle(measure: str) -> float:
    """Less than this would be written as nothing."""
    return 5e-5 if measure == "shortfall" else 0.005
