# Every kind of site, before cleaning. Columns are the measured variables, and ":target".
# A critical failure stops a training. An expectation on a column that a site lacks is left out.
expectations:
  - type: expect_column_unique_value_count_to_be_between
    description: "{target} has values that vary"
    severity: critical
    kwargs: {column: ":target", min_value: 2}
    meta:
      unit: different values
      remedy: >
        {target} is empty or never changes. Check its column and any `where` filter in
        {site_file}; `fahsai read` shows what was read.
  - type: expect_column_values_to_be_between
    description: Air temperature is between -60 and 60 C
    severity: warning
    kwargs: {column: temperature, min_value: -60, max_value: 60, mostly: 0.99}
    meta:
      remedy: >
        temperature is often outside -60 to 60 C. If it is logged in Fahrenheit or kelvin, give that
        unit under `units` in {site_file}.
