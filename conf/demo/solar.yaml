# System 50 of NREL's PVDAQ, with satellite irradiance and temperature from NREL's NSRDB (PSM3).
name: demo
kind: solar
timezone: America/Denver
latitude: 39.7406
longitude: -105.1775
altitude: 1800
capacity: 3.4 kW  # not published; the highest reading is 3.37 kW
sources:
  - path: power.csv
    label: instant
    columns: {power: ac_power}
    units: {power: W}
  - path: weather.csv
    label: instant
    columns: {irradiance: ghi, temperature: temp_air}
