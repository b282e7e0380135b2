# Builds under contract, a frozen town and a barred technology, in the synthetic demo city.
name: commitments
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
commitments:
  - {rule: build, areas: [A300, A319], technology: ftth, year: 2027}
  - {rule: freeze, regions: [Eastwick], year: 2030}
  - {rule: bar, regions: [Centre], technology: vdsl}
