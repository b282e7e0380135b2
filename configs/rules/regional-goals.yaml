# No region of the synthetic demo city is left behind.
name: regional-goals
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
  - {min_mbps: 100, regions: each, share: {2033: 0.60}}
