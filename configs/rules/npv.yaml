# Build in the synthetic demo city wherever it pays. The revenue figures are illustrative.
name: npv
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
objective: npv
revenue:
  - {min_mbps: 8, take_up: 0.30, per_year: 300}
  - {min_mbps: 100, take_up: 0.42, per_year: 380}
  - {min_mbps: 1000, take_up: 0.52, per_year: 450}
budget: {2027: 40000000, 2030: 30000000, 2033: 20000000}
