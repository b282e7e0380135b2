# A grant for each village of the synthetic demo city that gets fibre.
name: subsidies
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
subsidies:
  - {regions: [Countryside], technology: ftth, amount: 450000}
