# Load sites, after cleaning.
expectations:
  - type: expect_column_values_to_not_be_null
    description: At least half of the intervals have a temperature
    severity: warning
    kwargs: {column: temperature, mostly: 0.5}
    meta:
      remedy: >
        temperature is missing for over half of the intervals, so it adds little. Add its files,
        or remove it from `columns`.
