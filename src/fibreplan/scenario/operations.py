"""What happens around a plan: which files are written, and which runs are held back or deleted."""

from pydantic import PositiveInt

from fibreplan.scenario.base import Amount, Section, Share


class Outputs(Section):
    """The files for people, beside the Parquet tables."""

    report: bool = True
    xlsx: bool = True
    geojson: bool = True


class Publish(Section):
    """The gate, what counts as a material change, and retention."""

    max_inventory_change: Amount | None = 0.1
    material_change: Share = 0.02
    keep_runs: PositiveInt | None = None
