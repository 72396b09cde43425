# Solar sites, after cleaning. Rows are the intervals with the sun above 5 degrees.
expectations:
  - type: expect_column_values_to_be_between
    description: Most daylight intervals have output
    severity: warning
    kwargs: {column: ":target", min_value: 0, strict_min: true, mostly: 0.8}
    meta:
      remedy: >
        {target} is zero in over a fifth of the daylight intervals. Check `timezone`, `latitude`
        and `longitude`, unless snow or outages explain it.
  - type: expect_column_values_to_not_be_null
    description: At least half of the daylight intervals have irradiance
    severity: warning
    kwargs: {column: irradiance, mostly: 0.5}
    meta:
      remedy: >
        irradiance is missing for over half of the daylight intervals, which weakens the models
        that use it. Add its files, or remove it from `columns`.
