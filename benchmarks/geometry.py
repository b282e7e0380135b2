"""Fit the default geometry to measured streets, and score it.

    python -m benchmarks.geometry STREETS.csv VILLAGES.csv

docs/background/estimate.md describes the files. Each place weighs the same, and is scored with the constants that
were fitted to the others. The compact villages are in no fit, and count only for the ranges.
"""

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares
from scipy.special import stdtrit

from fibreplan.case import INVENTORY, Inputs, widened
from fibreplan.estimation.areas import described
from fibreplan.estimation.columns import PREMISES, STREET, share_of_street
from fibreplan.estimation.designs import Model, geometry_model
from fibreplan.estimation.estimate import from_geometry
from fibreplan.estimation.network import network_of
from fibreplan.estimation.streets import Streets
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import Geometry
from fibreplan.text.figures import aligned

SIZES = {
    "cable": pl.col("cable_length_m").truediv(PREMISES).alias("mean_cable_length_m"),
    "land": pl.col("land_area_ha"),
    "road": pl.col("road_m").alias("road_length_m"),
}
BASES = [("cable",), ("land",), ("road",), ("cable", "land"), ("cable", "road"), ("land", "road"), tuple(SIZES)]
DISTANCES, PASSED = (100, 200, 400, 600), (50, 80, 90, 95)
TRENCH, NODES = pl.col("ftth_trench_m"), pl.col("nodes")
WEIGHT = 1 / pl.len().over("place")
# Added, as a variance, to the deviation of the log ratios, for [trench, last fifth, cabinets].
# It is a judgement: the formulas' form was chosen on these dozen places, so they understate the variety of others.
# A range that held for four in five of them held in 21 of 32 trials elsewhere, and in 12 for the last fifth.
UNSEEN_VARIETY = np.array([0.12, 0.25, 0.12])


def inventory(rows: pl.DataFrame, basis: tuple[str, ...]) -> pl.DataFrame:
    """The rows as areas on ADSL that have only these sizes."""
    areas = rows.select("area_id", "premises", *(SIZES[size] for size in basis), technology=pl.lit("adsl"))
    return widened(areas, INVENTORY).select(INVENTORY.names()).cast(INVENTORY)


def fit(streets: pl.DataFrame) -> Streets:
    """The trench first, and then all that follows from it, from each size alone."""
    areas = pl.concat(inventory(streets, (size,)) for size in SIZES)
    truth = pl.concat([streets.drop("area_id", "premises", "land_area_ha").with_columns(weight=WEIGHT)] * len(SIZES))

    def trench(_: Streets) -> list[pl.Expr]:
        return [(STREET / TRENCH).log()]

    def the_rest(model: Streets) -> list[pl.Expr]:
        cell = PREMISES / NODES
        return [
            *(model.share_within(metres, cell) - pl.col(f"share_within_{metres}m") for metres in DISTANCES),
            *(share_of_street(pl.lit(p / 100)) - pl.col(f"ftth_trench_{p}_m") / TRENCH for p in PASSED),
            pl.when(NODES > 1).then((model.trench_m(cell) / pl.col("trench_m")).log() / 4).otherwise(0.0),
        ]

    def improved(model: Streets, names: list[str], errors: Callable[[Streets], list[pl.Expr]]) -> Streets:
        def residuals(values: NDArray[np.float64]) -> NDArray[np.float64]:
            trial = replace(model, **dict(zip(names, values.tolist(), strict=True)))
            frame = described(areas, ("adsl",), trial, None).hstack(truth)
            weighted = [(each * pl.col("weight").sqrt()).alias(str(n)) for n, each in enumerate(errors(trial))]
            return frame.select(weighted).to_numpy().ravel()

        found = least_squares(residuals, [getattr(model, name) for name in names], x_scale="jac", ftol=1e-5)
        return replace(model, **dict(zip(names, found.x.tolist(), strict=True)))

    model = improved(Streets(), ["per_line", "per_road", "per_plot", "land_power"], trench)
    return improved(model, ["cluster_power", "shrink", "spread", "feeder", "tail"], the_rest)


