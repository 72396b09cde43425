# System 50 of NREL's PVDAQ, with satellite irradiance and temperature from NREL's NSRDB (PSM3).
# Its readings of 2012 and 2013 are given today's dates, and arrive as the clock passes them.
name: demo-live
kind: solar
timezone: America/Denver
latitude: 39.7406
longitude: -105.1775
altitude: 1800
capacity: 3.4 kW  # not published; the highest reading is 3.37 kW
horizon: 48h
sources:
  - path: power.csv
    label: instant
    columns: {power: ac_power}
    units: {power: W}
  - path: weather.csv
    label: instant
    columns: {irradiance: ghi, temperature: temp_air}
models:
  climatology_persistence:
  blend: {max_rows: 15000}  # fewer examples than by default, so that the demo starts quickly
  linear:
  svr:
  forest:
  xgboost:
schedules:
  forecast: "1,31 * * * *"  # after the newest readings have been written
  monitor: "3,33 * * * *"
