capacity: 10 kW
horizon: 3
kind: solar
latitude: 40.4
longitude: -3.7
models:
  climatology_persistence: {}
  physical: {}
  pretrained: {}
name: roof
sources:
- columns:
    irradiance: GHI
    power: P
    temperature: air
  forecasts:
    irradiance: GHI ahead
  label: start
  path: plant.csv
  units:
    power: kW
timezone: Europe/Madrid
