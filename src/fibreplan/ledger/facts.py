"""The dated facts that a run hands on: on which night each area was seen how, and what was planned there then."""

from dataclasses import dataclass, field, fields, replace
from datetime import date

import polars as pl

from fibreplan.case import INVENTORY, Number, Text, Whole
from fibreplan.matching import ABSENT, look_up, one_of_each, positions

# For this many nights, a later export can show that a sighting was wrong.
NIGHTS_IN_DOUBT = 7

SIZES = ("premises", "mean_cable_length_m", "land_area_ha", "road_length_m")
SEEN = ("technology", "fibred_premises", *SIZES, "nodes", "sized_on")
NIGHTS = pl.Schema({"run_id": Text, "as_of": pl.Date()})
SIGHTINGS = pl.Schema({"area_id": Text, "night": Whole, "date": pl.Date()} | {name: INVENTORY[name] for name in SEEN})
LINKS = pl.Schema({"old_area_id": Text, "new_area_id": Text, "share": Number, "night": Whole})
NIGHT = pl.col("night")


@dataclass(frozen=True)
class Facts:
    """A night is a row number of `nights`, and tonight is the number after the last."""

    nights: pl.DataFrame = field(default_factory=NIGHTS.to_frame)  # the runs that count
    # A row for each night on which the export showed an area otherwise than before, in order. Nulls: it was gone.
    sightings: pl.DataFrame = field(default_factory=SIGHTINGS.to_frame)
    # For each sighting that has lately ended, by its `night`: the area's rows of the ledger and of the inventory.
    jobs_then: pl.DataFrame | None = None
    areas_then: pl.DataFrame | None = None
    # Every renaming, split and merge so far, in order, with the new area's share of the old one.
    links: pl.DataFrame = field(default_factory=LINKS.to_frame)
    # The user's tables of the last night, as they were given.
    progress: pl.DataFrame | None = None
    area_changes: pl.DataFrame | None = None

    @property
    def tonight(self) -> int:
        return self.nights.height

    @property
    def last_seen(self) -> pl.DataFrame:
        return one_of_each(self.sightings, keep="last")

    def frames(self) -> dict[str, pl.DataFrame]:
        """What a run folder keeps, by the files' names."""
        frames = {f"facts/{each.name}": getattr(self, each.name) for each in fields(self)}
        return {name: frame for name, frame in frames.items() if frame is not None}

    def after(self, run_id: str, as_of: date | None) -> "Facts":
        """These facts once their night is over."""
        night = pl.DataFrame([(run_id, as_of)], NIGHTS, orient="row")
        return replace(self, nights=pl.concat([self.nights, night]))


def with_first_sightings(facts: Facts, inventory: pl.DataFrame) -> Facts:
    """An area of the last run that has no sighting, as after an upgrade, counts as seen so on two nights."""
    unseen = inventory.filter(positions(inventory["area_id"], facts.last_seen["area_id"]) == ABSENT)
    return replace(facts, sightings=pl.concat([_dated(unseen, facts.tonight - 2, None), facts.sightings]))


def new_sightings(facts: Facts, inventory: pl.DataFrame, as_of: date | None) -> pl.DataFrame:
    """The areas that tonight's export shows otherwise than the last, with those that are new or gone."""
    last, now = facts.last_seen, inventory.select("area_id", *SEEN)
    gone = last.select("area_id", "technology").filter(positions(last["area_id"], now["area_id"]) == ABSENT)
    then = look_up(now[["area_id"]], last.select("area_id", *SEEN))
    changed = now.filter(pl.any_horizontal(pl.col(name).ne_missing(then[name]) for name in SEEN))
    gone = gone.drop_nulls().select("area_id")
    return _dated(pl.concat([changed, gone], how="diagonal"), facts.tonight, as_of)


def with_tonight(facts: Facts, seen: pl.DataFrame, ledger: pl.DataFrame, inventory: pl.DataFrame) -> Facts:
    """Add tonight's sightings, and keep the last run's `ledger` and `inventory` for the areas that they end."""
    ended = facts.sightings.filter(pl.col("area_id").is_in(seen["area_id"].implode()))
    ended = ended.select("area_id", "night").unique("area_id", keep="last")
    sightings = pl.concat([facts.sightings, seen])
    is_old = facts.tonight - NIGHTS_IN_DOUBT >= NIGHT  # the last of an area's old ones held into the nights in doubt
    sightings = sightings.with_columns(recent=~is_old | pl.when(is_old).then("area_id").is_last_distinct())
    recent = sightings.filter("recent").select("area_id", "night")

    def kept(earlier: pl.DataFrame | None, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(ended, on="area_id", maintain_order="left")
        if earlier is None:
            return rows
        earlier = earlier.join(recent, on=recent.columns, how="semi", maintain_order="left")
        return pl.concat([rows, earlier], how="diagonal_relaxed").select(rows.columns)

    # Of older sightings, the first and last of each technology and year are enough.
    if not sightings["recent"].all():
        stage = pl.struct("area_id", "technology", pl.col("date").dt.year())
        sightings = sightings.filter(pl.col("recent") | stage.is_first_distinct() | stage.is_last_distinct())
    return replace(
        facts,
        sightings=sightings.drop("recent"),
        jobs_then=kept(facts.jobs_then, ledger),
        areas_then=kept(facts.areas_then, inventory),
    )


def changes_tonight(facts: Facts) -> pl.DataFrame:
    """Tonight's sightings, each with the one before it in columns that end in `_was`."""
    now = facts.sightings.filter(night=facts.tonight)
    before = facts.sightings.filter(facts.tonight > NIGHT, pl.col("area_id").is_in(now["area_id"].implode()))
    before = before.unique("area_id", keep="last")
    return now.join(before, on="area_id", how="left", suffix="_was", maintain_order="left")


def _dated(areas: pl.DataFrame, night: int, day: date | None) -> pl.DataFrame:
    return areas.with_columns(night=night, date=pl.lit(day, pl.Date)).select(SIGHTINGS.names()).cast(SIGHTINGS)
