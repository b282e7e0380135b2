"""A baseline under tonight's ids, where areas have since been renamed, split or merged."""

from dataclasses import dataclass

import polars as pl

from fibreplan.ledger.entries import left_join, rank
from fibreplan.ledger.facts import LINKS
from fibreplan.results.run import Run, kept_frame
from fibreplan.scenario.schema import Scenario

PAIR = ["old_area_id", "new_area_id"]
SHARE = pl.col("share")


@dataclass(frozen=True)
class Successors:
    """For each `area_id` of the baseline that has changed: its `successor`s, and each one's `share` of it."""

    rows: pl.DataFrame

    def shared(self, rows: pl.DataFrame, *amounts: str) -> pl.DataFrame:
        """The rows under the new ids, each with its share of these amounts."""
        rows = rows.join(self.rows, on="area_id", how="left", maintain_order="left_right")
        rows = rows.with_columns(pl.col(amounts) * SHARE.fill_null(1), area_id=pl.coalesce("successor", "area_id"))
        return rows.drop("successor", "share")

    def plan(self, plan: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
        """A merged area is as far as its last part."""
        if self.rows.is_empty():
            return plan
        return self.shared(plan).sort(rank(scenario), maintain_order=True).unique(["area_id", "year"], keep="first")

    @property
    def is_merged(self) -> pl.Expr:
        """Of a row under its new id."""
        successors = self.rows["successor"]
        return pl.col("area_id").is_in(successors.filter(successors.is_duplicated()).implode())


def successors(baseline: Run, run: Run) -> Successors:
    """Follows the changes that the run knows and the baseline did not, night by night."""
    links = _links(run).join(_links(baseline), on=[*PAIR, "share"], how="anti", maintain_order="left")
    ids = baseline.table("areas").select("area_id").join(links, left_on="area_id", right_on="old_area_id", how="semi")
    rows = ids.with_columns(successor="area_id", share=pl.lit(1.0))
    for _, night in links.group_by("night", maintain_order=True):
        rows = left_join(rows, night.select("new_area_id", successor="old_area_id", part="share"), "successor")
        rows = rows.select(
            "area_id", successor=pl.coalesce("new_area_id", "successor"), share=SHARE * pl.col("part").fill_null(1)
        )
    return Successors(rows.group_by("area_id", "successor", maintain_order=True).sum())


def _links(run: Run) -> pl.DataFrame:
    return LINKS.to_frame() if (links := kept_frame(run, "facts/links")) is None else links
