"""What happens around a plan: which files are written, and which runs are held back or deleted."""

from pydantic import Field, PositiveInt

from fibreplan.scenario.base import Positive, Section, Share


class Outputs(Section):
    """The files for people, beside the Parquet tables."""

    report: bool = Field(True, description="Write report.html")
    xlsx: bool = Field(True, description="Write plan.xlsx")
    geojson: bool = Field(True, description="Write plan.geojson, where there are coordinates")


class Publish(Section):
    """The gate, what counts as a material change, and retention."""

    max_inventory_change: Share | None = Field(
        0.1, description="Hold a plan back when areas or premises changed by more than this share; null: never"
    )
    max_setback: Share | None = Field(
        0.01,
        description="Hold a plan back when more than this share of the spending, areas or fibre is undone or changes "
        "its id, or when spending leaps; null: never",
    )
    max_gap: Share | None = Field(
        None, description="Hold a plan back unless it is proved to be this near the best; null: never"
    )
    max_input_age_hours: Positive | dict[str, Positive] | None = Field(
        None, description="Hold a plan back when the inventory or the progress table is older; or a limit by input"
    )
    material_change: Share = Field(
        0.02, description="The share of areas, cost or CapEx past which a change is material"
    )
    keep_runs: PositiveInt | None = Field(None, description="How many of the scenario's runs to keep; null: all")
