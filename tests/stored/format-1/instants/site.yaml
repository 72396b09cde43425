capacity: 10 kW
horizon: 3
kind: solar
latitude: 40.4
longitude: -3.7
models:
  blend:
    boosting_rounds: 5
    extra_trees: 2
    max_rows: 1000
  linear: {}
  smart_persistence: {}
name: roof
sources:
- columns:
    power: P
  label: instant
  path: plant.csv
  units:
    power: kW
timezone: Europe/Madrid
