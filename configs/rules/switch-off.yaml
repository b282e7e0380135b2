# Copper goes from two regions of the synthetic demo city.
name: switch-off
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
switch_off:
  - {regions: [Centre], technology: ftth, year: 2030}
  - {regions: [Northam], technology: ftth, year: 2033}
