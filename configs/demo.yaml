# A synthetic city of 320 areas and 190,000 premises on ADSL, planned with the default catalogue.
name: demo-city
inventory: ../data/demo-city.csv
years: [2027, 2030, 2033]
discount_rate: 0.06
objective: cost
goals:
  - {min_mbps: 100, share: {2027: 0.60, 2030: 0.85, 2033: 0.95}}
  - {min_mbps: 300, share: {2027: 0.20, 2030: 0.40, 2033: 0.60}}
  - {min_mbps: 1000, share: {2027: 0.10, 2030: 0.20, 2033: 0.35}}