def errors(streets: pl.DataFrame, basis: tuple[str, ...], model: Model) -> pl.DataFrame:
    """For each row, how far the tables that a run would plan with are from what was measured."""
    counts = sorted(set(streets["nodes"]) - {1})
    technologies = [
        "adsl",
        *({"name": str(count), "nodes": count} for count in counts),
        *({"name": f"passes {p}", "passes": p / 100} for p in PASSED),
        "ftth",
    ]
    goals = [{"within_m": metres, "share": {2030: 0}} for metres in DISTANCES]
    scenario = Scenario.model_validate(
        {"name": "streets", "inventory": "streets.csv", "years": [2030], "technologies": technologies, "goals": goals}
    )
    inputs = Inputs(inventory(streets.filter(nodes=1), basis))
    tables = from_geometry(scenario, inputs, network_of(scenario, inputs), model, ("reach",))
    dug = tables["designs"].select("area_id", "technology", dug="trench_m")
    reach = tables["reach"].with_columns(pl.col("within_m").cast(pl.Int64))
    rows = (
        streets.with_columns(technology=NODES.cast(pl.String).replace("1", "adsl"))
        .join(dug, on=["area_id", "technology"])
        .join(dug.pivot("technology", index="area_id").select("area_id", "^passes .*$", "ftth"), on="area_id")
        .join(reach.pivot("within_m", index=["area_id", "technology"], values="premises"), on=["area_id", "technology"])
    )
    missed = [(pl.col(str(metres)) / PREMISES - pl.col(f"share_within_{metres}m")).abs() for metres in DISTANCES]
    return rows.select(
        "place",
        "nodes",
        "ftth",
        "ftth_trench_m",
        last_fifth=pl.col("ftth") - pl.col("passes 80"),
        last_fifth_m=TRENCH - pl.col("ftth_trench_80_m"),
        cabinets=nodes_needed(pl.col("400") / PREMISES),
        cabinets_measured=nodes_needed(pl.col("share_within_400m")),
        trench=pl.col("ftth") / TRENCH - 1,
        feeder=pl.when(NODES > 1).then(pl.col("dug") / pl.col("trench_m") - 1),
        reach=pl.mean_horizontal(missed),
        **{str(p): pl.col(f"passes {p}") / pl.col("ftth") - pl.col(f"ftth_trench_{p}_m") / TRENCH for p in (80, 95)},
    )


def nodes_needed(share: pl.Expr) -> pl.Expr:
    """The fewest of the measured numbers of nodes that bring 85% within 400 m, or twice the most if none does."""
    return NODES.filter(share >= 0.85).min().fill_null(2 * NODES.max()).over("area_id")


def place_ratios(found: pl.DataFrame) -> NDArray[np.float64]:
    """Each place's measured total over its estimate, as [place, amount]: its trench, last fifth and cabinets."""
    pairs = [("ftth_trench_m", "ftth"), ("last_fifth_m", "last_fifth"), ("cabinets_measured", "cabinets")]
    ratios = found.filter(nodes=1).group_by("place").agg(pl.sum(true) / pl.sum(estimate) for true, estimate in pairs)
    return ratios.drop("place").to_numpy()


def predicted(ratios: NDArray[np.float64], variety: ArrayLike = UNSEEN_VARIETY) -> NDArray[np.float64]:
    """Where a further place's ratios should lie, as [end, amount]: Student's 90% prediction interval of their logs."""
    logs, places = np.log(ratios), len(ratios)
    deviation = np.sqrt(logs.var(axis=0, ddof=1) * (1 + 1 / places) + np.square(variety))
    half = stdtrit(places - 1, 0.95) * deviation
    return np.exp(logs.mean(axis=0) + np.array([-half, half]))


