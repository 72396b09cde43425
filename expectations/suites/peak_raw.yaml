# Peak sites, before cleaning.
expectations:
  - type: expect_column_values_to_be_between
    description: Demand is positive
    severity: warning
    kwargs: {column: demand, min_value: 0, strict_min: true, mostly: 0.99}
    meta:
      remedy: >
        demand is sometimes zero or negative. Unless it is net load, check whether those values
        mean "missing". If so, leave those cells empty.
