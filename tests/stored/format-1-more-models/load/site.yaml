country: TH
horizon: 3
kind: load
models:
  blend: {}
name: demo-load
resolution: 1h
sources:
- columns:
    load: Load (kW)
    temperature: Air (C)
  label: start
  path: generated_meter.csv
  units:
    load: kW
- forecasts:
    temperature: Air (C)
  label: start
  path: generated_weather.csv
timezone: Asia/Bangkok
