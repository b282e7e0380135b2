# The centre of the synthetic demo city can take only so many crews.
name: regional-capacity
inventory: ../../data/demo-city.csv
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
regional_capacity:
  - {regions: [Centre], capacity: {2027: 400, 2030: 400, 2033: 400}}
