# One synthetic area with round figures, which docs/guides/business-case.md works out year by year.
name: by-hand
inventory: areas.csv
years: [2027, 2028, 2029, 2030]
value_until: 2033
discount_rate: 10%
objective: npv
technologies:
  - adsl
  - {name: ftth, life_years: 5}
  - {name: fibre-only, topology: fibre, copper: closed}
tables: {reach: reach.csv, migrations: migrations.csv, opex: opex.csv}
revenue:
  - {min_mbps: 10, take_up: 30%, per_year: 300}
  - {min_mbps: 1000, take_up: 50%, per_year: 600}
take_up_ramp: [40%, 80%]
connections: {cost: 300}
subsidies:
  - {regions: each, technology: ftth, share: 25%}
copper: {line_opex: 10, notice_years: 2, last_customers: 10%, move_cost: 200}
