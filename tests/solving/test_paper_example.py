"""Section VII-A, on the bundled synthetic city."""

from pathlib import Path

import polars as pl

from fibreplan.cli import main

SCENARIO = Path(__file__).parents[2] / "configs" / "paper-city.yaml"


def test_the_whole_horizon_spends_more_at_first_and_less_in_all(tmp_path):
    flags = ["--methods", "per-period", "auto", "--gap", "0.01", "--direct", "--out", str(tmp_path)]
    assert main(["compare", str(SCENARIO), *flags]) == 0
    (folder,) = (tmp_path / "compare").iterdir()
    short, whole = pl.read_parquet(folder / "spending.parquet").partition_by("label")
    assert whole["discounted_capex"][0] > short["discounted_capex"][0]
    assert whole["discounted_capex"].sum() < 0.97 * short["discounted_capex"].sum()

    short, whole = pl.read_parquet(folder / "mix.parquet").filter(year=2018).partition_by("label")
    assert (whole["areas"].sum(), whole["premises"].sum()) == (40, 18_550)
    assert whole.filter(technology="vplus")["areas"].item() > short.filter(technology="vplus")["areas"].item()
