# Commitments from a table, one row a rule, in the synthetic demo city.
name: commitments-table
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
tables: {commitments: commitments.csv}
