# A made-up feeder. The data is generated, so the scores say nothing about real demand.
name: demo-load
kind: load
timezone: Asia/Bangkok
country: TH
resolution: 1h
horizon: 24
sources:
  - path: generated_meter.csv
    label: start
    columns: {load: Load (kW), temperature: Air (C)}
    units: {load: kW}
  - path: generated_weather.csv
    label: start
    forecasts: {temperature: Air (C)}
