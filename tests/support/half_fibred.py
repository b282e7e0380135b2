"""Five areas on ADSL with some fibre, whose commitments fix a plan with every kind of work."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import fibreplan

AREAS = """\
area_id,name,region,premises,fibred_premises,cable_premises,technology,land_area_ha,latitude,longitude
10053,Bourg,11,2000,2000,0,adsl,300,47.00,3.00
10054,Hameau,11,300,0,0,adsl,900,47.04,3.06
11055,Ville-Haute,53,3000,2880,0,adsl,300,47.12,3.00
10056,Ste-Anne,53,1000,500,700,adsl,200,47.00,3.13
10057,Saint-Œuf-l'Église,11,400,100,0,adsl,100,47.11,3.12
"""
SCENARIO = """\
name: half-fibred
inventory: areas.csv
years: [2027, 2028, 2029]
include_opex: false
technologies:
  - adsl
  - vdsl
  - {name: ftth-95, topology: fibre, passes: 95%, rest: satellite}
  - ftth
  - {name: fibre-only, topology: fibre, copper: closed}
copper: {line_opex: 0, area_opex: 0, coverage: 95%, notice_years: 0, last_customers: 10%, move_cost: 100}
commitments:
  - {rule: build, areas: ["10054"], technology: ftth-95, year: 2028}
  - {rule: build, areas: ["11055"], technology: ftth-95, year: 2027}
  - {rule: build, areas: ["10056"], technology: ftth, year: 2027}
  - {rule: build, areas: ["10053", "10056"], technology: fibre-only, year: 2029}
  - {rule: build, areas: ["10057"], technology: vdsl, year: 2028}
  - {rule: bar, areas: ["10054", "11055", "10057"], technology: ftth}
  - {rule: bar, areas: ["10054", "11055", "10057"], technology: fibre-only}
  - {rule: bar, areas: ["10057"], technology: ftth-95}
"""

_home = TemporaryDirectory(prefix="fibreplan-half-fibred-")


@cache
def half_fibred_run():
    folder = Path(_home.name)
    (folder / "areas.csv").write_text(AREAS, encoding="utf-8")
    (folder / "scenario.yaml").write_text(SCENARIO)
    return fibreplan.run(folder / "scenario.yaml", folder / "out")
