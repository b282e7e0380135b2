"""What the map can show. A view puts each area in a class, for good or at each stage, and gives each class a colour."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from fibreplan.model.problem import Ints
from fibreplan.reporting.palette import BETWEEN, BLANK, KIND_COLOURS, NEWEST, blend, ramp, technology_colours
from fibreplan.reporting.views import currency, fibre_at, stages, technologies, years
from fibreplan.results.catalogue import catalogue_of
from fibreplan.results.run import Run
from fibreplan.results.served import HALF_A_PREMISES
from fibreplan.results.work import work_orders

FIBRE_STEPS = {"Under 25%": 0.25, "25% to 50%": 0.5, "50% to 80%": 0.8, "80% to 95%": 0.95}
FIBRE_COLOURS = ("#8c3b04", "#d9730d", "#f6c177", "#bcd9ee", "#5fa4d3", NEWEST)
LOT_COLOURS = (NEWEST, *BETWEEN, *(blend(colour, "#000000", 0.4) for colour in BETWEEN[:4]))
COST_QUANTILES = (0.2, 0.4, 0.6, 0.8, 0.95)


@dataclass(frozen=True)
class View:
    """Class 0 is for the areas that the view says nothing of, which are drawn pale and under the others."""

    name: str  # on its button
    heading: str  # of its legend
    legend: list[tuple[str, str]]  # [class], a label and a colour. Classes with one label share a line
    classes: Ints  # [stage, area]; with one stage, the view is the same in every year
    first_stage: int = 0  # those before it cannot be chosen


def map_views(run: Run, areas: pl.DataFrame) -> list[View]:
    """The views of these rows of `area_plans`. The map opens on the first."""
    return [view for make in (_fibre, _work, _lots, _cost, _closing, _technology) if (view := make(run, areas))]


def _as_classes(areas: pl.DataFrame, columns: list[pl.Expr]) -> Ints:
    numbered = (column.fill_null(0).cast(pl.Int16).alias(str(place)) for place, column in enumerate(columns))
    return areas.select(numbered).to_numpy().T


def _fibre(run: Run, areas: pl.DataFrame) -> View | None:
    if not areas[fibre_at(stages(run)[-1])].sum():
        return None

    def step(fibre: pl.Expr) -> pl.Expr:
        premises = pl.col("premises")
        passed = pl.sum_horizontal(fibre >= (share - 1e-9) * premises for share in FIBRE_STEPS.values())
        of_all = pl.when(premises - fibre < HALF_A_PREMISES).then(len(FIBRE_COLOURS)).otherwise(1 + passed)
        return pl.when(premises > 0).then(of_all)

    legend = [("No premises", BLANK), *zip([*FIBRE_STEPS, "95% or more", "All"], FIBRE_COLOURS, strict=True)]
    classes = _as_classes(areas, [step(pl.col(fibre_at(stage))) for stage in stages(run)])
    return View("Fibre", "Share with fibre", legend, classes)


def _by_year(run: Run, areas: pl.DataFrame, number: pl.Expr) -> Ints:
    """From an expression on the work orders, which gives each its class."""
    places = areas.select("area_id").with_row_index("place")
    stage = pl.col("year").replace_strict({year: stage for stage, year in enumerate(years(run), 1)})
    orders = work_orders(run).select("area_id", stage=stage, number=number.fill_null(0)).join(places, on="area_id")
    classes = np.zeros((len(stages(run)), areas.height), np.int16)
    classes[orders["stage"].to_numpy(), orders["place"].to_numpy()] = orders["number"].to_numpy()
    return classes


def _work(run: Run, areas: pl.DataFrame) -> View | None:
    if work_orders(run).is_empty():
        return None
    legend = [("No work", BLANK), *((kind.capitalize(), colour) for kind, colour in KIND_COLOURS.items())]
    number = pl.col("kind").cast(pl.Enum(list(KIND_COLOURS))).to_physical() + 1
    return View("Work", "The year's work", legend, _by_year(run, areas, number), first_stage=1)


def _lots(run: Run, areas: pl.DataFrame) -> View | None:
    """The colours only tell a lot from those beside it."""
    orders = work_orders(run)
    if not orders["lot"].count():
        return None
    legend = [("No work", BLANK), *(("Work, in a colour for each lot", colour) for colour in LOT_COLOURS)]
    number = pl.col("lot").rank("dense").over("year").fill_null(0) % len(LOT_COLOURS) + 1
    return View("Lots", "The year's work", legend, _by_year(run, areas, number), first_stage=1)


def _cost(run: Run, areas: pl.DataFrame) -> View | None:
    if (costs := areas["each"].drop_nulls()).is_empty():
        return None
    edges = sorted({round(float(f"{costs.quantile(share):.2g}")) for share in COST_QUANTILES} - {0}) or [1]
    labels = [f"Under {edges[0]:,}", *(f"{low:,} to {high:,}" for low, high in pairwise(edges))]
    labels.append(f"{edges[-1]:,} or more")
    legend = [("No upgrade", BLANK), *zip(labels, ramp(("#fbe3a1", "#e0700f", "#5c1a05"), len(labels)), strict=True)]
    step = 1 + pl.sum_horizontal((pl.col("each") >= edge for edge in edges), ignore_nulls=False)
    return View("Cost a premises", f"CapEx a premises ({currency(run)})", legend, _as_classes(areas, [step]))


def _closing(run: Run, areas: pl.DataFrame) -> View | None:
    if not (closing := areas["closing_year"].drop_nulls().unique().sort().to_list()):
        return None
    closed = [technology.name for technology in catalogue_of(run) if technology.copper]
    by_year = zip(map(str, closing), ramp(("#3b1f6b", "#2a8f8c", "#f0d738"), len(closing)), strict=True)
    legend = [("Stays open", BLANK), ("Closed already", "#222222"), *by_year]
    number = pl.col("closing_year").replace_strict(closing, range(2, len(legend)), default=None)
    number = pl.when(pl.col("today").is_in(closed)).then(1).otherwise(number)
    return View("Closing year", "Copper closes", legend, _as_classes(areas, [number]))


def _technology(run: Run, areas: pl.DataFrame) -> View:
    names = technologies(run)
    numbers = [pl.col(stage).cast(pl.Enum(names)).to_physical() + 1 for stage in stages(run)]
    legend = [("Unknown", BLANK), *technology_colours(names).items()]
    return View("Technology", "The area's technology", legend, _as_classes(areas, numbers))
