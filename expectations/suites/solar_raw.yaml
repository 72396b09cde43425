# Solar sites, before cleaning. ":share_of_capacity" is power divided by the capacity.
expectations:
  - type: expect_column_values_to_be_between
    description: Power is not far above the capacity
    severity: critical
    kwargs: {column: ":share_of_capacity", max_value: 1.5, mostly: 0.97}
    meta:
      remedy: >
        power reaches {highest} {unit}, far above the capacity of {capacity}. The file's unit is
        probably smaller than stated, such as W given as kW. Correct `units` or `capacity` in
        {site_file}.
  - type: expect_column_max_to_be_between
    description: Power is not far below the capacity
    severity: critical
    kwargs: {column: ":share_of_capacity", min_value: 0.02}
    meta:
      unit: of the capacity at most
      remedy: >
        power never exceeds {highest} {unit}, far below the capacity of {capacity}, which would make
        every score look perfect. The file's unit is probably larger than stated, such as kW given
        as W. Correct `units` or `capacity` in {site_file}.
  - type: expect_column_values_to_be_between
    description: Power stays within the capacity
    severity: warning
    kwargs: {column: ":share_of_capacity", max_value: 1.05, mostly: 0.999}
    meta:
      remedy: >
        power is sometimes above the capacity of {capacity}, which no forecast exceeds. Raise
        `capacity` if the plant really gives more.
  - type: expect_column_values_to_be_between
    description: Power is not negative, beyond standby use
    severity: warning
    kwargs: {column: ":share_of_capacity", min_value: -0.05, mostly: 0.99}
    meta:
      remedy: >
        power is often well below zero. Check that the column is the plant's generation, and not the
        reading of a net meter.
  - type: expect_column_values_to_be_between
    description: Irradiance is between -20 and 1800 W/m2
    severity: warning
    kwargs: {column: irradiance, min_value: -20, max_value: 1800, mostly: 0.995}
    meta:
      remedy: irradiance is often outside -20 to 1800 W/m2. Check the sensor and `units`.
  - type: expect_column_max_to_be_between
    description: Irradiance reaches daylight levels
    severity: warning
    kwargs: {column: irradiance, min_value: 100}
    meta:
      unit: W/m2 at most
      remedy: >
        irradiance never reaches 100 W/m2. If it is logged in kW/m2, give that unit under `units`
        in {site_file}.
  - type: expect_column_values_to_be_between
    description: Humidity is between 0 and 100 %
    severity: warning
    kwargs: {column: humidity, min_value: 0, max_value: 105, mostly: 0.99}
    meta:
      remedy: humidity is often outside 0 to 100 %. Check its column in {site_file}.
