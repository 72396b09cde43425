# Load sites, before cleaning.
expectations:
  - type: expect_column_mean_to_be_between
    description: Generation is logged as a positive amount
    severity: warning
    kwargs: {column: generation, min_value: 0}
    meta:
      unit: on average
      remedy: >
        generation is negative on average, so subtracting it raises the load. Check its sign in
        {site_file}.
  - type: expect_column_max_to_be_between
    description: Load is positive at some time
    severity: warning
    kwargs: {column: load, min_value: 0, strict_min: true}
    meta:
      unit: at most
      remedy: >
        load is never above zero. Check that its column in {site_file} holds consumption, as
        positive numbers.