def ranges(found: pl.DataFrame, apart: pl.DataFrame | None = None, variety: ArrayLike = UNSEEN_VARIETY) -> list[str]:
    """The ranges of results/cost_range.py, and in how many places each holds when that place is left out of it.

    The places in `apart` are scored too, but have no part in any range.
    """
    ratios = place_ratios(found)
    trials = [(each, np.delete(ratios, place, axis=0)) for place, each in enumerate(ratios)]
    trials += [] if apart is None else [(each, ratios) for each in place_ratios(apart)]
    held = np.zeros(ratios.shape[1], dtype=int)
    for each, others in trials:
        low, high = predicted(others, variety)
        held += (low <= each) & (each <= high)
    ends = zip(*predicted(ratios, variety), held, strict=True)
    return [f"{low:.2f} to {high:.2f} ({count} of {len(trials)})" for low, high, count in ends]


def low_ends(found: pl.DataFrame, villages: pl.DataFrame) -> str:
    """For sparse land: as far below the compact villages' ratios as the others' low ends are below their middle."""
    low, high = predicted(place_ratios(found))
    return ", ".join(f"{each:.2f}" for each in place_ratios(villages).min(axis=0) * np.sqrt(low / high))


def scores(found: pl.DataFrame) -> list[str]:
    def quantile(column: str, share: float) -> str:
        ranked = found.drop_nulls(column).select(error=pl.col(column).abs(), weight=WEIGHT).sort("error")
        return f"{ranked.filter(pl.col('weight').cum_sum() >= share * pl.col('weight').sum())['error'][0]:.0%}"

    points = found.group_by("place").agg(pl.col("reach", "80", "95").abs().mean()).drop("place").mean().row(0)
    return [
        quantile("trench", 0.5),
        quantile("trench", 0.9),
        quantile("feeder", 0.5),
        *(f"{each * 100:.1f}" for each in points),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", metavar="STREETS.csv")
    parser.add_argument("villages", metavar="VILLAGES.csv")
    arguments = parser.parse_args()
    streets, villages = pl.read_csv(arguments.streets), pl.read_csv(arguments.villages)
    places = streets.partition_by("place", as_dict=True)
    models = {place: fit(streets.filter(pl.col("place") != place)) for (place,) in places}
    rows = [["Constant", "In use", "Fitted", "Least", "Most"]]
    for name, value in asdict(fit(streets)).items():
        folds = [getattr(model, name) for model in models.values()]
        rows.append([name, *(f"{each:.3g}" for each in (getattr(Streets(), name), value, min(folds), max(folds)))])
    print("\n".join(aligned(rows)), end="\n\n")

    found = {
        ", ".join(basis): pl.concat(errors(part, basis, models[place]) for (place,), part in places.items())
        for basis in BASES
    }
    estimators: dict[str, tuple[tuple[str, ...], Model]] = {", ".join(basis): (basis, Streets()) for basis in BASES}
    for name in ("square", "paper"):
        model = geometry_model(Geometry.model_validate(name))
        found |= {f"{name}: {size}": errors(streets, (size,), model) for size in ("cable", "land")}
        estimators |= {f"{name}: {size}": ((size,), model) for size in ("cable", "land")}
    headings = ["Sizes", "FttH trench", "9 in 10", "Node trench", "Reach", "Cheapest 80%", "95%"]
    print("\n".join(aligned([headings, *([sizes, *scores(each)] for sizes, each in found.items())])), end="\n\n")

    rows = [["Sizes", "A place's trench", "Its last fifth", "Its cabinets", "Low ends on sparse land"]]
    for sizes, each in found.items():
        compact = errors(villages, *estimators[sizes])
        if "land" in sizes:
            rows.append([sizes, *ranges(each, apart=compact), low_ends(each, compact)])
        else:
            rows.append([sizes, *ranges(pl.concat([each, compact], how="vertical_relaxed")), ""])
    print("\n".join(aligned(rows)))


if __name__ == "__main__":
    main()
