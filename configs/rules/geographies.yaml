# The synthetic demo city has budgets by region, and crews by contractor. The two geographies overlap.
name: geographies
inventory:
  path: ../../data/demo-city.csv
  join: contractors.csv  # Alpha has the areas north of 54.75 degrees, and Beta the others
years: [2027, 2030, 2033]
goals:
  - {min_mbps: 100, share: {2027: 0.50, 2030: 0.70, 2033: 0.85}}
regional_budget:
  - {regions: [Centre], total_budget: 1_500_000}
regional_capacity:
  - {by: contractor, capacity: {2027: 2500, 2030: 2500, 2033: 2500}}
