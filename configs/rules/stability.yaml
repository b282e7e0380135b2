# Run it twice into one folder: the second run keeps the first one's decisions unless a change saves 20,000.
name: stability
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
stability: {min_saving: 20000}
