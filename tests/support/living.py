"""An operator who runs a plan night after night: a synthetic town, crews that build, and an export that shows it."""

from datetime import date

import polars as pl
import yaml
from support.village import PREMISES, QUIET, write_village

import fibreplan
from fibreplan.synthetic import synthetic_inventory

YEARS = [2027, 2029, 2031]
GOALS = [
    {"min_mbps": 100, "share": {2027: 0.6, 2029: 0.8, 2031: 0.9}},
    {"min_mbps": 200, "share": {2027: 0.3, 2029: 0.5, 2031: 0.7}},
    {"min_mbps": 1000, "share": {2029: 0.15, 2031: 0.45}},
]
SIZES = ("cable_length_m", "mean_cable_length_m", "land_area_ha", "land_area_km2", "road_length_m")


def town(size="cable_length_m", areas=30, seed=3):
    """All on ADSL, from one node, and sized by its cables or by its land."""
    made = synthetic_inventory(areas=areas, premises=500 * areas, seed=seed)
    mean = pl.col("cable_length_m") / pl.col("premises") if "cable_length_m" in made else pl.col("mean_cable_length_m")
    sizes = {"cable_length_m": mean * pl.col("premises"), "land_area_ha": (2 * mean) ** 2 / 10_000}
    return made.select(
        "area_id", "region", "premises", sizes[size].round().alias(size), technology=pl.lit("adsl"), nodes=1
    )


def quarters(first=YEARS[0], end=YEARS[-1] + 2):
    """The first day of each quarter after the plan's first, up to the day after its end."""
    return [*[date(year, month, 1) for year in range(first, end) for month in (1, 4, 7, 10)][1:], date(end, 1, 1)]


class Operator:
    """Keeps the inventory and the scenario of one output folder."""

    def __init__(self, root, inventory, /, **keys):
        self.root, self.out, self.inventory = root, root / "out", inventory
        self.keys = {"name": "town", "inventory": "areas.csv", "years": YEARS, "goals": GOALS, "outputs": QUIET}
        self.keys |= {"technologies": ["adsl", "vplus", "ftth"]} | keys
        self.progress = None
        root.mkdir(parents=True, exist_ok=True)

    def edit(self, area, **values):
        chosen = pl.col("area_id") == area
        self.inventory = self.inventory.with_columns(
            pl.when(chosen).then(pl.lit(value)).otherwise(name).alias(name) for name, value in values.items()
        )

    def build(self, orders, copy_nodes=False):
        """Change `technology` for these rows of a run's migrations."""
        done = orders.select("area_id", *["nodes"] * copy_nodes, technology="to_technology")
        self.inventory = self.inventory.update(done.unique("area_id", keep="last", maintain_order=True), on="area_id")

    def write(self, as_of, **keys):
        self.inventory.write_csv(self.root / "areas.csv")
        keys = self.keys | ({"as_of": str(as_of)} if as_of else {}) | keys
        if self.progress is not None:
            pl.DataFrame(self.progress, infer_schema_length=None).write_csv(self.root / "progress.csv")
            keys["tables"] = {"progress": "progress.csv"} | keys.get("tables", {})
        (self.root / "scenario.yaml").write_text(yaml.safe_dump(keys))
        return self.root / "scenario.yaml"

    def night(self, as_of, *, out=None, what_if=False, accept=False, **keys):
        return fibreplan.run(self.write(as_of, **keys), out or self.out, what_if=what_if, accept_inventory=accept)


def village(root, **keys):
    """The operator of the village whose plan is worked out by hand in `support.village`."""
    scenario = yaml.safe_load(write_village(root, **keys).read_text())
    areas = {"area_id": list(PREMISES), "premises": list(PREMISES.values()), "technology": ["adsl"] * len(PREMISES)}
    return Operator(root, pl.DataFrame(areas), **scenario)


def row(area, technology, status, **more):
    return {"area_id": area, "technology": technology, "status": status} | more


def entries(run, *columns, **having):
    """These columns of the ledger's rows."""
    return run.table("progress").filter(True, **having).select(columns).rows()


def moves(run):
    return sorted(run.table("migrations").select("area_id", "to_technology", "year").rows())


def said(run):
    """Every warning and finding, as one text."""
    return "\n".join([*run.manifest["warnings"], *run.table("findings")["message"]])


def national(run, table, column):
    return run.table(table).filter(pl.col("region").is_null())[column].to_list()
