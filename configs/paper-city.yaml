# The example of the paper's section VII-A, on a synthetic city of 40 cabinets and 18,550 houses.
# docs/background/paper-example.md has the command that compares planning per period with the whole horizon.
name: paper-city
inventory: ../data/paper-city.csv
years: [2018, 2021, 2024]
discount_rate: 0.06
objective: cost
include_opex: false
geometry: {model: square}  # like the paper, it takes a cabinet's area as evenly built up
technologies:
  - {name: adsl}
  - {name: vdsl, design: {share: 0.85, within_m: 600}}
  - {name: vplus, design: {share: 0.85, within_m: 250}}
goals:  # Table III
  - {within_m: 600, share: {2018: 0.70, 2021: 0.85, 2024: 0.85}}
  - {within_m: 400, share: {2018: 0.40, 2021: 0.70, 2024: 0.85}}
  - {within_m: 200, share: {2018: 0.20, 2021: 0.30, 2024: 0.40}}
