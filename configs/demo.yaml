# A synthetic city of 320 areas and 190,000 premises on ADSL, planned with the default catalogue.
name: demo-city
inventory: ../data/demo-city.csv
years: [2027, 2030, 2033]
discount_rate: 0.06
value_until: 2056  # count running costs for about as long as fibre lasts
objective: cost
goals:
  - {min_mbps: 100, share: {2027: 0.60, 2030: 0.85, 2033: 0.95}}
  - {min_mbps: 200, share: {2027: 0.35, 2030: 0.60, 2033: 0.75}}
  - {min_mbps: 300, share: {2027: 0.15, 2030: 0.35, 2033: 0.50}}
  - {min_mbps: 1000, share: {2030: 0.15, 2033: 0.30}}
gap: 0.001  # with so few areas, one of them is more than the default of 0.01%
