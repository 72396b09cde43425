# Generated data: a made-up power system, its yearly GDP, and a scenario of 3 % growth.
name: demo-peak
kind: peak
timezone: Asia/Bangkok
sources:
  - path: generated_peaks.csv
    label: start
    columns: {demand: peak_mw}
    units: {demand: MW}
  - path: generated_gdp.csv
    label: start
    columns: {gdp: gdp}
  - path: generated_gdp_scenario.csv
    label: start
    forecasts: {gdp: gdp}
