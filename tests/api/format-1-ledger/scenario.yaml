# Six synthetic areas. make.py plans them on the nights in nights/.
name: valley
inventory: areas.csv
years: [2027, 2029, 2031]
discount_rate: 8%
technologies: [adsl, vplus, ftth]
tables: {progress: progress.csv}
goals:
  - {min_mbps: 100, share: {2027: 30%, 2029: 55%, 2031: 80%}}
  - {min_mbps: 1000, share: {2029: 35%, 2031: 60%}}
budget: {2027: 2e6, 2029: 2e6, 2031: 2e6}
publish: {keep_runs: 1}
outputs: {report: false, xlsx: false, geojson: false}
